package history

import (
	"fmt"
	"slices"
	"time"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

// upgradesApart keeps data from being in flight across an upgrade and its
// rollback, which nothing could tell from data of the release that has come back.
const upgradesApart = 6 * time.Second

// incidents lists what can happen in the mode, the likelier things more than once.
func (g *generator) incidents() []func() {
	all := []func(){g.edit, g.edit, g.edit, g.joinAny, g.joinAny, g.anyUpgrade, g.anyUpgrade, g.anyUpgrade, g.reboot}
	if g.mode != passiveAlone {
		all = append(all, g.libraryFault, g.libraryFault, g.cutSessions, func() { g.suspend(theWatch) }, func() { g.terminate(theWatch) })
	}
	if g.mappings != "" {
		all = append(all, g.joinTranslated, g.joinTranslated, g.editMapped, g.editMapped, g.anyUpgrade, g.anyUpgrade)
	}
	if g.mode != poll {
		all = append(all, func() { g.suspend(theData) }, func() { g.terminate(theData) })
	}
	if g.mode == dynamic {
		all = append(all, g.losePatch)
	}
	if g.mode.usesDatagrams() {
		all = append(all, g.loseDatagram, g.loseDatagram, g.repeatDatagram, g.delayDatagram, g.delayDatagram, g.restartPublisher)
	}
	return all
}

func (g *generator) edit() {
	name := pick(g, "eth1", "eth2")
	path := lab.InterfacePath(name)
	if g.oneIn(2) {
		g.describe()
		return
	}
	g.add(name+" is deleted, or added if it is missing", func(w *world) {
		if w.router.Delete(path) != nil {
			Must(w.t, w.router.AddInterface(name))
		}
	})
}

// describe changes a leaf that every client has asked for.
func (g *generator) describe() {
	g.edits++
	text := fmt.Sprint("edit ", g.edits)
	g.add("eth0 is described as "+text, func(w *world) { Must(w.t, w.router.Set(eth0+"/description", text)) })
}

var announcementNames = map[lab.Announcements]string{
	0:                                   "silently",
	lab.StateChanges:                    "with state changes only",
	lab.LibraryEvent:                    "with a library event only",
	lab.StateChanges | lab.LibraryEvent: "with state changes and a library event",
}

func (g *generator) upgrade(a lab.Announcements) {
	to := pick(g, slices.DeleteFunc(slices.Clone(releases), func(r lab.Release) bool { return r == g.release })...)
	g.add(fmt.Sprintf("the router goes from %s to %s %s", g.release.Version(), to.Version(), announcementNames[a]), func(w *world) { w.upgrade(to, a) })
	g.release, g.upgraded = to, g.now
}

func (g *generator) anyUpgrade() {
	if g.upgraded > 0 {
		g.now = max(g.now, g.upgraded+upgradesApart)
	}
	if g.oneIn(4) {
		g.reboot()
		g.upgrade(0)
		return
	}
	g.upgrade(pick(g, 0, 0, lab.StateChanges, lab.LibraryEvent, lab.StateChanges|lab.LibraryEvent))
}

// outage is mostly short, and now and then outlasts the verify timeout.
func (g *generator) outage() time.Duration {
	if g.oneIn(12) {
		return verifyTimeout + 10*time.Second
	}
	return g.between(10*time.Millisecond, 6*time.Second)
}

func (g *generator) reboot() {
	g.add("the router goes down", (*world).powerOff)
	g.after(g.outage(), "the router comes up", (*world).powerOn)
}

func (g *generator) libraryFault() {
	slow := lab.LibraryFault{Delay: g.between(10*time.Millisecond, 5*time.Second)}
	f := pick(g, lab.LibraryFault{Fail: true}, lab.LibraryFault{Empty: true}, slow)
	text := fmt.Sprint("reads of the library take ", f.Delay)
	if f.Fail {
		text = "reads of the library fail"
	} else if f.Empty {
		text = "reads of the library are empty"
	}
	g.add(text, func(w *world) { w.setLibrary(f) })
	g.after(g.outage(), "reads of the library work", func(w *world) { w.setLibrary(lab.LibraryFault{}) })
}

func (g *generator) cutSessions() { g.add("the sessions are cut", (*world).cutSessions) }

func (g *generator) restartPublisher() { g.add("Message IDs begin again", (*world).restartPublisher) }

func (g *generator) suspend(s subject) { g.suspendFor(s, g.between(10*time.Millisecond, 4*period)) }

func (g *generator) suspendFor(s subject, d time.Duration) {
	g.add("the router suspends "+string(s), func(w *world) { w.each(s, (*lab.Router).Suspend) })
	g.after(d, "the router resumes "+string(s), func(w *world) { w.each(s, (*lab.Router).Resume) })
}

func (g *generator) terminate(s subject) {
	g.add("the router terminates "+string(s), func(w *world) { w.each(s, (*lab.Router).Terminate) })
	if s == theData && g.mode.isPassive() {
		g.after(g.between(0, 2*period), "the operator configures the subscription anew", (*world).republish)
	}
}

func (g *generator) losePatch() {
	g.add("the router leaves out the next patch", func(w *world) { w.losePatches() })
	g.describe()
}

func (g *generator) loseDatagram() {
	g.add("the next datagram is lost", func(w *world) { w.disturb() })
}

func (g *generator) repeatDatagram() {
	delay := g.datagramDelay()
	g.add(fmt.Sprint("the next datagram comes again after ", delay), func(w *world) { w.disturb(0, delay) })
	g.describe()
}

func (g *generator) delayDatagram() {
	delay := g.datagramDelay()
	g.add(fmt.Sprint("the next datagram is delayed by ", delay), func(w *world) { w.disturb(delay) })
	g.describe()
	g.now += g.between(0, 20*time.Millisecond)
	g.describe()
}

const (
	// reorderWait is how long the gateway holds a datagram for those before it.
	reorderWait = 500 * time.Millisecond
	// maxDelay is the longest that a datagram is held up.
	maxDelay = 3 * reorderWait
)

// datagramDelay is either well within the time in which the gateway restores the order, or well beyond.
func (g *generator) datagramDelay() time.Duration {
	return pick(g, g.between(time.Millisecond, 150*time.Millisecond), g.between(700*time.Millisecond, maxDelay))
}
