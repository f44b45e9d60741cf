package history

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

const (
	// retry is the longest that the gateway pauses before it tries again.
	retry = 11 * time.Second
	// settling is time enough to reconnect, to recheck, to learn a period that was
	// not announced, and to find what has been deleted.
	settling = 3 * time.Minute
)

// canResync is false where a change may be gone for good.
func (w *world) canResync() bool {
	if !w.setup.mode.isPassive() || !w.history.published.OnChange {
		return true
	}
	return !w.disturbed && !w.replacedUnheard && !slices.ContainsFunc(w.epochs[1:], w.losesState)
}

// losesState reports whether the state that the router sends once, on an upgrade,
// cannot be vouched for or typed. With each-sample, no announcement vouches for it.
func (w *world) losesState(e epoch) bool {
	announced := e.announcements&lab.StateChanges != 0
	return w.setup.eachSample || w.setup.mode == passiveAsks && (!announced || w.unreadable(e.from.Add(-retry), e.from.Add(time.Second)))
}

// knowsRelease is false where the gateway has no way to know what the router runs now.
func (w *world) knowsRelease() bool {
	if w.setup.mode != passiveAlone {
		return true
	}
	e := w.epochs[len(w.epochs)-1]
	return slices.ContainsFunc(w.arrivals(), func(a arrival) bool {
		// One that was held up may have been dropped.
		// That of /system names other modules.
		return (a.kind == started || a.kind == modified) && a.subscription != fmt.Sprint(systemID) && !a.sent.Before(e.from) && a.at.Sub(a.sent) == w.latency
	})
}

// unsettled says why a client is not yet as it should be once the faults have stopped, or returns "".
func (w *world) unsettled(c *client) string {
	got := c.outcome()
	switch {
	case !got.ended.IsZero(), !w.knowsRelease():
		return ""
	case !c.accepts(w.release()):
		return fmt.Sprintf("%s has not ended under release %s, and shows %s", c, w.release().Version(), got.info)
	case !c.method.streams():
		return fmt.Sprintf("%s has not been answered, and shows %s", c, got.info)
	case !w.canResync():
		return ""
	case !got.synced:
		return fmt.Sprintf("%s has had no sync_response, and shows %s", c, got.info)
	}
	return w.differs(c)
}

func (w *world) differs(c *client) string {
	got, want := c.outcome(), Leaves(w.router, "", "")()
	if c.translated && w.release() == lab.Release2 {
		want = asPinned(want)
	}
	maps.DeleteFunc(want, func(leaf, _ string) bool { return !c.selects(leaf) })
	// Leaves that the schema lacks go out as JSON on their container, and no delete can name that alone.
	maps.DeleteFunc(got.values, func(path, _ string) bool { return strings.HasSuffix(path, "/counters") })
	if maps.Equal(want, got.values) {
		return ""
	}
	return fmt.Sprintf("%s has not converged, and shows %s (-router +client):\n%s", c, got.info, cmp.Diff(want, got.values))
}

// settle waits until every client has ended or has the router's state.
func (w *world) settle() {
	deadline := time.Now().Add(settling)
	for _, c := range w.sortedClients() {
		for w.unsettled(c) != "" && time.Now().Before(deadline) {
			time.Sleep(period)
		}
		if why := w.unsettled(c); why != "" {
			w.fail("%v after the last fault, %s", settling, why)
		}
	}
}

// checkEnd fails if a client has ended without cause.
func (w *world) checkEnd(c *client) {
	got := c.outcome()
	var cause bool
	switch code := status.Code(got.err); {
	case got.ended.IsZero(), code == codes.Canceled:
		return
	case code == codes.OK:
		cause = !c.method.streams()
	case code == codes.FailedPrecondition:
		cause = w.mayBeRefused(c, got.ended)
	case code == codes.Unavailable:
		// A request is refused while the device is away, but a stream that has begun goes on.
		cause = (!c.method.streams() || !got.begun) && w.unreadable(c.joined.Add(-retry), got.ended)
		if c.pin != "" && strings.Contains(got.err.Error(), "unverified") {
			cause = cause || w.mayTimeOut(c, got.ended) || w.mayMeetAnUpgrade(c, got.ended)
		}
		if strings.Contains(got.err.Error(), "schema changed while it was read") {
			cause = cause || w.mayMeetAnUpgrade(c, got.ended)
		}
	}
	if !cause {
		w.fail("at %s, %s ended without cause: %v", clock(got.ended), c, got.err)
	}
}

// mayBeRefused reports whether the gateway may have taken a release that c refuses for the router's.
func (w *world) mayBeRefused(c *client, at time.Time) bool {
	known := c.joined.Add(-w.slowest - 20*sessionLatency)
	switch w.setup.mode {
	case passiveAlone:
		known = time.Time{}
	case passiveAsks:
		// A passive target does not ask the device on behalf of a client.
		known = known.Add(-recheck)
	}
	for i, e := range w.epochs {
		// Going back takes in-errors away, and no ~ pin holds through a change that is breaking.
		rolledBack := i > 0 && e.release == lab.Release1 && c.pin == compatiblePin && c.path != descriptions
		if c.translated {
			hadErrors := slices.ContainsFunc(w.epochs[:i], func(e epoch) bool { return e.release == lab.Release1_1 })
			rolledBack = rolledBack && hadErrors && c.path != inOctets
		}
		if (rolledBack || !c.accepts(e.release)) && e.overlaps(span{known, at}) {
			return true
		}
	}
	return false
}

// mayTimeOut reports whether evidence was lacking at both ends of the verify timeout.
func (w *world) mayTimeOut(c *client, at time.Time) bool {
	began := at.Add(-verifyTimeout)
	if w.setup.mode == passiveAlone {
		return !began.Before(c.joined) && (w.disturbed || len(w.restarts) > 0 || len(w.epochs) > 1 || w.published > 1)
	}
	return !began.Before(c.joined) && w.unreadable(began.Add(-retry), began.Add(time.Second)) && w.unreadable(at.Add(-retry), at)
}

// mayMeetAnUpgrade is for a single read of a passive target, which cannot ask again for data of either schema.
func (w *world) mayMeetAnUpgrade(c *client, at time.Time) bool {
	recent := span{c.joined.Add(-recheck), at}
	return w.setup.mode == passiveAsks && !c.method.streams() &&
		slices.ContainsFunc(w.epochs[1:], func(e epoch) bool { return recent.holds(e.from) })
}

func (w *world) sortedClients() []*client {
	return slices.SortedFunc(maps.Values(w.clients), func(a, b *client) int { return strings.Compare(a.name, b.name) })
}
