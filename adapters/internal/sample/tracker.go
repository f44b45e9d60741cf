// Package sample works out what YANG-Push leaves unsaid, for every mode: where
// a sample ends, what has gone from it, and whether a patch is missing.
//
// A sample can be several messages, and nothing marks the last. So a Tracker
// gathers push-updates into a window, and closes that once it is sure to hold a
// whole sample. What the subscription has not mentioned in it is then deleted.
package sample

import (
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/gateway/source"
)

const (
	// SilentPeriods is how many periods a subscription may skip and still be alive.
	SilentPeriods = 3
	// MaxPublishers bounds the line cards that are told apart in one subscription.
	MaxPublishers = 256
	// longestPause is more than routers pause inside one sample, which is up to 1.6 s.
	longestPause = 2 * time.Second
	// longestInitial ends the initial state of datagrams that never go quiet.
	longestInitial = 30 * time.Second
)

// Transport is how a subscription's messages come.
type Transport struct {
	// quiet ends the initial state. Too early a sync costs little.
	quiet time.Duration
	// settle closes a window. Too early a close deletes what is still there.
	settle time.Duration
	// lossy says that silence may be loss.
	lossy bool
}

// The transports.
var (
	Session = Transport{quiet: 500 * time.Millisecond, settle: longestPause}
	// Datagrams settle only after reassembly has given up, so that a loss is
	// known before anything is deleted.
	Datagrams = Transport{quiet: longestPause, settle: 6 * time.Second, lossy: true}
)

// Tracker follows the samples of one subscription. It is given the time.
type Tracker struct {
	Transport Transport
	// Sink may be nil. It gets everything under the number Stream.
	Sink   source.Sink
	Stream uint32
	// Trigger is Preferred while it is not known, and nothing is then deleted.
	Trigger source.Trigger
	Period  time.Duration

	synced bool
	// waiting is when the wait for the initial state began.
	waiting time.Time
	// updated is when the latest push-update came, and spoiled the latest loss.
	updated, spoiled time.Time
	// patched says that a patch has come since that push-update.
	patched bool
	// expected says that the first push-update from expectedFrom on begins a sample.
	expected     bool
	expectedFrom time.Time
	// scattered says that the parts of a sample come too far apart for silence to end it.
	scattered bool

	window window
	// publishers are those that the subscription has had. The first
	// window.present of them have been heard in the window.
	publishers []uint32
	marker     source.Batch
}

type window struct {
	open bool
	// aligned says that it began where a sample does.
	aligned bool
	// covered is the time that it spans, with no pause counted as more than a period.
	covered time.Duration
	present int
	// time is the device's, for the deletes.
	time int64
}

// Start says that the subscription has begun, so that its initial state is due.
func (t *Tracker) Start(now time.Time) {
	t.waiting = now
	t.Expect(time.Time{})
}

// Expect says that the first push-update to arrive from then on begins the whole state.
func (t *Tracker) Expect(from time.Time) {
	t.window.open = false
	t.expected, t.expectedFrom = true, from
}

// Abandon gives up the window, as when the terms have changed.
func (t *Tracker) Abandon() { t.window.open = false }

// Spoil says that data may be missing, so that absence from the window proves nothing.
func (t *Tracker) Spoil(now time.Time) {
	t.window.open, t.spoiled = false, now
	if !now.Before(t.expectedFrom) {
		t.expected = false
	}
}

// Begun reports whether a push-update has come.
func (t *Tracker) Begun() bool { return !t.updated.IsZero() }

// AwaitsInitialState reports whether that is due, and none of it has come.
func (t *Tracker) AwaitsInitialState() bool { return t.expected && !t.Begun() }

// AwaitsWholeState reports whether the window of an on-change subscription is
// open. If that is given up, only a resync opens another.
func (t *Tracker) AwaitsWholeState() bool { return t.Period == 0 && t.window.open }

// Synced reports whether the initial state has ended.
func (t *Tracker) Synced() bool { return t.synced }

// Update delivers the data of a push-update.
func (t *Tracker) Update(b *source.Batch, arrival time.Time, publisher uint32) {
	if !t.Begun() {
		t.waiting = arrival
	} else if t.Period > 0 {
		t.advance(arrival.Sub(t.updated), b.Time)
	}
	aligned := t.beginsSample(arrival)
	if t.Period > 0 {
		b.Begins = !t.window.open
	} else {
		b.Begins = aligned && t.Trigger == source.OnChange
	}
	if b.Begins {
		t.window = window{open: true, aligned: aligned}
	}
	if !arrival.Before(t.expectedFrom) {
		t.expected = false
	}
	t.attend(publisher)
	t.updated, t.patched, t.window.time = arrival, false, b.Time
	t.deliver(b)
}

// advance takes the pause before a periodic update.
func (t *Tracker) advance(pause time.Duration, deviceTime int64) {
	w, period := &t.window, t.Period
	if t.Transport.lossy && pause > period*3/2 {
		w.open = false
	}
	if pause >= t.Transport.settle && pause < period*3/4 {
		t.scattered = true
	}
	// Two periods hold a whole sample from each line card, wherever they begin.
	// The eighth allows for one that is a little early.
	w.covered += min(pause, period)
	if w.open && w.covered >= 2*period-period/8 {
		w.time = deviceTime
		t.scattered = t.scattered || pause < t.Transport.settle
		t.close()
	} else if pause >= period/2 {
		t.Sync()
	}
}

// beginsSample reports whether a push-update is the first of its sample. One that
// nobody asked for is too, after a silence: a publisher may resync by itself.
func (t *Tracker) beginsSample(arrival time.Time) bool {
	if t.expected {
		return !arrival.Before(t.expectedFrom)
	}
	silence := t.Transport.settle
	if t.patched {
		silence = longestPause
	}
	// With no message before it, it may be the tail of one that began unheard.
	heardBefore := t.Begun() || t.patched
	return heardBefore && arrival.Sub(t.updated) >= silence && arrival.Sub(t.spoiled) >= t.Transport.settle
}

func (t *Tracker) attend(publisher uint32) {
	at := slices.Index(t.publishers, publisher)
	if at < 0 && len(t.publishers) < MaxPublishers {
		at = len(t.publishers)
		t.publishers = append(t.publishers, publisher)
	}
	if present := &t.window.present; at >= *present {
		t.publishers[at], t.publishers[*present] = t.publishers[*present], publisher
		*present++
	}
}

// Patch delivers the data of a push-change-update.
func (t *Tracker) Patch(b *source.Batch, arrival time.Time) {
	t.patched = true
	if t.waiting.IsZero() {
		t.waiting = arrival
	}
	t.deliver(b)
	// In a session, a change ends the initial state or shows that there is none.
	// Line cards send datagrams side by side, so there it shows only the latter.
	if !t.Transport.lossy || !t.Begun() && !t.expected {
		t.Sync()
	}
}

// Sync ends the initial state, if that has not happened yet.
func (t *Tracker) Sync() {
	if t.synced {
		return
	}
	t.synced = true
	if t.Sink != nil {
		t.Sink.Sync(t.Stream)
	}
}

func (t *Tracker) close() {
	t.window.open = false
	t.marker = source.Batch{Time: t.window.time, Ends: true}
	t.deliver(&t.marker)
	t.Sync()
}

func (t *Tracker) deliver(b *source.Batch) {
	if t.Sink != nil {
		b.Stream = t.Stream
		t.Sink.Data(b)
	}
}

// Tick does what silence until now calls for. It returns when to call it again,
// or zero if only a message can make anything due.
func (t *Tracker) Tick(now time.Time) (next time.Time) {
	if at := t.syncTime(); at.After(now) {
		next = at
	} else if !at.IsZero() {
		t.Sync()
	}
	if at := t.closeTime(); at.After(now) {
		next = Earliest(next, at)
	} else if !at.IsZero() {
		t.close()
	}
	return next
}

func (t *Tracker) syncTime() (at time.Time) {
	if t.synced {
		return at
	}
	quiet, longest := t.Transport.quiet, longestInitial
	if t.Period > 0 {
		quiet, longest = min(quiet, t.Period/2), t.Period
	}
	if t.Begun() {
		at = t.updated.Add(quiet)
	}
	// An on-change subscription gets no second chance at an initial state that is lost.
	if t.Transport.lossy && !t.waiting.IsZero() && (t.Begun() || t.Trigger == source.OnChange) {
		at = Earliest(at, t.waiting.Add(longest))
	}
	return at
}

func (t *Tracker) closeTime() time.Time {
	w := &t.window
	whole := w.open && w.aligned && w.present == len(t.publishers)
	if !whole || t.Period > 0 && (t.Transport.lossy || t.Period <= t.Transport.settle || t.scattered) {
		return time.Time{}
	}
	return t.updated.Add(t.Transport.settle)
}

// Earliest returns the earlier of two times, of which zero stands for never.
func Earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
