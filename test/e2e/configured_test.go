package e2e

import (
	"errors"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

// elsewhere is a receiver that is not the gateway's.
func elsewhere(t *testing.T) *net.UDPAddr {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	Must(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn.LocalAddr().(*net.UDPAddr)
}

func TestConfiguredLeavesOthersAlone(t *testing.T) {
	t.Parallel()
	for name, writable := range map[string]lab.Writable{"running": lab.Running, "candidate": lab.Candidate, "shared candidate": lab.SharedCandidate} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			router := Router(t, lab.Config{Writable: writable})
			foreign, err := router.Configure(lab.Configured{Receiver: elsewhere(t).String(), Period: time.Hour})
			Must(t, err)
			r := newRig(t, gateway.Options{}).attach("r1", router, configured.device)
			first, second := r.subscribe(Sample(tick, mtu)), r.subscribe(Sample(2*tick, "/system"))
			first.Synced()
			second.Synced()
			same(t, len(DataSubscriptions(router)), 3)
			first.Cancel()
			Eventually(t, "the first to go", func() bool { return len(DataSubscriptions(router)) == 2 })
			second.Repeats("/system/hostname", 2)
			r.Close()
			second.Ends(codes.Unavailable, "shutting down")
			left := router.Subscriptions()
			if len(left) != 1 || left[0].ID != foreign || left[0].Period != time.Hour {
				t.Errorf("left on the device: %+v", left)
			}
			edits := r.rpcs("edit-config")
			contains(t, edits[len(edits)-1], `operation="delete"><name>yangbridge`)
		})
	}
}

func TestConfiguredNeverCommitsAnothersChange(t *testing.T) {
	t.Parallel()
	for name, writable := range map[string]lab.Writable{"lock denied": lab.Candidate, "lock granted": lab.SharedCandidate} {
		t.Run(name, func(t *testing.T) {
			r := start(t, kind{router: lab.Config{Writable: writable}, device: configured.device})
			r.subscribe(Once(mtu)).Ends(codes.OK)
			Must(t, r.router.LeaveForeignChange())
			r.subscribe(Sample(tick, mtu)).Ends(codes.Unavailable, "uncommitted changes")
			same(t, []bool{r.router.ForeignChangePending(), r.router.Leaves()["/system/location"] == lab.ForeignLocation}, []bool{true, false})
			same(t, r.rpcs("commit"), nil)
		})
	}
}

func TestConfiguredSaysWhenNothingArrives(t *testing.T) {
	k := configured
	k.device.Push.Advertise = elsewhere(t).AddrPort()
	s := start(t, k).subscribe(Sample(tick, mtu))
	got := s.Await("the hint", func(got *Record) bool {
		return strings.Contains(got.Info().GetReason(), "unable to reach the receiver address")
	})
	same(t, got.Syncs, 0)
}

func TestConfiguredAsksBeforeWriting(t *testing.T) {
	var allowed atomic.Bool
	r := start(t, configured.with(func(_ *lab.Config, c *netconf.Config) {
		c.Push.MayWrite = func() error {
			if allowed.Load() {
				return nil
			}
			return errors.New("no lease")
		}
	}))
	r.subscribe(Sample(tick, mtu)).Ends(codes.Unavailable, "no lease")
	same(t, r.rpcs("edit-config"), nil)
	allowed.Store(true)
	r.subscribe(Sample(tick, mtu)).Synced()
}

func TestConfiguredOnADeviceWithoutIt(t *testing.T) {
	r := start(t, kind{router: polled.router, device: configured.device})
	r.subscribe(Sample(tick, mtu)).Ends(codes.Unimplemented, "no YANG-Push")
	if slices.ContainsFunc(r.router.RPCs(), func(rpc lab.RPC) bool { return rpc.Name == "edit-config" }) {
		t.Error("the device was written to")
	}
}

// The gateway wrote the terms, so it needs no subscription-started to know them.
func TestConfiguredDeletesWithoutAnAnnouncement(t *testing.T) {
	r := start(t, configured.frozen())
	r.router.DropDatagrams(func(d lab.Datagram) bool { return d.Notification == "subscription-started" })
	s := r.subscribe(Sample(5*tick, "/interfaces"))
	s.Converges(r.leaves("/interfaces"))
	Must(t, r.router.Delete("/interfaces/interface[name=eth1]"))
	same(t, s.Converges(r.leaves("/interfaces")).Deletes, []string{"/interfaces/interface[name=eth1]"})
}
