package e2e

import (
	"strings"
	"testing"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

func TestNewPinsPartPathsThatWereMerged(t *testing.T) {
	t.Parallel()
	for _, k := range []kind{dynamic, configured} {
		t.Run(k.name, func(t *testing.T) {
			r := start(t, k)
			s := r.subscribe(Sample(tick, mtu, eth0+"/description", "/system/hostname"))
			s.Synced()
			r.only()
			r.target.Pins = pins(t, exactPin)
			Must(t, r.SetTarget(t.Context(), r.target))
			Eventually(t, "the pin to be on its own paths alone", func() bool {
				all := DataSubscriptions(r.router)
				for _, sub := range all {
					if pinned := len(sub.Pins) > 0; pinned == strings.Contains(sub.Filter, "hostname") || pinned != strings.Contains(sub.Filter, "mtu") {
						return false
					}
				}
				return len(all) == 2
			})
			got := s.Repeats(mtu, 3)
			same(t, len(got.Deletes), 0)
			for _, info := range got.Infos {
				same(t, info.GetState(), pb.State_STATE_ACTIVE)
			}
		})
	}
}
