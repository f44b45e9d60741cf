package e2e

import (
	"fmt"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/gateway"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
	"github.com/yangbridge/yangbridge/test/lab"
)

func startPassive(t *testing.T, cfg lab.Config, withNETCONF bool) *rig {
	t.Helper()
	t.Parallel()
	cfg.FreezeCounters = true
	return newRig(t, gateway.Options{}).listenTo(Router(t, cfg), withNETCONF, lab.Release1, lab.Release1_1, lab.Release2)
}

func TestPassiveEncodingsAndSegments(t *testing.T) {
	t.Parallel()
	for _, encoding := range []lab.Encoding{lab.JSON, lab.XML, lab.CBOR} {
		t.Run(fmt.Sprint(encoding), func(t *testing.T) {
			r := startPassive(t, lab.Config{Interfaces: 6, InterfacesPerUpdate: 2}, false)
			s := r.subscribe(TargetDefined(0, "/interfaces").Pin(exactPin))
			s.State(pb.State_STATE_UNVERIFIED)
			r.push(lab.Configured{Period: 4 * tick, Encoding: encoding, MaxSegmentSize: 300})
			same(t, len(s.Synced().View), len(r.leaves("/interfaces")()))
			Must(t, r.router.Delete(eth0))
			s.Converges(r.leaves("/interfaces"))
		})
	}
}

func TestPassiveCadence(t *testing.T) {
	r := startPassive(t, lab.Config{}, false)
	r.push(lab.Configured{Period: 2 * tick, XPath: "/lab-interfaces:interfaces/interface/state"})
	r.push(lab.Configured{OnChange: true, XPath: "/lab-interfaces:interfaces/interface/mtu"})
	const signal = eth0 + "/state/signal"
	follower := r.subscribe(Sample(0, eth0))
	follower.Synced()
	follower.Repeats(signal, 2)

	// A late client has both device subscriptions' last values, although one is silent.
	same(t, r.subscribe(Once(eth0)).Ends(codes.OK).View[mtu], "uint 1500")
	same(t, r.get(&gnmi.GetRequest{}, mtu), []map[string]string{{mtu: "json 1500"}})
	r.subscribe(Sample(tick, signal)).Ends(codes.InvalidArgument, "every 200ms")
	same(t, r.subscribe(TargetDefined(tick, signal)).Repeats(signal, 2).Info().GetTrigger(), "200ms")
	slow := r.subscribe(Sample(time.Hour, signal))
	slow.Synced()
	follower.Repeats(signal, 3)
	same(t, slow.Now().Counts[signal], 1)
	r.subscribe(Sample(3*tick, mtu)).Repeats(mtu, 3)
	r.subscribe(Once(mtu), "datastore", "running").Ends(codes.Unimplemented, "passive")
}

func TestPassiveLossDeletesNothing(t *testing.T) {
	r := startPassive(t, lab.Config{InterfacesPerUpdate: 1}, false)
	r.push(lab.Configured{Period: tick, MaxSegmentSize: 9000})
	s := r.subscribe(Sample(0, "/interfaces"))
	s.Repeats(mtu, 5)
	// Every second message is eth1's.
	r.router.DropDatagrams(func(d lab.Datagram) bool { return d.MessageID%2 == 1 })
	s.Await("the loss", func(got *Record) bool { return got.Info().GetLostMessages() >= 6 })
	r.router.DropDatagrams(nil)
	same(t, s.Repeats(mtu, 3).Deletes, nil)
	lost := r.subscribe(Once("yangbridge:/subscriptions")).Ends(codes.OK).View["yangbridge:/subscriptions/subscription[path=/interfaces][trigger=100ms]/lost"]
	if lost == "" || lost == "uint 0" || r.metric("dropped_total", "sequence-gap") < 6 {
		t.Errorf("the leaf says %q, and the counter %v", lost, r.metric("dropped_total", "sequence-gap"))
	}
}

func TestPassiveUpgrades(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		behavior    lab.Behavior
		withNETCONF bool
	}{"announced": {lab.Announce, false}, "announced, with NETCONF": {lab.Announce, true}, "silent, with NETCONF": {lab.LibraryUpdate, true}} {
		t.Run(name, func(t *testing.T) {
			checkUpgradesOfPassive(t, startPassive(t, lab.Config{OnUpgrade: c.behavior}, c.withNETCONF))
		})
	}
}

func checkUpgradesOfPassive(t *testing.T, r *rig) {
	r.push(lab.Configured{Period: tick})
	version, compatible, free := r.subscribe(Sample(0, eth0).Pin(versionPin)), r.subscribe(Sample(0, eth0).Pin(compatiblePin)), r.subscribe(Sample(0, eth0))
	for _, s := range []*Stream{version, compatible, free} {
		s.Has(mtu, "uint 1500")
	}
	Must(t, r.router.Upgrade(lab.Release1_1))
	version.Converges(r.leaves(eth0))
	compatible.Converges(r.leaves(eth0))
	Must(t, r.router.Upgrade(lab.Release2))
	same(t, newSchemaLeaves(version.Ends(codes.FailedPrecondition, "2.0.0")), nil)
	same(t, newSchemaLeaves(compatible.Ends(codes.FailedPrecondition, "in-octets")), nil)
	same(t, free.Converges(r.leaves(eth0)).Info().GetSchemaChange().GetVerdict(), pb.Verdict_VERDICT_BREAKING)
}

// After an upgrade, datagrams can come long before NETCONF does.
func TestPassiveWaitsForModulesThatOnlyTheDeviceHas(t *testing.T) {
	t.Parallel()
	r := newRig(t, gateway.Options{}).listenTo(Router(t, lab.Config{OnUpgrade: lab.Announce, FreezeCounters: true}), true)
	r.push(lab.Configured{Period: tick})
	free, pinned := r.subscribe(Sample(0, eth0)), r.subscribe(Sample(0, eth0).Pin(exactPin))
	free.Synced()
	pinned.Synced()
	r.router.Stall()
	r.router.DropSessions()
	Must(t, r.router.Upgrade(lab.Release2))
	Eventually(t, "the library to be missed", func() bool { return r.log.Count("going on without") > 0 || r.log.Count("not connected") > 0 })
	r.router.Unstall()
	free.Converges(r.leaves(eth0))
	same(t, newSchemaLeaves(pinned.Ends(codes.FailedPrecondition)), nil)
}

func TestPassivePinNeedsEvidence(t *testing.T) {
	t.Parallel()
	silent := lab.Config{PushRevision: lab.NoPushRevision}
	r := newRig(t, gateway.Options{VerifyTimeout: 5 * tick}).listenTo(Router(t, silent), false, lab.Release1)
	r.push(lab.Configured{Period: tick})
	r.subscribe(Sample(0, mtu)).Has(mtu, "uint 1500")
	got := r.subscribe(Sample(0, mtu).Pin(exactPin)).Ends(codes.Unavailable, "unverified", "NETCONF access")
	same(t, []any{paths(got), got.Info().GetState()}, []any{[]string(nil), pb.State_STATE_UNVERIFIED})

	r = newRig(t, gateway.Options{}).listenTo(Router(t, silent), true, lab.Release1)
	r.push(lab.Configured{Period: tick})
	r.subscribe(Sample(0, mtu).Pin(exactPin)).Has(mtu, "uint 1500")
}

// An upgrade takes the NETCONF session with it, while datagrams go on.
func TestPassivePinIsUnverifiedWithoutItsLibrary(t *testing.T) {
	r := startPassive(t, lab.Config{OnUpgrade: lab.Silent, PushRevision: lab.NoPushRevision}, true)
	r.push(lab.Configured{Period: tick})
	s := r.subscribe(Sample(0, eth0).Pin(exactPin))
	s.Synced()
	r.router.Stall()
	Must(t, r.router.Upgrade(lab.Release2))
	s.State(pb.State_STATE_UNVERIFIED)
	r.router.Unstall()
	same(t, newSchemaLeaves(s.Ends(codes.FailedPrecondition)), nil)
}

func TestPassivePinIsUnverifiedAfterALostAnnouncement(t *testing.T) {
	r := startPassive(t, lab.Config{OnUpgrade: lab.Announce}, false)
	r.push(lab.Configured{Period: tick})
	s := r.subscribe(Sample(0, eth0).Pin(exactPin))
	s.Repeats(mtu, 5)
	r.router.DropDatagrams(func(d lab.Datagram) bool { return d.Notification == "subscription-modified" })
	Must(t, r.router.Upgrade(lab.Release2))
	same(t, newSchemaLeaves(s.State(pb.State_STATE_UNVERIFIED)), nil)
}

func TestPassiveSubscriptionUnderANewIDTakesOver(t *testing.T) {
	r := startPassive(t, lab.Config{}, false)
	r.push(lab.Configured{ID: 1, Period: tick})
	s := r.subscribe(Sample(0, "/interfaces"))
	s.Synced()
	Must(t, r.router.Delete("/subscriptions/subscription[id=1]"))
	Must(t, r.router.Delete("/interfaces/interface[name=eth1]"))
	r.push(lab.Configured{ID: 2, Period: tick})
	s.Converges(r.leaves("/interfaces"))
	same(t, len(r.subscribe(Once("/interfaces")).Ends(codes.OK).View), len(r.leaves("/interfaces")()))
}

// What an on-change subscription sent before the modules were announced never comes again.
func TestPassiveSyncDoesNotWaitForAQuietSubscription(t *testing.T) {
	r := startPassive(t, lab.Config{}, false)
	free := r.subscribe(TargetDefined(0, eth0))
	r.router.DropDatagrams(func(d lab.Datagram) bool { return d.Notification == "subscription-started" })
	r.push(lab.Configured{OnChange: true, XPath: "/lab-interfaces:interfaces/interface/mtu"})
	r.set(mtu, "1400")
	free.Has(mtu, "uint 1400")
	free.Synced()
	r.router.DropDatagrams(nil)
	r.push(lab.Configured{Period: tick})
	same(t, r.subscribe(Once(eth0).Pin(exactPin)).Ends(codes.OK).View[mtu], "uint 1400")
}
