package plan

import (
	"context"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Sink takes the events of a Demand, one at a time.
type Sink interface {
	source.Sink
	// Restart says that the events which follow are of another call of
	// Source.Subscribe, whose schema vouches for nothing before it. A change of call
	// between two confirmed and equal schemas is not announced.
	Restart()
	// Expects reports whether a schema is the confirmed one by which the sink's clients were admitted.
	Expects(*source.Schema) bool
	// Lend returns a copy of the last values under a path, or nil unless all of them
	// are sure to be of the present schema.
	Lend(source.Path) *state.Store
	// Borrow takes such a copy as the first data.
	Borrow(*state.Store)
	// Ended comes last, with what Source.Subscribe would have returned. It may block.
	Ended(error)
}

// Demand is a request for one path. It lasts until its context ends, or its call does.
type Demand struct {
	ctx  context.Context
	sink Sink
	req  source.Request
	path path
	// placed is closed once pool is set, or direct for a demand that cannot be merged.
	placed  chan struct{}
	pool    *pool
	direct  *direct
	unwatch func() bool

	// The pool's lock guards the rest, with req.Pins, req.Group and req.Resumed.
	record
	// on is the call whose events the sink gets, and next the one that is to take over.
	on, next *call
	ended    bool
	// begun says that the sink has had events, and synced that it has had a Sync since its last Restart.
	begun, synced bool
	// inSample says that the sink has had the beginning of the call's present sample.
	inSample bool
	// skipping says that the call's first sample comes too soon after the last of the call before.
	skipping bool
	// due is when the next periodic sample is.
	due time.Time
	// latest is the time of the last data, as the Source gave it.
	latest int64
	// overlapped says that data has come since next was started.
	overlapped bool
	// lost counts the losses of all the demand's calls, while it was on them.
	lost uint64
	// yielded is the call that the demand has left to make room for its present one, or 0.
	yielded uint64
	// heldUntil puts off the demand's next call.
	heldUntil time.Time
	// company ends when a demand that failed together with this one is made again.
	company *company
}

// record is what a Demand passes on to the next attempt.
type record struct {
	// foretold is the group that the Source named beforehand, and found the one that it named afterwards.
	foretold, found string
	// part, unless it is 0, keeps the demand from those of other parts, until it has done well for its probation.
	part uint64
	// apartSince is when it was given the part, and hung says that a hang was why.
	apartSince time.Time
	hung       bool
	// splits counts the times that it has been given a part.
	splits int
	// failures counts the merged calls in a row that ended soon, for no reason that calls for a split.
	failures int
	// hasData says that the sink has last values.
	hasData bool
}

// NewDemand returns a Demand for Planner.Serve. last is the sink's previous one, which has ended, or nil.
func NewDemand(ctx context.Context, req source.Request, sink Sink, last *Demand) *Demand {
	d := &Demand{ctx: ctx, sink: sink, req: req, path: newPath(req.Path), placed: make(chan struct{})}
	if last != nil {
		d.record = last.record
	}
	// A path that fails alone may lack only room on the device.
	if !d.hung && time.Since(d.apartSince) > d.probation() {
		d.part = 0
	}
	return d
}

type company struct {
	ctx  context.Context
	wake context.CancelFunc
}

// Pause runs the wait before the attempt that follows an ended Demand. Demands that
// failed together stop waiting together, so that they make one call again.
func (d *Demand) Pause(ctx context.Context, wait func(context.Context)) {
	if d.company == nil {
		wait(ctx)
		return
	}
	together, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(d.company.ctx, stop)()
	wait(together)
	if ctx.Err() == nil {
		d.company.wake()
	}
}

func (d *Demand) homeless() bool { return d.on == nil && d.next == nil }

func (d *Demand) pins() []pin.Pin { return d.req.Pins }

// hear makes c the call whose events the sink gets, and tells it where that stands.
// values is the first data, or nil.
func (d *Demand) hear(c *call, values *state.Store) {
	d.on, d.next, d.inSample, d.skipping = c, nil, false, false
	if c.schema != nil {
		d.takeSchema(c.schema)
	}
	if values != nil {
		d.hasData = true
		d.sink.Borrow(values)
	}
	if c.accepted {
		d.takeState(c.state, 0)
	}
}

// restart comes before hear for a demand that has lost its call.
func (d *Demand) restart() {
	if d.begun {
		d.begun, d.synced = false, false
		d.sink.Restart()
	}
}

// canMove reports whether the sink can go from its call to the next with nothing to
// tell. first is the time of the next call's first data, or 0.
func (d *Demand) canMove(first int64) bool {
	old, next := d.on.schema, d.next.schema
	if old == nil || next == nil || !judge.Interchangeable(old, next) {
		return false
	}
	return d.next.period() > 0 || !d.isAheadOf(first)
}

// isAheadOf reports whether a state of that time may undo changes that the sink has
// had. A device's clock can be too coarse to order the two.
func (d *Demand) isAheadOf(first int64) bool {
	return first != 0 && (first < d.latest || first == d.latest && d.overlapped)
}

// keepPace decides on the first sample of a new call, so that the sink gets one a
// period however often its call changes. first is the time of that sample, or 0.
func (d *Demand) keepPace(period time.Duration, first int64, now time.Time) {
	if period == 0 || !d.synced {
		return
	}
	// A sample that was held up on its way looks due, and is not.
	early, spacing := d.due.Sub(now), time.Duration(first-d.latest)
	d.skipping = early > period/2 || spacing > 0 && spacing < period/2
	if !d.skipping {
		d.due = now.Add(period + min(max(early, 0), period/4))
	}
}

func (d *Demand) takeSchema(s *source.Schema) {
	d.begun = true
	d.sink.Schema(s)
}

func (d *Demand) takeState(s source.State, newlyLost uint64) {
	d.begun, d.req.Resumed = true, true
	d.lost += newlyLost
	s.Lost = d.lost
	d.sink.State(s)
}

func (d *Demand) takeSync() {
	d.skipping = false
	if !d.synced {
		d.begun, d.synced = true, true
		d.sink.Sync(0)
	}
}

// takeData may change b.Ends.
func (d *Demand) takeData(b *source.Batch) {
	if d.skipping {
		return
	}
	d.inSample = d.inSample || b.Begins
	// The end of a sample deletes what it lacks, so it is only for those who have had all of it.
	b.Ends = b.Ends && d.inSample
	d.inSample = d.inSample && !b.Ends
	if len(b.Edits) > 0 || b.Begins || b.Ends {
		d.begun, d.hasData, d.latest = true, true, b.Time
		d.overlapped = d.overlapped || len(b.Edits) > 0
		d.sink.Data(b)
	}
}
