package history

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

var clientSets = flag.Uint64("client-sets", 12, "how many sets of clients to compare with planning and without")

// unplanned hides that a Source takes merged requests.
func unplanned(s source.Source) source.Source { return struct{ source.Source }{s} }

// TestPlanningIsInvisible gives two equal routers the same edits and the same
// clients, one through a gateway that plans and one through one that does not.
func TestPlanningIsInvisible(t *testing.T) {
	for seed := range *clientSets {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) { newTwins(t, seed).run() })
		})
	}
}

// twins is two rigs that go through the same steps.
type twins struct {
	*rand.Rand
	t              *testing.T
	planned, plain *rig
	clients        []*twinClient
	// deletions counts how often each leaf has gone from the routers.
	deletions map[string]int
	edits     int
}

type twinClient struct {
	text           string
	interval       time.Duration
	paths          []string
	planned, plain *Stream
}

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func newTwins(t *testing.T, seed uint64) *twins {
	r := rand.New(rand.NewPCG(seed, 2))
	s := setup{mode: []mode{dynamic, poll, configured, auto}[seed%4], router: lab.Config{
		Interfaces: 3, NoXPath: r.IntN(3) == 0, XPathTargets: r.IntN(2) == 0, InterfacesPerUpdate: oneOf(r, 0, 0, 1),
	}}
	if s.mode == auto {
		quirk := r.IntN(4)
		s.router.NoOnChange, s.router.OnlyConfigChanges, s.router.DenySubscriptions = quirk == 0, quirk == 1, quirk == 2
		s.router.IOSXE = quirk == 3
	}
	t.Logf("%s, %+v", s.mode, s.router)
	w := &twins{Rand: r, t: t, planned: newRig(t, s), deletions: map[string]int{}}
	s.spoil = unplanned
	w.plain = newRig(t, s)
	return w
}

func (w *twins) run() {
	for range 2 {
		for range 12 {
			oneOf(w.Rand, w.join, w.join, w.leave, w.edit, w.edit)()
			time.Sleep(oneOf(w.Rand, 0, 7*time.Millisecond, 300*time.Millisecond, period+time.Second/3))
		}
		// Time for the slowest way to find a delete, at the longest interval.
		time.Sleep(8 * period)
		w.read()
		for _, c := range w.clients {
			w.compare(c)
		}
	}
	if w.t.Failed() {
		w.t.Log(&w.planned.log)
	}
}

func (w *twins) paths() (paths []string) {
	for range oneOf(w.Rand, 1, 1, 2, 5) {
		entry := fmt.Sprintf("/interfaces/interface[name=%s]", oneOf(w.Rand, "*", "*", "eth0", "eth1", "eth2", "eth3"))
		below := oneOf(w.Rand, "", "/name", "/mtu", "/description", "/tags", "/state", "/state/counters/in-octets", "/*/oper-status",
			"/neighbors", "/neighbors/neighbor[vlan=1]", "/neighbors/neighbor[address=a][vlan=2]/hostname")
		paths = append(paths, oneOf(w.Rand, entry+below, entry+below, entry+below, entry+below, interfaces, "/system", "/system/hostname"))
	}
	return paths
}

func (w *twins) join() {
	paths := w.paths()
	c := &twinClient{paths: paths, interval: oneOf(w.Rand, 0, 0, period, period, period, 2*period)}
	req := Sample(c.interval, paths...)
	if c.interval == 0 {
		req = OnChange(paths...)
	}
	if strings.HasPrefix(paths[0], interfaces) && w.IntN(4) == 0 {
		req = req.Pin(oneOf(w.Rand, exactPin(lab.Release1), exactPin(lab.Release2), compatiblePin))
	}
	c.text = fmt.Sprint(paths, " every ", c.interval, " ", req.GetSubscribe().GetUseModels())
	w.t.Log(clock(time.Now()), "join", c.text)
	c.planned, c.plain = Subscribe(w.t, w.planned.conn, req), Subscribe(w.t, w.plain.conn, req)
	w.clients = append(w.clients, c)
}

func (w *twins) leave() {
	if len(w.clients) == 0 {
		return
	}
	i := w.IntN(len(w.clients))
	w.t.Log(clock(time.Now()), "leave", w.clients[i].text)
	w.clients[i].planned.Cancel()
	w.clients[i].plain.Cancel()
	w.clients = slices.Delete(w.clients, i, i+1)
}

func (w *twins) edit() {
	w.edits++
	name := fmt.Sprint("eth", 1+w.IntN(3))
	entry, before := lab.InterfacePath(name), w.plain.router.Leaves()
	leaf := entry + oneOf(w.Rand, "/description", "/tags", fmt.Sprintf("/neighbors/neighbor[address=a][vlan=%d]/hostname", 1+w.IntN(2)))
	_, hasEntry := before[entry+"/name"]
	_, hasLeaf := before[leaf]
	choice := w.IntN(4)
	w.t.Log(clock(time.Now()), "edit", leaf, hasEntry, hasLeaf, choice)
	for _, r := range []*lab.Router{w.planned.router, w.plain.router} {
		switch {
		case !hasEntry:
			Must(w.t, r.AddInterface(name))
		case choice == 0:
			Must(w.t, r.Delete(entry))
		case choice == 1 && hasLeaf:
			Must(w.t, r.Delete(leaf))
		default:
			Must(w.t, r.Set(leaf, fmt.Sprint("v", w.edits)))
		}
	}
	after := w.plain.router.Leaves()
	for path := range before {
		if _, stays := after[path]; !stays {
			w.deletions[path]++
		}
	}
}

func (w *twins) read() {
	paths := w.paths()
	c := &twinClient{text: fmt.Sprint(paths, " once")}
	c.planned, c.plain = Subscribe(w.t, w.planned.conn, Once(paths...)), Subscribe(w.t, w.plain.conn, Once(paths...))
	c.planned.Synced()
	c.plain.Synced()
	w.compare(c)
}

// seen is what must be equal for the two ends of a client.
type seen struct {
	View, Infos map[string]string
	Syncs       int
	Code        string
}

func seenIn(r *Record) seen {
	s := seen{View: r.View, Infos: map[string]string{}, Syncs: r.Syncs, Code: status.Code(r.Err).String()}
	for _, info := range r.Infos {
		s.Infos[info.GetPath()] = fmt.Sprint(info.GetState(), info.GetMode(), info.GetTrigger(), info.GetReason(), info.GetLostMessages(), info.GetModules())
	}
	return s
}

func (w *twins) compare(c *twinClient) {
	planned, plain := c.planned.Now(), c.plain.Now()
	if diff := cmp.Diff(seenIn(plain), seenIn(planned)); diff != "" {
		w.t.Errorf("%s (-without planning +with):\n%s", c.text, diff)
	}
	replay, removed := NewRecord(), map[string]int{}
	for _, response := range planned.Responses {
		if len(response.GetUpdate().GetDelete()) == 0 {
			replay.Add(response)
			continue
		}
		before := slices.Collect(maps.Keys(replay.View))
		replay.Add(response)
		for _, path := range before {
			if _, stays := replay.View[path]; !stays {
				removed[path]++
			}
		}
	}
	for path, n := range removed {
		// Each of a client's paths tells it of a leaf that comes and goes.
		if n > w.deletions[path]*len(c.paths) {
			w.t.Errorf("%s: %s was deleted %d times, and %d times on the router", c.text, path, n, w.deletions[path])
		}
	}
	for path, want := range plain.Counts {
		// Nothing edits these.
		steady := strings.HasPrefix(path, eth0) || strings.HasPrefix(path, "/system")
		slack := 0
		if c.interval > 0 {
			slack = 2 + want/5
		}
		if got := planned.Counts[path]; steady && (got < want-slack || got > want+slack) {
			w.t.Errorf("%s: %d updates of %s, and %d without planning", c.text, got, path, want)
			break
		}
	}
}
