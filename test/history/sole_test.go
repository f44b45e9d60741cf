package history

import (
	"time"

	"github.com/yangbridge/yangbridge/test/lab"
)

// soleSigns are upgrades that show in one way only, so that a gateway which
// overlooks that way fails. Each comes when all has been quiet for a while.
var soleSigns = []struct {
	modes   []mode
	upgrade func(*generator)
}{
	{[]mode{dynamic, configured, passiveAsks, passiveAlone}, func(g *generator) {
		if g.mode != passiveAlone {
			// A notification that names the revisions is judged without the library.
			g.router.PushRevision = lab.NoPushRevision
		}
		g.upgrade(lab.StateChanges)
	}},
	{[]mode{dynamic, configured}, func(g *generator) { g.upgrade(lab.LibraryEvent) }},
	{[]mode{dynamic, configured, passiveAsks}, func(g *generator) { g.upgrade(0) }}, // the timer
	{[]mode{poll}, func(g *generator) { g.upgrade(0) }},
	{[]mode{dynamic, configured, passiveAsks}, func(g *generator) {
		g.eachSample = true
		g.upgrade(0)
	}},
	{[]mode{dynamic, configured, passiveAsks}, func(g *generator) {
		g.upgrade(0)
		g.cutSessions()
	}},
	{[]mode{dynamic, configured, passiveAsks}, func(g *generator) {
		g.upgrade(0)
		g.terminate(theData)
	}},
	{[]mode{dynamic, configured}, func(g *generator) {
		g.upgrade(0)
		g.terminate(theWatch)
	}},
	{[]mode{dynamic, configured}, func(g *generator) {
		g.suspendFor(theWatch, 3*period)
		g.now += g.between(100*time.Millisecond, period)
		g.upgrade(lab.LibraryEvent)
	}},
	{[]mode{dynamic, configured}, func(g *generator) {
		g.suspendFor(theWatch, 200*time.Millisecond)
		g.now += 100 * time.Millisecond
		g.upgrade(lab.LibraryEvent)
	}},
	{[]mode{configured, passiveAsks, passiveAlone}, func(g *generator) {
		g.loseDatagram()
		g.upgrade(0)
	}},
	{[]mode{configured, passiveAsks, passiveAlone}, func(g *generator) {
		g.restartPublisher()
		g.upgrade(0)
	}},
	{[]mode{dynamic, configured, passiveAsks}, func(g *generator) {
		// The data departs from the schema.
		g.paths = []string{interfaces}
		g.upgrade(0)
	}},
}

// soleSign writes the nth such history.
func (g *generator) soleSign(n uint64) {
	sign := soleSigns[n%uint64(len(soleSigns))]
	round := n / uint64(len(soleSigns))
	g.chooseSetup(sign.modes[round%uint64(len(sign.modes))])
	// No release changes the descriptions, so only their marks differ.
	g.eachSample, g.paths = false, []string{descriptions}
	g.now = g.between(2*period+time.Second, 3*period)
	sign.upgrade(g)

	// The beginning comes last, since it depends on the paths.
	g.now = 0
	if g.mode.isPassive() {
		g.publish(false)
	}
	g.now = 100 * time.Millisecond
	g.join(request{sample, g.paths[0], exactPin(lab.Release1)})
	if g.oneIn(2) {
		g.join(request{sample, g.paths[0], ""})
	}
}
