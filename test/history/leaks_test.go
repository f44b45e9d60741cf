package history

import (
	"fmt"
	"slices"

	"github.com/yangbridge/yangbridge/test/lab"
)

// checkLeaks fails for each client that got a value of a release which it
// refuses, unless the value reached the gateway before every sign of that release.
func (w *world) checkLeaks(c *client) {
	got, arrivals := c.outcome(), w.arrivals()
	for leaf, have := range ownLeaves {
		if at, ok := got.leaves[leaf]; ok && !c.acceptsAny(have) && w.setup.mode != passiveAlone {
			w.fail("leak: at %s, %s got the leaf %s", clock(at), c, leaf)
		}
	}
	for i, a := range arrivals {
		at, ok := got.marks[a.mark]
		if !ok || c.accepts(a.mark.Release) {
			continue
		}
		// Of a repeated message, the client may have got the first copy.
		delete(got.marks, a.mark)
		if sign := w.signBefore(c, arrivals[:i], a); sign != "" {
			w.fail("leak: at %s, %s got the %s. That arrived at %s, in spite of %s", clock(at), c, a, clock(a.at), sign)
			return
		}
	}
}

// signBefore names a sign that should have held back a value, or returns "".
// Any sign that came while the value's release ran will do, whatever its cause,
// since a read that begins after it finds that release or a later one.
func (w *world) signBefore(c *client, earlier []arrival, value arrival) string {
	e := w.epochOf(value)
	m := w.setup.mode
	switch {
	case w.endedUnseen(e, value):
		return ""
	case e.from.Equal(w.epochs[0].from):
		return "the router's having run that release from the start"
	case w.setup.eachSample:
		return "each-sample"
	case value.kind == reply:
		return "the check of each poll"
	case m == passiveAlone:
	case !c.acceptsAny(value.fits):
		return "its leaves, which depart from the schema"
	case value.at.After(e.from.Add(recheck + w.slowest + 20*sessionLatency)):
		return "the recheck timer"
	case e.announcements&lab.LibraryEvent != 0 && !m.isPassive() && value.at.After(e.from.Add(sessionLatency)):
		return "a library event, which either came or found the gateway knowing that it had no watch"
	}
	if m != passiveAlone && !hasSession(earlier, value) {
		return "the lack of a session"
	}
	for _, a := range earlier {
		if a.sent.Before(e.from) || !precedes(a, value) {
			continue
		}
		if slices.Contains([]kind{hello, sessionEnd, started, modified, terminated, libraryUpdate, libraryChange}, a.kind) {
			return fmt.Sprintf("the %s at %s", a, clock(a.at))
		}
	}
	for _, b := range w.breaks() {
		if !b.sent.Before(e.from) && (b.mark == value.mark || precedes(b.arrival, value)) {
			return fmt.Sprintf("the break in Message IDs before the %s", b.arrival)
		}
	}
	return ""
}

// endedUnseen is the window of docs/pins.md for a passive target: the router changed its
// release again, unannounced, before the gateway could read the library for the value.
func (w *world) endedUnseen(e epoch, value arrival) bool {
	next := slices.IndexFunc(w.epochs, func(next epoch) bool { return next.from.Equal(e.to) })
	if w.setup.mode != passiveAsks || w.setup.eachSample || next < 0 || w.setup.router.PushRevision != lab.NoPushRevision {
		return false
	}
	unread := w.unreadable(e.to.Add(-retry), e.to) || e.to.Before(value.at.Add(reorderWait))
	return unread && w.epochs[next].announcements&lab.StateChanges == 0
}

func (w *world) epochOf(value arrival) (found epoch) {
	for _, e := range w.epochs {
		if e.release == value.mark.Release && !e.from.After(value.sent) {
			found = e
		}
	}
	return found
}

// precedes is false where the gateway may take b first: it puts datagrams back
// in order, and reads them side by side with the session.
func precedes(a, b arrival) bool {
	switch {
	case a.isDatagram() != b.isDatagram():
		return a.at.Before(b.at)
	case a.isDatagram() && a.sent.Equal(b.sent):
		return a.messageID < b.messageID && !a.at.After(b.at)
	default:
		return !a.sent.After(b.sent) && !a.at.After(b.at)
	}
}

func hasSession(earlier []arrival, value arrival) (has bool) {
	for _, a := range earlier {
		has = a.kind == hello || has && (a.kind != sessionEnd || !precedes(a, value))
	}
	return has
}
