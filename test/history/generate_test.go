package history

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/yangbridge/yangbridge/test/lab"
)

// step is one thing that happens, at a time from the start.
type step struct {
	at   time.Duration
	text string
	do   func(*world)
}

// history is all that a seed stands for.
type history struct {
	setup
	// published is what the router of a passive target sends.
	published lab.Configured
	steps     []step
}

func (h *history) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "mode %s, each-sample %t, yang-dirs %t, mappings %t, datagrams take %v\n", h.mode, h.eachSample, h.yangDirs, h.mappings != "", h.latency)
	r := h.router
	fmt.Fprintf(&b, "router: legacy %t, enforces pins %t, ietf-yang-push-revision %s, sequence numbers %t, interfaces per update %d\n",
		r.Legacy, r.OnUpgrade == lab.Enforce, cmp.Or(r.PushRevision, "latest"), !r.NoSequenceNumbers, r.InterfacesPerUpdate)
	for _, s := range h.steps {
		fmt.Fprintf(&b, "%s  %s\n", clock(time.Time{}.Add(s.at)), s.text)
	}
	return b.String()
}

// generator writes a history. What it adds happens at now.
type generator struct {
	history
	*rand.Rand
	now time.Duration

	paths    []string // those that clients may ask for
	joined   int
	edits    int
	release  lab.Release
	upgraded time.Duration
}

// systemID is the subscription that a passive target gets beside the one that clients use.
const systemID = 1000

var modes = []mode{dynamic, poll, configured, passiveAsks, passiveAlone}

// generate gives every third seed a history in which an upgrade has one sign
// only, and takes those signs in turn. The other seeds, and all with mappings, mix all faults.
func generate(seed uint64) *history {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
	if seed >= firstMappedSeed {
		g.mappings = lab.Mappings
	}
	if seed%3 == 0 && g.mappings == "" {
		g.soleSign(seed / 3)
	} else {
		g.mixed(modes[seed%uint64(len(modes))])
	}
	slices.SortStableFunc(g.steps, func(a, b step) int { return cmp.Compare(a.at, b.at) })
	return &g.history
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

// between is in whole milliseconds, so that things also happen at once.
func (g *generator) between(least, most time.Duration) time.Duration {
	return (least + time.Duration(g.Int64N(int64(most-least)))).Truncate(time.Millisecond)
}

func (g *generator) add(text string, do func(*world)) { g.after(0, text, do) }

func (g *generator) after(d time.Duration, text string, do func(*world)) {
	g.steps = append(g.steps, step{g.now + d, text, do})
}

func (g *generator) chooseSetup(m mode) {
	g.setup = setup{
		mode: m, mappings: g.mappings, eachSample: m != passiveAlone && g.oneIn(3), yangDirs: m == passiveAlone || g.oneIn(2),
		latency: pick(g, sessionLatency-2*time.Millisecond, sessionLatency+2*time.Millisecond),
		router: lab.Config{
			MarkValues: true, OnUpgrade: pick(g, lab.Enforce, lab.Announce),
			NoSequenceNumbers: g.oneIn(3), InterfacesPerUpdate: pick(g, 0, 0, 1),
		},
	}
	if m != passiveAlone && g.oneIn(3) {
		g.router.PushRevision = lab.NoPushRevision
	}
	if m == poll && g.oneIn(2) {
		g.router.Legacy, g.router.Library = true, lab.ModulesState
	}
	g.paths = []string{interfaces, eth0, descriptions, descriptions}
}

// publish has the router of a passive target begin to send.
func (g *generator) publish(onChange bool) {
	g.published = lab.Configured{OnChange: onChange, Encoding: pick(g, lab.JSON, lab.XML, lab.CBOR), XPath: "/lab-interfaces:interfaces"}
	if !slices.Contains(g.paths, interfaces) {
		g.published.XPath += "/interface/description"
	}
	text := fmt.Sprintf("the router publishes %s, on-change %t, in encoding %d", g.published.XPath, onChange, g.published.Encoding)
	g.add(text, (*world).republish)
}

func (g *generator) mixed(m mode) {
	g.chooseSetup(m)
	if m.isPassive() {
		if g.oneIn(2) && g.mappings == "" {
			g.paths = []string{descriptions}
		}
		g.publish(g.oneIn(2))
		if g.oneIn(3) {
			g.add("the router also publishes /system", func(w *world) { w.publish(lab.Configured{ID: systemID, XPath: "/lab-system:system"}) })
		}
	}
	g.now += 100 * time.Millisecond
	g.join(request{pick(g, sample, onChange), pick(g, g.paths...), pick(g, exactPin(lab.Release1), versionPin, compatiblePin)})
	g.joinAny()
	if g.mappings != "" {
		g.joinTranslated()
		g.joinTranslated()
	}
	g.now += g.between(time.Second, 3*period)
	incidents := g.incidents()
	for range 4 + g.IntN(8) {
		pick(g, incidents...)()
		g.now += pick(g, g.between(0, 20*time.Millisecond), g.between(0, time.Second), g.between(0, 2*period))
	}
}

func (g *generator) join(q request) (name string) {
	g.joined++
	name = fmt.Sprint("client ", g.joined)
	g.add(fmt.Sprintf("%s joins: %s", name, q), func(w *world) { w.clients[name] = w.join(name, q) })
	return name
}

func (g *generator) joinAny() {
	pins := []string{"", "", exactPin(g.release), exactPin(g.release), exactPin(pick(g, releases...)), versionPin}
	if g.upgraded == 0 {
		// Later on, the pin would depend on what the gateway has kept as a baseline.
		pins = append(pins, compatiblePin)
	}
	q := request{pick(g, sample, sample, onChange, onChange, once, get), pick(g, g.paths...), pick(g, pins...)}
	name := g.join(q)
	if g.oneIn(4) {
		g.after(g.between(time.Millisecond, 5*period), name+" leaves", func(w *world) { w.clients[name].leave() })
	}
}
