package evidence

import (
	"context"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/wake"
)

// Library is what a device lists as its modules. Two that are not equal count
// as a change.
type Library interface {
	Schema(datastore string) *source.Schema
}

// Config describes a Gate.
type Config struct {
	// Recheck is the longest time between two reads.
	Recheck time.Duration
	// EachSample makes all data wait for a read that began after it arrived.
	EachSample bool
	// Trailing is how long data can trail an answer, if it comes by another way.
	Trailing time.Duration
	// Resyncs says that data which is dropped can be asked for again.
	Resyncs bool
}

// Verdict is what is known of the schema when a message passes.
type Verdict struct {
	// Library is the last that was read, or nil before the first.
	Library Library
	// Doubt says why Library is not confirmed, or is nil.
	Doubt error
	// Since is where Library took over from the one before. Earlier data may be
	// of either.
	Since Stamp
	// Known is when Library was found to differ from the one before, or zero. A
	// message up to there can still move Since.
	Known Stamp
	// Boundary is the last one up to the message, or zero.
	Boundary Stamp
}

// Gate holds the data of one device until its schema is known. It is safe for
// concurrent use.
type Gate struct {
	Clock
	config Config
	// doubted and hurried wake Run, progressed those who wait for an answer, and
	// changed those who have no message to pass.
	doubted, hurried, progressed, changed wake.Signal

	mu      sync.Mutex
	library Library
	// sign is the latest sign. Of those that no read has taken up yet, prompt says
	// that one was more than a Gap, and urgent that one cuts a backoff short.
	sign           Stamp
	prompt, urgent bool
	// answered is when the last read began that succeeded, and attempted the
	// last that has ended in any way.
	answered, attempted Stamp
	// failure is set while the Gate is lost, and stopped while Run has returned.
	failure error
	stopped bool
	// unwatched says that the device's announcements go unheard.
	unwatched bool
	change    change
}

// change places the last change of library among the messages.
type change struct {
	// It happened after before, and no later than after.
	before, after Stamp
	since         Stamp
	boundary      Stamp
	// departure is the first data since an answer that departed from the schema.
	departure Stamp
	// contentID is the last that was announced, first at announced and last at repeated.
	contentID           string
	announced, repeated Stamp
	// comparable says that the device has announced an id in the form that its library has.
	comparable bool
}

// New returns a Gate that holds all data until its first answer.
func New(c Config) *Gate { return &Gate{config: c} }

// Doubt takes a sign. Data from then on waits for a read that began later.
func (g *Gate) Doubt(sign Sign, at Stamp) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.sign = max(g.sign, at)
	if sign == Departure && g.change.departure <= g.answered {
		g.change.departure = at
	}
	if at < g.answered {
		return
	}
	g.prompt = g.prompt || sign != Gap
	g.doubted.Raise()
	if sign == Request || sign == Session {
		g.urgent = true
		g.hurried.Raise()
	}
}

// Boundary marks a place in the order of the data at which a change would have
// happened. If the next read finds one, what follows is of the new library.
func (g *Gate) Boundary(at Stamp) {
	// A silent change can follow a boundary, and this setting rules out any guess.
	if g.config.EachSample {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	c := &g.change
	c.boundary = max(c.boundary, at)
	if c.before < at && at < c.after {
		c.since = at
	}
}

// Announced takes the content-id of a notification. What follows it is of the
// library with that id.
func (g *Gate) Announced(contentID string, at Stamp) {
	g.mu.Lock()
	defer g.mu.Unlock()
	c := &g.change
	if !yangpush.SameContentID(contentID, c.contentID) {
		c.contentID, c.announced = contentID, at
	}
	c.repeated = at
	g.useAnnouncement()
}

func (g *Gate) useAnnouncement() {
	c := &g.change
	if g.library == nil || c.contentID == "" {
		return
	}
	same := yangpush.SameContentID(c.contentID, g.library.Schema("operational").ContentID)
	c.comparable = c.comparable || same
	switch {
	case same && c.announced >= c.before:
		c.since = min(c.since, c.announced)
	case !same && c.comparable && c.since <= c.repeated && c.repeated < c.after:
		// At the boundary the device still had another library.
		c.since = c.after
	}
}

// SetWatched says whether a subscription to library changes, which the device
// has once accepted, is working. While it is not, each sample is verified.
func (g *Gate) SetWatched(watched bool) {
	g.mu.Lock()
	missedSome := g.unwatched || !watched
	g.mu.Unlock()
	// The sign comes first, so that no data slips between the two.
	if missedSome {
		g.Doubt(Watch, g.Stamp())
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.unwatched = !watched
}

// Changed returns a channel that is closed when a Verdict would have another
// Library, or would gain or lose its Doubt.
func (g *Gate) Changed() <-chan struct{} { return g.changed.Next() }

// Arrived notes data, which is itself a sign where no other can be relied on.
func (g *Gate) Arrived(at Stamp) {
	g.mu.Lock()
	unwatched := g.unwatched
	g.mu.Unlock()
	if g.config.EachSample {
		g.Doubt(Sample, at)
	} else if unwatched {
		g.Doubt(Watch, at)
	}
}

// Admit is Arrived and then Wait.
func (g *Gate) Admit(ctx context.Context, arrival Stamp) (Verdict, error) {
	g.Arrived(arrival)
	return g.Wait(ctx, arrival)
}

// Wait returns once the signs up to a stamp have had their answer, or the Gate is lost.
func (g *Gate) Wait(ctx context.Context, at Stamp) (Verdict, error) {
	return g.await(ctx, at, func() (done bool, doubt error) {
		return g.failure != nil || g.covers(at), g.failure
	})
}

// Settle is Wait for a caller that has only one chance. It sits out a slow read,
// and has a Doubt only if a read has failed that began after the signs.
func (g *Gate) Settle(ctx context.Context, at Stamp) (Verdict, error) {
	return g.await(ctx, at, func() (done bool, doubt error) {
		if g.answered > at || g.failure == nil && g.covers(at) {
			return true, nil
		}
		return g.failure != nil && (g.stopped || g.attempted > min(g.sign, at)), g.failure
	})
}

// covers also accepts a read that began after the message but before a later
// sign. So one read serves a whole backlog, however fast signs come.
func (g *Gate) covers(at Stamp) bool { return g.answered > min(g.sign, at) }

// await calls decide with the lock held.
func (g *Gate) await(ctx context.Context, at Stamp, decide func() (done bool, doubt error)) (Verdict, error) {
	for {
		g.mu.Lock()
		done, doubt := decide()
		if done {
			v := Verdict{Library: g.library, Doubt: doubt, Since: g.change.since, Known: g.change.after}
			if g.change.boundary <= at {
				v.Boundary = g.change.boundary
			}
			g.mu.Unlock()
			return v, nil
		}
		progressed := g.progressed.Next()
		g.mu.Unlock()
		select {
		case <-progressed:
		case <-ctx.Done():
			return Verdict{}, context.Cause(ctx)
		}
	}
}
