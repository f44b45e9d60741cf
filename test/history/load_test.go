package history

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

const (
	hostname = "/system/hostname"
	// tidied is time enough for the planner to merge what it can.
	tidied = 10 * time.Second
)

var activeModes = []mode{poll, dynamic, configured}

// withPlanning runs a test on a fake clock, with a router of 12 interfaces.
func withPlanning(t *testing.T, some []mode, router lab.Config, test func(*testing.T, *rig)) {
	router.Interfaces = 12
	for _, m := range some {
		t.Run(string(m), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) {
				r := newRig(t, setup{mode: m, router: router})
				defer func() {
					if t.Failed() {
						t.Log(&r.log)
					}
				}()
				test(t, r)
			})
		})
	}
}

func mtuOf(i int) string { return fmt.Sprintf("/interfaces/interface[name=eth%d]/mtu", i) }

func mtus(n int) (paths []string) {
	for i := range n {
		paths = append(paths, mtuOf(i))
	}
	return paths
}

func asksForData(rpc lab.RPC) bool {
	asks := slices.Contains([]string{"get", "get-data", "establish-subscription", "edit-config"}, rpc.Name)
	return asks && (strings.Contains(rpc.XML, "interfaces") || strings.Contains(rpc.XML, "lab-system"))
}

// requests returns the reads of the router's data so far, and the requests for subscriptions to it.
func (r *rig) requests() []lab.RPC {
	return slices.DeleteFunc(r.router.RPCs(), func(rpc lab.RPC) bool { return !asksForData(rpc) })
}

// expectLoad checks the router's subscriptions and its reads of a period, together.
func (r *rig) expectLoad(want int) {
	r.t.Helper()
	const periods = 4
	before := len(r.requests())
	time.Sleep(periods * period)
	reads, subscriptions := len(r.requests())-before, len(DataSubscriptions(r.router))
	if got := (reads+periods/2)/periods + subscriptions; got != want {
		r.t.Errorf("%d requests in %d periods and %d subscriptions, want a load of %d", reads, periods, subscriptions, want)
	}
}

func (r *rig) subscribe(req Request) *Stream { return Subscribe(r.t, r.conn, req) }

// each gives every path a client of its own.
func (r *rig) each(paths ...string) (clients []*Stream) {
	for _, path := range paths {
		clients = append(clients, r.subscribe(Sample(period, path)))
	}
	return clients
}

func expectSamples(t *testing.T, s *Stream, path string) {
	t.Helper()
	before := s.Now().Counts[path]
	time.Sleep(5 * period)
	now := s.Now()
	if got := now.Counts[path] - before; got < 4 || got > 6 || len(now.Deletes) > 0 || now.Info().GetReason() != "" {
		t.Errorf("%d samples of %s in 5 periods, deletes %v, end %v, info %v", got, path, now.Deletes, now.Err, now.Info())
	}
}

func TestPathsOfOneRequestAreMerged(t *testing.T) {
	for _, noXPath := range []bool{false, true} {
		withPlanning(t, activeModes, lab.Config{NoXPath: noXPath}, func(t *testing.T, r *rig) {
			got := r.subscribe(Sample(period, append(mtus(10), hostname)...)).Synced()
			asked := r.requests()
			if len(got.View) != 11 || len(asked) != 1 || strings.Contains(asked[0].XML, "eth11") || strings.Count(asked[0].XML, "mtu") < 10 {
				t.Errorf("got %v from %v", got.View, asked)
			}
			r.expectLoad(1)
		})
	}
}

func TestPathsOfSeveralClientsAreMerged(t *testing.T) {
	withPlanning(t, activeModes, lab.Config{}, func(t *testing.T, r *rig) {
		for _, c := range r.each(mtus(10)...) {
			if got := c.Synced(); len(got.View) != 1 {
				t.Errorf("got %v", got.View)
			}
		}
		if asked := len(r.requests()); asked > 3 {
			t.Errorf("clients that came together made %d requests", asked)
		}
		r.expectLoad(1)
		r.router.DropSessions()
		before := len(r.requests())
		time.Sleep(period * 3 / 4)
		if asked := len(r.requests()) - before; asked != 1 {
			t.Errorf("%d requests after a reconnect", asked)
		}
		r.router.Down()
		time.Sleep(time.Minute)
		before = len(r.requests())
		Must(t, r.router.Up())
		Eventually(t, "a request", func() bool { return len(r.requests()) > before })
		time.Sleep(period / 2)
		if asked := len(r.requests()) - before; asked != 1 {
			t.Errorf("%d requests after an outage", asked)
		}
		r.expectLoad(1)
	})
}

func TestOneReadServesAllPaths(t *testing.T) {
	withPlanning(t, activeModes, lab.Config{}, func(t *testing.T, r *rig) {
		paths := append(mtus(12), hostname, eth0, mtuOf(0))
		r.subscribe(Once(paths...)).Ends(codes.OK)
		polled := r.subscribe(Poll(paths...))
		polled.Synced()
		Must(t, polled.Send(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Poll{Poll: new(gnmi.Poll)}}))
		polled.Await("a second round", func(r *Record) bool { return r.Syncs == 2 })
		req := &gnmi.GetRequest{Encoding: gnmi.Encoding_PROTO}
		for _, path := range paths {
			req.Path = append(req.Path, Path(path))
		}
		response, err := gnmi.NewGNMIClient(r.conn).Get(t.Context(), req)
		Must(t, err)
		for i, n := range response.GetNotification() {
			if got := String(n.GetPrefix(), n.GetUpdate()[0].GetPath()); !strings.HasPrefix(got, paths[i]) {
				t.Errorf("got %s for %s", got, paths[i])
			}
		}
		if asked := len(r.requests()); asked != 4 {
			t.Errorf("%d reads for a ONCE, two polls and a Get", asked)
		}
	})
}

func TestNarrowPathIsServedFromWide(t *testing.T) {
	requests := []func(...string) Request{OnChange, func(paths ...string) Request { return Sample(time.Hour, paths...) }}
	for _, request := range requests {
		withPlanning(t, activeModes, lab.Config{}, func(t *testing.T, r *rig) {
			wide := r.subscribe(request(interfaces))
			wide.Synced()
			before := len(r.requests())
			narrow := r.subscribe(request(eth0))
			narrow.Synced()
			narrow.Converges(Leaves(r.router, "", eth0))
			if asked := r.requests()[before:]; len(asked) > 0 {
				t.Errorf("the narrow path cost %v", asked)
			}
			wide.Cancel()
			time.Sleep(tidied)
			asked := r.requests()
			if last := asked[len(asked)-1].XML; !strings.Contains(last, "eth0") || len(DataSubscriptions(r.router)) > 1 {
				t.Errorf("the wide path is still asked for: %s", last)
			}
			if got := narrow.Now(); len(got.Deletes) > 0 || got.Counts[mtuOf(0)] != 1 {
				t.Errorf("the narrow client noticed: %v, %v", got.Deletes, got.Counts)
			}
		})
	}
}

func TestClientsThatComeAndGoLeaveOthersAlone(t *testing.T) {
	withPlanning(t, activeModes, lab.Config{InterfacesPerUpdate: 1}, func(t *testing.T, r *rig) {
		const description = eth0 + "/description"
		sampled, changes := r.subscribe(Sample(period, mtuOf(0))), r.subscribe(OnChange(description))
		sampled.Synced()
		changes.Synced()
		const rounds, pause = 30, 700 * time.Millisecond
		for i := range rounds {
			passing := []*Stream{r.subscribe(Sample(period, mtuOf(1+i%11))), r.subscribe(OnChange(mtuOf(1 + i%11)))}
			time.Sleep(time.Duration(i) * time.Millisecond)
			Must(t, r.router.Set(description, fmt.Sprint(i)))
			time.Sleep(pause - time.Duration(i)*time.Millisecond)
			for _, c := range passing {
				c.Cancel()
			}
		}
		got := changes.Has(description, fmt.Sprint("string ", rounds-1))
		if n := got.Counts[description]; n > rounds+1 || n < rounds+1 && r.setup.mode != poll || len(got.Deletes) > 0 {
			t.Errorf("%d updates for %d changes, and deletes %v", n-1, rounds, got.Deletes)
		}
		got = sampled.Now()
		for i := 1; i < len(got.Responses); i++ {
			from, to := got.Responses[i-1].GetUpdate().GetTimestamp(), got.Responses[i].GetUpdate().GetTimestamp()
			if gap := time.Duration(to - from); from > 0 && to > 0 && (gap < period/2 || gap > period*7/4) {
				t.Errorf("%v between two samples", gap)
			}
		}
		if n, want := got.Counts[mtuOf(0)], int(rounds*pause/period)+1; n < want-1 || n > want*4/3 || len(got.Deletes) > 0 {
			t.Errorf("%d samples for %d, and deletes %v", n, want, got.Deletes)
		}
	})
}

// faultOn makes the requests for data that hold a word meet a fault, until it is called off.
func (r *rig) faultOn(word string, fault lab.RequestFault) {
	r.router.SetRequestFault(func(rpc lab.RPC) lab.RequestFault {
		if asksForData(rpc) && strings.Contains(rpc.XML, word) {
			return fault
		}
		return lab.RequestFault{}
	})
}

func TestRefusedPathCostsOnlyItsClients(t *testing.T) {
	for _, tag := range []string{"access-denied", "operation-failed", "resource-denied"} {
		withPlanning(t, activeModes, lab.Config{}, func(t *testing.T, r *rig) {
			r.faultOn("eth7", lab.RequestFault{Refuse: tag})
			clients := r.each(mtus(10)...)
			time.Sleep(tidied)
			late := r.subscribe(Sample(period, mtuOf(7)))
			for _, refused := range []*Stream{clients[7], late} {
				refused.Await("the end", func(r *Record) bool { return r.Err != nil })
			}
			for i, c := range clients {
				if got := c.Now(); i != 7 && (got.Ended || got.Syncs != 1 || len(got.Infos) != 1) {
					t.Errorf("client %d: %v, %v", i, got.Err, got.Infos)
				}
			}
			r.expectLoad(1)
		})
	}
}

func TestPathThatBeginsToFailIsSplitOff(t *testing.T) {
	faults := map[string]lab.RequestFault{"refused": {Refuse: "operation-failed"}, "partial": {BreakOff: true}, "hanging": {Hang: true}}
	for name, fault := range faults {
		for _, healthy := range []string{hostname, mtuOf(1)} {
			t.Run(name, func(t *testing.T) {
				withPlanning(t, []mode{poll}, lab.Config{}, func(t *testing.T, r *rig) {
					clients := r.each(healthy, interfaces)
					time.Sleep(tidied)
					r.expectLoad(1)
					r.router.SetRequestFault(func(rpc lab.RPC) lab.RequestFault {
						if asksForData(rpc) && strings.Contains(rpc.XML, "interfaces") && !strings.Contains(rpc.XML, "eth1") {
							return fault
						}
						return lab.RequestFault{}
					})
					if fault.Hang {
						time.Sleep(3 * time.Minute)
					}
					time.Sleep(tidied)
					expectSamples(t, clients[0], healthy)
					r.router.SetRequestFault(nil)
					time.Sleep(5 * time.Minute)
					expectSamples(t, clients[1], mtuOf(5))
					r.expectLoad(1)
				})
			})
		}
	}
}

func TestDeviceThatRefusesUnions(t *testing.T) {
	withPlanning(t, []mode{poll, dynamic, configured, auto}, lab.Config{}, func(t *testing.T, r *rig) {
		r.router.SetRequestFault(func(rpc lab.RPC) (f lab.RequestFault) {
			if asksForData(rpc) && strings.Count(rpc.XML, "eth") > 1 {
				f.Refuse = "invalid-value"
			}
			return f
		})
		if got := r.subscribe(Once(mtus(5)...)).Ends(codes.OK); len(got.View) != 5 {
			t.Errorf("read %v", got.View)
		}
		c := r.subscribe(Sample(period, mtus(5)...))
		if got := c.Synced(); len(got.View) != 5 || r.setup.mode == auto && got.Info().GetMode() != "dynamic" {
			t.Errorf("got %v, %v", got.View, got.Info())
		}
		time.Sleep(70 * time.Second)
		r.expectLoad(5)
		expectSamples(t, c, mtuOf(3))
	})
}

func TestDeviceWithRoomForOneSubscription(t *testing.T) {
	withPlanning(t, []mode{dynamic}, lab.Config{}, func(t *testing.T, r *rig) {
		var starting atomic.Bool
		live := map[uint32]int{}
		r.router.SetRequestFault(func(rpc lab.RPC) (f lab.RequestFault) {
			switch {
			case rpc.Name == "delete-subscription":
				live[rpc.Session] = 0
			case !asksForData(rpc):
			case starting.Load():
				f.Refuse = "operation-failed"
			case live[rpc.Session] > 0, strings.Contains(rpc.XML, "eth7"):
				f.Refuse = "resource-denied"
			default:
				live[rpc.Session]++
			}
			return f
		})
		var clients []*Stream
		for i := range 4 {
			clients = append(clients, r.subscribe(Sample(period, mtuOf(i))))
			clients[i].Synced()
		}
		r.subscribe(Sample(period, mtuOf(7))).Ends(codes.Unavailable, "resource-denied")
		expectSamples(t, clients[0], mtuOf(0))

		// A device that is starting up refuses each path, which must not leave them apart.
		starting.Store(true)
		r.router.DropSessions()
		time.Sleep(tidied)
		starting.Store(false)
		time.Sleep(2 * time.Minute)
		for i, c := range clients {
			expectSamples(t, c, mtuOf(i))
		}
	})
}

func TestPathWithoutOnChangeIsPolledAlone(t *testing.T) {
	const status = eth0 + "/state/oper-status"
	check := func(t *testing.T, r *rig) {
		c := r.subscribe(OnChange(mtuOf(0), mtuOf(1), status, "/interfaces/interface[name=eth1]/state/oper-status"))
		c.Synced()
		time.Sleep(tidied)
		for _, info := range c.Now().Infos {
			if polled := info.GetMode() == "poll"; polled != strings.HasSuffix(info.GetPath(), "oper-status") {
				t.Errorf("%s has mode %s", info.GetPath(), info.GetMode())
			}
		}
		r.expectLoad(2)
	}
	t.Run("by its capabilities", func(t *testing.T) { withPlanning(t, []mode{auto}, lab.Config{OnlyConfigChanges: true}, check) })
	t.Run("by a refusal", func(t *testing.T) {
		withPlanning(t, []mode{auto}, lab.Config{}, func(t *testing.T, r *rig) {
			r.router.SetRequestFault(func(rpc lab.RPC) (f lab.RequestFault) {
				if rpc.Name == "establish-subscription" && strings.Contains(rpc.XML, "oper-status") {
					f.Refuse = "operation-not-supported"
				}
				return f
			})
			check(t, r)
		})
	})
}

func TestAccountThatMayNotSubscribeIsPolledOnce(t *testing.T) {
	withPlanning(t, []mode{auto}, lab.Config{DenySubscriptions: true}, func(_ *testing.T, r *rig) {
		r.subscribe(Sample(period, mtus(12)...)).Synced()
		time.Sleep(period / 4)
		r.expectLoad(1)
	})
}

func TestUpgradeEndsOnlyWhatItBreaks(t *testing.T) {
	withPlanning(t, activeModes, lab.Config{}, func(t *testing.T, r *rig) {
		broken, spared := r.subscribe(Sample(period, eth0).Pin(compatiblePin)), r.subscribe(Sample(period, descriptions).Pin(compatiblePin))
		removed, free := r.subscribe(Sample(period, eth0+"/state/counters/in-octets", mtuOf(2))), r.subscribe(Sample(period, hostname))
		time.Sleep(tidied)
		r.expectLoad(1)
		Must(t, r.router.Upgrade(lab.Release2))
		broken.Ends(codes.FailedPrecondition)
		removed.Await("the end", func(r *Record) bool { return r.Err != nil })
		time.Sleep(tidied)
		expectSamples(t, spared, eth0+"/description")
		expectSamples(t, free, hostname)
		r.expectLoad(1)
	})
}

func TestRequestsAreCounted(t *testing.T) {
	withPlanning(t, activeModes, lab.Config{}, func(t *testing.T, r *rig) {
		r.subscribe(Sample(period, mtus(3)...)).Repeats(mtuOf(0), 3)
		time.Sleep(period / 4)
		uncounted := map[string]float64{}
		for _, rpc := range r.router.RPCs() {
			uncounted[rpc.Name]++
		}
		families, err := r.registry.Gather()
		Must(t, err)
		for _, family := range families {
			for _, m := range family.GetMetric() {
				switch family.GetName() {
				case "yangbridge_device_requests_total":
					uncounted[m.GetLabel()[0].GetValue()] -= m.GetCounter().GetValue()
				case "yangbridge_device_subscriptions":
					uncounted["subscriptions"] = 1 - m.GetGauge().GetValue()
				}
			}
		}
		for name, n := range uncounted {
			if n != 0 {
				t.Errorf("the count of %s is off by %v", name, n)
			}
		}
	})
}

// wrapper is a Source that was written before there were merged requests.
type wrapper struct {
	*netconf.Device
	requests *atomic.Int32
}

func (w wrapper) Subscribe(ctx context.Context, req source.Request, sink source.Sink) error {
	if len(req.Paths) > 0 || len(req.Path) == 0 {
		return source.Errorf(source.Denied, "no path")
	}
	w.requests.Add(1)
	return w.Device.Subscribe(ctx, req, sink)
}

func TestSourceThatEmbedsAMergerGetsPlainRequests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var requests atomic.Int32
		r := newRig(t, setup{mode: poll, spoil: func(s source.Source) source.Source { return wrapper{s.(*netconf.Device), &requests} }})
		r.subscribe(Sample(period, interfaces, eth0, hostname)).Synced()
		r.subscribe(Once(interfaces, eth0, hostname)).Ends(codes.OK)
		if n := requests.Load(); n != 6 {
			t.Errorf("%d requests for twice three paths", n)
		}
	})
}

// The wide path's last values are of the old release until its next sample, in an hour.
func TestNarrowPathBorrowsNoValueOfAnotherSchema(t *testing.T) {
	for _, wait := range []time.Duration{0, time.Second, tidied} {
		withPlanning(t, activeModes, lab.Config{MarkValues: true, OnUpgrade: lab.LibraryUpdate}, func(t *testing.T, r *rig) {
			r.subscribe(Sample(time.Hour, interfaces)).Synced()
			// The router then sends nothing of the new release by itself.
			for _, s := range DataSubscriptions(r.router) {
				Must(t, r.router.Suspend(s.ID))
			}
			Must(t, r.router.Upgrade(lab.Release2))
			time.Sleep(wait)
			got := r.subscribe(Sample(time.Hour, eth0).Pin("lab-interfaces@~" + lab.Release2.Revision())).Synced()
			if _, mark, _ := lab.CutMark(got.View[eth0+"/description"]); mark.Release != lab.Release2 {
				t.Errorf("got %v", got.View)
			}
		})
	}
}
