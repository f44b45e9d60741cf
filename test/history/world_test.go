package history

import (
	"fmt"
	"slices"
	"testing"
	"time"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

// span is a stretch of time.
type span struct{ from, to time.Time }

// forever ends a span that has not ended.
var forever = time.Date(3000, 1, 1, 0, 0, 0, 0, time.UTC)

func (s span) holds(t time.Time) bool { return s.overlaps(span{t, t}) }

func (s span) overlaps(o span) bool { return !s.to.Before(o.from) && !o.to.Before(s.from) }

// spans are the times in which something was so.
type spans []span

func (s *spans) set(on bool) {
	last := len(*s) - 1
	open := last >= 0 && (*s)[last].to.Equal(forever)
	if on && !open {
		*s = append(*s, span{time.Now(), forever})
	} else if !on && open {
		(*s)[last].to = time.Now()
	}
}

func (s spans) overlap(from, to time.Time) bool {
	return slices.ContainsFunc(s, span{from, to}.overlaps)
}

// epoch is the time in which the router ran a release.
type epoch struct {
	span
	release       lab.Release
	announcements lab.Announcements
}

// world is a rig with a record of what has been done to it, for the checks to go by.
type world struct {
	*rig
	history *history
	clients map[string]*client
	// published is the id of the subscription that feeds a passive target.
	published uint32

	epochs []epoch
	// The router gives no library while it is down or its library faulty, or for a moment when sessions are cut.
	down, faulty, cut spans
	// slowest is the longest delay that a read of the library has had.
	slowest time.Duration
	// restarts are the times at which Message IDs began again.
	restarts []time.Time
	// disturbed says that a datagram or patch has been lost, delayed or repeated.
	disturbed bool
	// replacedUnheard says that the subscription of a passive target was replaced while the router was down.
	replacedUnheard bool
	// fates are for the next datagrams.
	fates chan []time.Duration

	// failures are what the checks have found.
	failures []string
}

func newWorld(t *testing.T, h *history) *world {
	w := &world{rig: newRig(t, h.setup), history: h, clients: map[string]*client{}, fates: make(chan []time.Duration, inFlight)}
	w.epochs = []epoch{{span: span{time.Now(), forever}, release: lab.Release1}}
	w.router.DelayDatagrams(func(lab.Datagram) []time.Duration {
		select {
		case delays := <-w.fates:
			return delays
		default:
			return []time.Duration{0}
		}
	})
	return w
}

func (w *world) fail(format string, args ...any) {
	w.failures = append(w.failures, fmt.Sprintf(format, args...))
}

func (w *world) release() lab.Release { return w.epochs[len(w.epochs)-1].release }

func (w *world) upgrade(to lab.Release, a lab.Announcements) {
	w.epochs[len(w.epochs)-1].to = time.Now()
	w.epochs = append(w.epochs, epoch{span{time.Now(), forever}, to, a})
	Must(w.t, w.router.UpgradeWith(to, a))
}

func (w *world) powerOff() {
	w.down.set(true)
	w.router.Down()
}

func (w *world) powerOn() {
	if w.down.overlap(forever, forever) {
		w.noteRestart()
	}
	w.down.set(false)
	Must(w.t, w.router.Up())
}

func (w *world) restartPublisher() {
	w.noteRestart()
	w.router.RestartPublisher()
}

// noteRestart takes an instant of its own, so that the time of a datagram tells on which side it is.
func (w *world) noteRestart() {
	w.restarts = append(w.restarts, time.Now())
	time.Sleep(time.Nanosecond)
}

func (w *world) cutSessions() {
	w.cut = append(w.cut, span{time.Now(), time.Now()})
	w.router.DropSessions()
}

func (w *world) setLibrary(f lab.LibraryFault) {
	w.faulty.set(f != lab.LibraryFault{})
	w.slowest = max(w.slowest, f.Delay)
	w.router.SetLibraryFault(f)
}

// unreadable reports whether the library was hard to get at some time between two.
func (w *world) unreadable(from, to time.Time) bool {
	return w.down.overlap(from, to) || w.cut.overlap(from, to) || w.faulty.overlap(from.Add(-w.slowest), to)
}

// disturb gives the delays of the copies of the next datagram that has none yet.
func (w *world) disturb(delays ...time.Duration) {
	w.disturbed = true
	w.fates <- delays
}

// subject picks subscriptions of the router.
type subject string

const (
	theWatch subject = "the library watch"
	theData  subject = "the data subscriptions"
)

func (w *world) each(s subject, do func(*lab.Router, uint32) error) {
	for _, sub := range w.router.Subscriptions() {
		if (sub.Stream != "") == (s == theWatch) {
			// The gateway may have deleted it just now.
			_ = do(w.router, sub.ID)
		}
	}
}

// republish replaces the subscription that feeds a passive target.
func (w *world) republish() {
	if w.published != 0 {
		w.replacedUnheard = w.replacedUnheard || w.down.overlap(forever, forever)
		Must(w.t, w.router.Delete(fmt.Sprintf("/subscriptions/subscription[id=%d]", w.published)))
	}
	c := w.history.published
	c.ID = w.published + 1
	w.published = w.publish(c)
}

// heal ends every fault.
func (w *world) heal() {
	for len(w.fates) > 0 {
		<-w.fates
	}
	w.setLibrary(lab.LibraryFault{})
	w.powerOn()
	w.each(theWatch, (*lab.Router).Resume)
	w.each(theData, (*lab.Router).Resume)
}
