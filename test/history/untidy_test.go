package history

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

// These tests are of devices that keep to the RFCs in ways that a gateway may not expect.

const (
	mtu    = eth0 + "/mtu"
	signal = eth0 + "/state/signal"
)

var pushModes = []mode{dynamic, configured, passiveAsks, passiveAlone}

// inModes runs a test on the fake clock, once in each mode.
func inModes(t *testing.T, modes []mode, router lab.Config, test func(*testing.T, *rig)) {
	for _, m := range modes {
		t.Run(string(m), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				// The fake clock starts in 2000, when the Unix time had a digit less.
				time.Sleep(time.Until(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)))
				r := newRig(t, setup{mode: m, router: router})
				defer func() {
					if t.Failed() {
						t.Logf("the gateway's log:\n%.4000s", &r.log)
					}
				}()
				test(t, r)
			})
		})
	}
}

// follow subscribes to the changes of all interfaces, and waits for their state.
func (r *rig) follow(md ...string) *Stream {
	r.t.Helper()
	if r.setup.mode.isPassive() {
		r.publish(lab.Configured{OnChange: true})
	}
	s := Subscribe(r.t, r.conn, OnChange(interfaces), md...)
	s.Synced()
	return s
}

func (r *rig) set(path, value string) {
	r.t.Helper()
	Must(r.t, r.router.Set(path, value))
}

// only returns the id of the router's one subscription to the operational datastore.
func (r *rig) only() uint32 {
	r.t.Helper()
	var ids []uint32
	for _, s := range r.router.Subscriptions() {
		if s.Datastore == "operational" {
			ids = append(ids, s.ID)
		}
	}
	if len(ids) != 1 {
		r.t.Fatalf("want one subscription, got %v", ids)
	}
	return ids[0]
}

func TestOnChangeOnlyForConfiguration(t *testing.T) {
	inModes(t, []mode{auto, dynamic, configured}, lab.Config{OnlyConfigChanges: true}, func(t *testing.T, r *rig) {
		config := Subscribe(t, r.conn, OnChange(mtu))
		config.Synced()
		if all := DataSubscriptions(r.router); len(all) != 1 || !all[0].OnChange {
			t.Errorf("want on-change for configuration, got %+v", all)
		}
		mixed, state := r.follow(), Subscribe(t, r.conn, OnChange(signal))
		state.Synced()
		r.set(signal, "-30")
		r.set(mtu, "9000")
		state.Has(signal, "int -30")
		config.Has(mtu, "uint 9000")
		mixed.Converges(Leaves(r.router, "", interfaces))
	})
}

func TestMinimumDampening(t *testing.T) {
	for name, hidden := range map[string]bool{"stated": false, "shown only by a refusal": true} {
		t.Run(name, func(t *testing.T) {
			router := lab.Config{MinDampening: 3 * time.Second, NoCapabilities: hidden}
			inModes(t, []mode{auto, dynamic, configured}, router, func(t *testing.T, r *rig) {
				s := r.follow()
				r.set(mtu, "1400")
				r.set(mtu, "9000")
				s.Has(mtu, "uint 9000")
				if all := DataSubscriptions(r.router); !hidden && (len(all) != 1 || !all[0].OnChange) {
					t.Errorf("want on-change with the stated dampening, got %+v", all)
				}
			})
		})
	}
}

func TestIntervalZeroTakesThePeriodHint(t *testing.T) {
	router := lab.Config{MinPeriod: 7 * time.Second, NoCapabilities: true}
	inModes(t, []mode{auto, dynamic, configured}, router, func(t *testing.T, r *rig) {
		s := Subscribe(t, r.conn, Sample(0, mtu))
		if got := s.Repeats(mtu, 3).Info().GetTrigger(); got != "7s" {
			t.Errorf("the trigger is %q", got)
		}
	})
}

func TestAnAccountThatMayNotSubscribe(t *testing.T) {
	inModes(t, []mode{auto, configured}, lab.Config{DenySubscriptions: true}, func(t *testing.T, r *rig) {
		Subscribe(t, r.conn, Sample(period, mtu).Pin(exactPin(lab.Release1))).Repeats(mtu, 3)
		s := r.follow()
		r.set(mtu, "9000")
		s.Has(mtu, "uint 9000")
	})
}

func TestPatchIDsThatDoNotCount(t *testing.T) {
	inModes(t, pushModes, lab.Config{ClockPatchIDs: true}, func(t *testing.T, r *rig) {
		s := r.follow()
		for size := 2000; size < 2008; size++ {
			r.set(mtu, fmt.Sprint(size))
			s.Has(mtu, fmt.Sprint("uint ", size))
			time.Sleep(3 * time.Second)
		}
		wholeStates := 0
		for _, a := range r.arrivals() {
			if a.kind == update {
				wholeStates++
			}
		}
		if lost := r.dropped("patch-gap"); wholeStates > 1 || lost > 0 {
			t.Errorf("nothing was lost, but the state was sent %d times and %d patches count as lost", wholeStates, lost)
		}
	})
}

func TestPublishersResyncIsTheWholeState(t *testing.T) {
	for name, perUpdate := range map[string]int{"in one message": 0, "in several": 1} {
		t.Run(name, func(t *testing.T) {
			inModes(t, pushModes, lab.Config{Interfaces: 3, InterfacesPerUpdate: perUpdate}, func(t *testing.T, r *rig) {
				s := r.follow()
				time.Sleep(time.Minute)
				Must(t, r.router.LoseNextPatch(r.only()))
				Must(t, r.router.Delete(lab.InterfacePath("eth1")))
				Must(t, r.router.Resync(r.only()))
				for _, deleted := range s.Converges(Leaves(r.router, "", interfaces)).Deletes {
					if !strings.HasPrefix(deleted, lab.InterfacePath("eth1")) {
						t.Errorf("%s was deleted", deleted)
					}
				}
			})
		})
	}
}

func TestRunningStaysOutOfOperational(t *testing.T) {
	inModes(t, pushModes, lab.Config{}, func(t *testing.T, r *rig) {
		s := r.follow()
		if r.setup.mode.isPassive() {
			r.publish(lab.Configured{OnChange: true, Datastore: "running"})
		} else {
			Subscribe(t, r.conn, OnChange(interfaces), "datastore", "running").Synced()
		}
		// While operational is silent, running has an mtu that never comes into use.
		Must(t, r.router.Suspend(r.only()))
		r.set(mtu, "9000")
		time.Sleep(time.Minute)
		if got := s.Now().View[mtu]; got != "uint 1500" {
			t.Errorf("a client of operational has the mtu %q", got)
		}
		r.set(mtu, "1400")
		Must(t, r.router.Resume(r.only()))
		s.Converges(Leaves(r.router, "", interfaces))
	})
}

func TestAnOldPatchNeverWins(t *testing.T) {
	for name, delays := range map[string][]time.Duration{
		"swapped": {20 * time.Millisecond}, "late": {3 * time.Second}, "repeated": {0, 20 * time.Millisecond}, "repeated late": {0, 3 * time.Second},
	} {
		for _, onlyIDs := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, only Message IDs %t", name, onlyIDs), func(t *testing.T) {
				inModes(t, []mode{configured, passiveAsks, passiveAlone}, lab.Config{NoSequenceNumbers: onlyIDs}, func(t *testing.T, r *rig) {
					s := r.follow()
					r.router.DelayDatagrams(func(lab.Datagram) []time.Duration { return delays })
					r.set(mtu, "2000")
					r.router.DelayDatagrams(nil)
					time.Sleep(time.Millisecond)
					r.set(mtu, "9000")
					s.Has(mtu, "uint 9000")
					time.Sleep(time.Minute)
					if got := s.Now().View[mtu]; got != "uint 9000" {
						t.Errorf("the mtu has gone back to %q", got)
					}
				})
			})
		}
	}
}

func TestAPinOutlastsALibraryThatIsNotReady(t *testing.T) {
	for name, fault := range map[string]lab.LibraryFault{"empty": {Empty: true}, "failing": {Fail: true}} {
		t.Run(name, func(t *testing.T) {
			inModes(t, netconfModes, lab.Config{}, func(t *testing.T, r *rig) {
				s := r.follow("yang-pin", exactPin(lab.Release1))
				r.router.Down()
				r.router.SetLibraryFault(fault)
				Must(t, r.router.Up())
				r.set(mtu, "9000")
				time.Sleep(8 * time.Second)
				if got := s.Now().View[mtu]; got != "uint 1500" {
					t.Errorf("with no evidence, the client has the mtu %q", got)
				}
				r.router.SetLibraryFault(lab.LibraryFault{})
				s.Has(mtu, "uint 9000")
			})
		})
	}
}
