package e2e

import (
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

func TestOnChangeByComparison(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		kind
		mode, reason string
	}{
		"auto, refused":    {kind{router: lab.Config{NoOnChange: true, NoCapabilities: true}}, "poll", "on-change-unsupported"},
		"dynamic, refused": {kind{router: lab.Config{NoOnChange: true}, device: dynamic.device}, "dynamic", "samples are compared"},
		"configured":       {kind{router: lab.Config{NoOnChange: true, NoCapabilities: true}, device: configured.device}, "configured", "samples are compared"},
		"forced":           {kind{device: netconf.Config{PollOnChange: []string{"/lab-interfaces:interfaces/interface/state"}}}, "poll", "poll-on-change"},
		"no YANG-Push":     {polled, "poll", "no YANG-Push"},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, c.frozen())
			s := r.subscribe(OnChange("/interfaces"))
			info := s.Synced().Info()
			same(t, info.GetMode(), c.mode)
			contains(t, info.GetReason(), c.reason)
			r.set(mtu, "9000")
			Must(t, r.router.Delete("/interfaces/interface[name=eth1]"))
			same(t, s.Converges(r.leaves("/interfaces")).Counts[eth0+"/enabled"], 1)
			r.subscribe(Once("yangbridge:/subscriptions")).Has("yangbridge:/subscriptions/subscription[path=/interfaces][trigger=on-change]/mode", "string "+c.mode)
		})
	}
}

func TestAutoDecidesPathByPath(t *testing.T) {
	r := start(t, kind{router: lab.Config{NoOnChange: true}})
	same(t, r.subscribe(OnChange(mtu)).Synced().Info().GetMode(), "poll")
	same(t, r.subscribe(Sample(tick, mtu)).Synced().Info().GetMode(), "dynamic")
	same(t, r.rpcs("edit-config"), nil)
}

func TestDynamicModeDoesNotPoll(t *testing.T) {
	start(t, kind{router: polled.router, device: dynamic.device}).subscribe(Sample(tick, mtu)).Ends(codes.Unimplemented, "no YANG-Push")
}

func TestAnEditBringsThePollForward(t *testing.T) {
	t.Parallel()
	for name, router := range map[string]lab.Config{"interleave": polled.router, "no interleave": {Legacy: true, NoInterleave: true}} {
		t.Run(name, func(t *testing.T) {
			r := start(t, kind{router: router, device: netconf.Config{PollInterval: time.Hour}})
			s := r.subscribe(OnChange(mtu))
			s.Synced()
			r.set(mtu, "9000")
			s.Has(mtu, "uint 9000")
		})
	}
}

func TestPollsDoNotPileUp(t *testing.T) {
	k := polled
	k.router.GetDelay, k.device.MaxInFlight = tick/4, 2
	r := start(t, k)
	var streams []*Stream
	for _, leaf := range []string{"mtu", "enabled", "name", "type", "description"} {
		streams = append(streams, r.subscribe(Sample(tick/5, eth0+"/"+leaf)))
	}
	streams[0].Repeats(mtu, 4)
	if most := r.router.Stats().MaxOutstanding; most > 2 || r.metric("dropped_total", "poll-overrun") == 0 {
		t.Errorf("%d RPCs at once, and %v polls skipped", most, r.metric("dropped_total", "poll-overrun"))
	}
}

func TestEveryKindOfLibrary(t *testing.T) {
	t.Parallel()
	for name, library := range map[string]lab.Library{"yang-library": lab.YANGLibrary, "modules-state": lab.ModulesState, "hello": lab.HelloOnly} {
		t.Run(name, func(t *testing.T) {
			r := start(t, kind{router: lab.Config{Legacy: true, Library: library, OnUpgrade: lab.Silent, NoXPath: true}})
			s := r.subscribe(Sample(tick, "/interfaces").Pin(versionPin))
			same(t, s.Synced().Info().GetModules()[0].GetVersion(), "1.0.0")
			Must(t, r.router.Upgrade(lab.Release2))
			same(t, newSchemaLeaves(s.Ends(codes.FailedPrecondition, "2.0.0")), nil)
		})
	}
}

func TestWithoutGetSchema(t *testing.T) {
	t.Parallel()
	router := lab.Config{Legacy: true, NoGetSchema: true}
	t.Run("yang-dirs", func(t *testing.T) {
		r := start(t, kind{router: router, device: netconf.Config{YANGDirs: []string{modules(t, lab.Release1, lab.Release2)}}})
		r.subscribe(Once(mtu).Pin(versionPin)).Has(mtu, "uint 1500")
	})
	t.Run("a file proves no revision", func(t *testing.T) {
		r := start(t, kind{router: router, device: netconf.Config{YANGDirs: []string{modules(t, lab.Release1_1)}}})
		r.subscribe(Once(mtu).Pin("lab-interfaces@2025-06-01")).Ends(codes.FailedPrecondition, "found revision 2025-01-01")
		r.subscribe(Once(mtu).Pin("lab-interfaces@1.1.0")).Ends(codes.FailedPrecondition, "no version")
	})
	t.Run("nothing at all", func(t *testing.T) {
		r := start(t, kind{router: router})
		r.subscribe(Once("/lab-interfaces:interfaces")).Ends(codes.Unimplemented, "yang-dirs")
		r.subscribe(Once("/interfaces")).Ends(codes.Unimplemented, "yang-dirs")
	})
}

func TestEventsCarryPinsToTheDevice(t *testing.T) {
	r := start(t, dynamic)
	flaps := r.subscribe(OnChange("events:/NETCONF/lab-interfaces:link-flap").Pin(exactPin))
	all := r.subscribe(OnChange("events:/NETCONF"))
	flaps.Synced()
	all.Synced()
	pinned := 0
	for _, s := range r.router.Subscriptions() {
		pinned += len(s.Pins)
	}
	same(t, pinned, 1)
	r.router.LinkFlap("eth1")
	same(t, all.Has("events:/NETCONF/lab-interfaces:link-flap/name", "string eth1").Counts["events:/NETCONF/lab-interfaces:link-flap/name"], 1)
	Must(t, r.router.Upgrade(lab.Release2))
	flaps.Ends(codes.FailedPrecondition)
}
