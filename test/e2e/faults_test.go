package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/schema"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
	"github.com/yangbridge/yangbridge/test/lab"
)

func TestViewIsWholeAfterAnOutage(t *testing.T) {
	t.Parallel()
	for _, k := range everyKind {
		t.Run(k.name, func(t *testing.T) {
			r := start(t, k.frozen())
			streams := []*Stream{r.subscribe(OnChange("/interfaces").Pin(exactPin)), r.subscribe(Sample(tick, "/interfaces"))}
			for _, s := range streams {
				s.Synced()
			}
			r.router.Down()
			for _, s := range streams {
				s.State(pb.State_STATE_WAITING)
			}
			r.subscribe(Once(mtu)).Ends(codes.Unavailable, "target r1")
			r.set(mtu, "9000")
			Must(t, r.router.Delete("/interfaces/interface[name=eth1]"))
			Must(t, r.router.Up())
			for _, s := range streams {
				got := s.Converges(r.leaves("/interfaces"))
				same(t, []any{got.Syncs, got.Info().GetState()}, []any{1, pb.State_STATE_ACTIVE})
			}
		})
	}
}

func TestStateChanges(t *testing.T) {
	t.Parallel()
	for _, k := range []kind{dynamic, configured} {
		t.Run(k.name, func(t *testing.T) {
			r := start(t, k.frozen())
			s := r.subscribe(OnChange(eth0))
			s.Synced()
			id := r.only().ID
			Must(t, r.router.Suspend(id))
			got := s.State(pb.State_STATE_SUSPENDED)
			// A response with only an extension would end gnmi_cli.
			if last := got.Responses[len(got.Responses)-1]; last.GetUpdate() == nil || got.Info().GetReason() != "insufficient-resources" {
				t.Errorf("got %v with %v", last, got.Info())
			}
			r.set(mtu, "9000")
			Must(t, r.router.Resume(id))
			same(t, s.Has(mtu, "uint 9000").Info().GetState(), pb.State_STATE_ACTIVE)

			Must(t, r.router.Terminate(id))
			r.set(mtu, "1400")
			got = s.Has(mtu, "uint 1400")
			if !slices.ContainsFunc(got.Infos, func(i *pb.SchemaInfo) bool { return i.GetState() == pb.State_STATE_TERMINATED }) {
				t.Errorf("the client was not told: %v", got.Infos)
			}
			Must(t, r.router.Complete(r.only().ID))
			same(t, s.Ends(codes.OK).Info().GetState(), pb.State_STATE_COMPLETED)
		})
	}
}

func TestLostChangesAreMadeGood(t *testing.T) {
	t.Parallel()
	for _, k := range []kind{dynamic, configured} {
		for name, fault := range map[string]func(*lab.Router, uint32) error{"gap": (*lab.Router).LoseNextPatch, "incomplete": (*lab.Router).TruncateNextUpdate} {
			t.Run(k.name+"/"+name, func(t *testing.T) {
				r := start(t, k.frozen())
				s := r.subscribe(OnChange("/interfaces"))
				s.Synced()
				r.set(mtu, "1400")
				Must(t, fault(r.router, r.only().ID))
				Must(t, r.router.Delete("/interfaces/interface[name=eth1]"))
				r.set(mtu, "9000")
				s.Converges(r.leaves("/interfaces"))
				if r.metric("dropped_total", "patch-gap")+r.metric("dropped_total", "sequence-gap")+r.metric("dropped_total", "incomplete-update") == 0 {
					t.Error("the loss was not counted")
				}
			})
		}
	}
}

func TestIncompleteSampleDeletesNothing(t *testing.T) {
	r := start(t, dynamic)
	s := r.subscribe(Sample(tick, "/interfaces"))
	s.Synced()
	Must(t, r.router.TruncateNextUpdate(r.only().ID))
	s.Await("the loss", func(got *Record) bool { return got.Info().GetLostMessages() == 1 })
	same(t, s.Repeats(mtu, 5).Deletes, nil)
}

func TestRefusedInterval(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		router lab.Config
		hint   string
	}{
		"minimum in the capabilities": {lab.Config{MinPeriod: time.Second}, "shortest is 1s"},
		"list in the capabilities":    {lab.Config{Periods: []time.Duration{time.Second, time.Minute}}, "only 1s 1m0s"},
		"hint in the refusal":         {lab.Config{MinPeriod: time.Second, NoCapabilities: true}, "suggests an interval of 1s"},
		"reason in error-info":        {lab.Config{MinPeriod: time.Second, NoCapabilities: true, ReasonInErrorInfo: true}, "period-unsupported"},
		"refusal in a normal reply":   {lab.Config{MinPeriod: time.Second, IOSXE: true}, "error-insufficient-resources"},
	} {
		t.Run(name, func(t *testing.T) {
			start(t, kind{router: c.router}).subscribe(Sample(tick, mtu)).Ends(codes.InvalidArgument, c.hint)
		})
	}
}

func TestStalledDeviceTimesOut(t *testing.T) {
	r := start(t, kind{device: netconf.Config{Timeout: 2 * time.Second}})
	s := r.subscribe(Sample(tick, mtu))
	s.Synced()
	r.router.Stall()
	r.subscribe(Once("/system")).Ends(codes.Unavailable, "timeout of 2s")
	r.router.Unstall()
	s.Repeats(mtu, 3)
}

func TestModulesAreFetchedOnce(t *testing.T) {
	t.Parallel()
	dir, router := t.TempDir(), Router(t, lab.Config{})
	run := func() int {
		r := newRig(t, gateway.Options{CacheDir: dir}).attach("r1", router, netconf.Config{Schemas: schema.NewStore(dir, nil)})
		r.subscribe(Once("/lab-interfaces:interfaces").Pin(versionPin)).Ends(codes.OK)
		return router.Stats().GetSchema["lab-interfaces"]
	}
	same(t, []int{run(), run()}, []int{1, 1})
	Must(t, os.WriteFile(filepath.Join(dir, "modules-v1", exactPin+".yang"), []byte("module lab-interfaces {"), 0o600))
	same(t, run(), 2)

	// The cache also has the baseline for a gateway that starts after an upgrade.
	Must(t, router.Upgrade(lab.Release2))
	r := newRig(t, gateway.Options{CacheDir: dir}).attach("r1", router, netconf.Config{Schemas: schema.NewStore(dir, nil)})
	r.subscribe(Once(eth0 + "/enabled").Pin(compatiblePin)).Ends(codes.OK)
	r.subscribe(Once(mtu).Pin(compatiblePin)).Ends(codes.FailedPrecondition, "type-changed")
}

func TestSubscriptionThatEndsWithoutAWordIsRenewed(t *testing.T) {
	r := start(t, iosXE)
	s := r.subscribe(Sample(tick, mtu))
	s.Synced()
	id := r.only().ID
	Must(t, r.router.Terminate(id))
	if r.only().ID == id {
		t.Fatal("the subscription has not ended")
	}
	s.Repeats(mtu, 2)
}

func TestLibraryWatchIsRenewed(t *testing.T) {
	r := start(t, kind{router: lab.Config{OnUpgrade: lab.LibraryUpdate}})
	s := r.subscribe(Sample(tick, eth0+"/enabled").Pin(exactPin))
	s.Synced()
	watch := func() (id uint32) {
		for _, x := range r.router.Subscriptions() {
			if x.Stream != "" {
				id = x.ID
			}
		}
		return id
	}
	first := watch()
	Must(t, r.router.Terminate(first))
	Eventually(t, "another watch", func() bool { return watch() != 0 && watch() != first })
	Must(t, r.router.Upgrade(lab.Release2))
	s.Ends(codes.FailedPrecondition, "2026-01-01")
}
