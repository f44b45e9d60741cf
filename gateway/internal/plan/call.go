package plan

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

var (
	errPartial     = source.Errorf(source.Unsupported, "the device leaves out some of what was asked")
	errNotRequired = errors.New("no path needs the request any more")
)

// call is one call of Source.Subscribe, and the Sink of it. The pool's lock guards it.
type call struct {
	pool   *pool
	id     uint64
	ctx    context.Context
	cancel context.CancelCauseFunc
	paths  []path
	group  string
	pins   []pin.Pin
	repins chan source.Repin
	began  time.Time

	// demands has those whose on or next it is. It is replaced and never changed, so
	// that a loop over it may remove some.
	demands []*Demand
	// router is for demands and schema, or nil until it is needed.
	router *router
	// last is the demand whose end has ended the call. It is told once the Source has returned.
	last *Demand

	schema   *source.Schema
	state    source.State
	accepted bool
	// delivering says that data or a Sync has come, and synced the latter.
	delivering, synced bool
	// soundSince is when the call last began to deliver all that it was asked, or zero.
	soundSince time.Time
	// keptUntil spares the call from being replaced for tidiness, which has just failed.
	keptUntil time.Time
	// regrouped says that the call has turned out to be of another group than its demands were planned in.
	regrouped bool
	// yields says that the call was ended to make room on the device.
	yields bool
}

func (c *call) running() bool { return c.ctx.Err() == nil }

func (c *call) sound() bool { return c.running() && !c.soundSince.IsZero() }

// period is 0 unless the call's samples go to clients as they come.
func (c *call) period() time.Duration {
	if c.state.Trigger != source.Periodic {
		return 0
	}
	return c.state.Period
}

// shared reports whether one demand's path could cause trouble for another's.
func (c *call) shared() bool {
	return len(c.paths) > 1 || slices.ContainsFunc(c.demands, func(d *Demand) bool { return !d.path.equal(c.paths[0]) })
}

func (c *call) add(d *Demand) { c.demands, c.router = append(slices.Clip(c.demands), d), nil }

// remove ends the call with its last demand.
func (c *call) remove(d *Demand) {
	c.demands = slices.DeleteFunc(slices.Clone(c.demands), func(other *Demand) bool { return other == d })
	c.router = nil
	if d.on == c {
		d.on = nil
	} else {
		d.next = nil
	}
	if len(c.demands) == 0 {
		c.cancel(errNotRequired)
	}
}

// evict is remove for a demand that goes on. A next call can only take over from a present one.
func (c *call) evict(d *Demand) {
	c.remove(d)
	if d.on == nil && d.next != nil {
		d.next.remove(d)
	}
}

// event runs with the pool's lock, unless the call has been ended. A sink may end
// its demand, and the Source must know of that when the event returns.
func (c *call) event(handle func()) {
	c.pool.lock()
	defer c.pool.unlock()
	if !c.running() {
		return
	}
	handle()
	for _, d := range c.demands {
		if d.ctx.Err() != nil {
			c.pool.withdraw(d)
		}
	}
}

// Schema implements source.Sink.
func (c *call) Schema(s *source.Schema) {
	c.event(func() {
		c.schema, c.router = s, nil
		for _, d := range c.demands {
			if d.on == c {
				d.takeSchema(s)
			}
		}
	})
}

// State implements source.Sink.
func (c *call) State(s source.State) {
	c.event(func() {
		if s.Partial && c.shared() {
			c.pool.disband(c)
		}
		if s.Group != "" && s.Group != c.group {
			c.regroup(s.Group)
		}
		newlyLost := s.Lost - min(c.state.Lost, s.Lost)
		c.state, c.accepted = s, true
		c.noteHealth()
		for _, d := range c.demands {
			if d.on == c {
				d.takeState(s, newlyLost)
			}
		}
	})
}

func (c *call) regroup(group string) {
	// A narrower path may be served in the way that was foretold.
	if len(c.paths) == 1 && c.shared() {
		c.pool.evictNarrower(c)
		c.pool.planSoon()
	}
	c.group = group
	for _, d := range c.demands {
		// If the demand was split from others, this is why.
		d.found, d.req.Group, d.part = group, group, 0
	}
	c.regrouped = true
}

func (c *call) noteHealth() {
	sound := c.delivering && c.state.Phase == source.Active && !c.state.Partial
	if !sound {
		c.soundSince = time.Time{}
	} else if c.soundSince.IsZero() {
		c.soundSince = time.Now()
		c.pool.planSoon()
	}
}

// Sync implements source.Sink.
func (c *call) Sync(uint32) {
	c.event(func() {
		c.takeOver(0)
		c.synced = true
		for _, d := range c.demands {
			d.takeSync()
		}
	})
}

// Data implements source.Sink. This is the hot path.
func (c *call) Data(b *source.Batch) {
	c.event(func() {
		c.pool.Received(len(b.Leaves))
		if c.synced && len(b.Edits) > 0 || !c.delivering {
			c.noteSample()
		}
		c.takeOver(b.Time)
		if !c.shared() && len(c.demands) == 1 {
			ends := b.Ends
			c.demands[0].takeData(b)
			b.Ends = ends
			return
		}
		parts := c.routes().divide(b)
		defer parts.release()
		for i, d := range c.demands {
			d.takeData(parts.partFor(i))
		}
	})
}

func (c *call) noteSample() {
	if period := c.period(); period > 0 {
		due := time.Now().Add(period)
		for _, d := range c.demands {
			if d.on == c {
				d.due = due
			}
		}
	}
}

func (c *call) routes() *router {
	if c.router == nil {
		paths := make([]source.Path, len(c.demands))
		for i, d := range c.demands {
			paths[i] = d.path.Path
		}
		c.router = newRouter(paths)
	}
	return c.router
}

// takeOver moves demands from their old calls, just before the first data. From
// then on, all the call's demands are on it.
func (c *call) takeOver(first int64) {
	if c.delivering {
		return
	}
	c.delivering = true
	now := time.Now()
	for _, d := range c.demands {
		d.yielded = 0
		switch {
		case d.next != c:
		case d.canMove(first):
			d.on.remove(d)
			d.hear(c, nil)
			d.keepPace(c.period(), first, now)
		default:
			c.remove(d)
			d.stay(now)
		}
	}
	c.noteHealth()
}
