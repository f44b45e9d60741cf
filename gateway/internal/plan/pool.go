package plan

import (
	"context"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/gateway/source"
)

// poolKey is what a demand cannot change, and must share with those that it is merged with.
type poolKey struct {
	datastore string
	trigger   source.Trigger
	period    time.Duration
}

// pool is the demands of one poolKey, and their calls.
type pool struct {
	*Planner
	key poolKey
	// users counts the demands that have not ended. Planner.mu guards it.
	users int

	// turn is the lock, which is full while it is held. It guards the rest, and is held
	// while a sink is called. That can wait for the device, so it is no mutex.
	turn    chan struct{}
	demands []*Demand
	calls   []*call
	// timer plans at alarm, unless that is zero.
	timer *time.Timer
	alarm time.Time
	// heldUntil puts off all new calls.
	heldUntil time.Time
	// untidySince is when the calls were first found to ask for more than is needed, or zero.
	untidySince time.Time
}

func (p *pool) lock()   { p.turn <- struct{}{} }
func (p *pool) unlock() { <-p.turn }

// planAt makes sure that the pool plans at that time or sooner.
func (p *pool) planAt(at time.Time) {
	if !p.alarm.IsZero() && !at.Before(p.alarm) {
		return
	}
	p.alarm = at
	if p.timer != nil {
		p.timer.Reset(time.Until(at))
		return
	}
	p.timer = time.AfterFunc(time.Until(at), func() {
		p.lock()
		defer p.unlock()
		p.alarm = time.Time{}
		p.plan()
	})
}

// planSoon follows a change that may call for other calls. A lone demand needs no timer.
func (p *pool) planSoon() {
	if len(p.demands) == 0 {
		return
	}
	if d := p.demands[0]; len(p.demands) > 1 || d.on == nil || d.on.shared() || d.part != 0 || !d.on.hasPins(d) {
		p.planAt(time.Now().Add(gather))
	}
}

func (p *pool) add(demands []*Demand) {
	p.lock()
	defer p.unlock()
	for _, d := range demands {
		p.demands = append(p.demands, d)
		d.unwatch = context.AfterFunc(d.ctx, func() {
			p.lock()
			defer p.unlock()
			p.withdraw(d)
		})
	}
	// Those that are made again come one by one, but all at about the same time.
	if demands[0].req.Resumed {
		p.planAt(time.Now().Add(gather))
	} else {
		p.plan()
	}
}

// withdraw ends a demand whose context has.
func (p *pool) withdraw(d *Demand) {
	if d.ended {
		return
	}
	c := d.on
	p.forget(d)
	if c == nil || c.running() || !slices.Contains(p.calls, c) {
		p.tell(d, context.Cause(d.ctx))
		return
	}
	// The device may have room for the next attempt only once this one is removed.
	c.last = d
}

// end takes a demand out of the pool, and tells its sink why.
func (p *pool) end(d *Demand, err error) {
	p.forget(d)
	p.tell(d, err)
}

func (p *pool) tell(d *Demand, err error) { p.Go(func() { d.sink.Ended(err) }) }

func (p *pool) forget(d *Demand) {
	d.ended = true
	d.unwatch()
	if d.next != nil {
		d.next.remove(d)
	}
	if c := d.on; c != nil {
		c.keptUntil = time.Time{}
		c.remove(d)
	}
	p.demands = slices.DeleteFunc(p.demands, func(other *Demand) bool { return other == d })
	if len(p.demands) == 0 && p.timer != nil {
		p.timer.Stop()
		p.alarm = time.Time{}
	}
	p.planSoon()
	p.leave(p)
}

// start makes a call for demands of one kind.
func (p *pool) start(demands []*Demand) {
	req := demands[0].req
	c := &call{pool: p, id: p.ids.Add(1), paths: cover(demands), group: req.Group, pins: req.Pins, began: time.Now(), demands: demands}
	c.ctx, c.cancel = context.WithCancelCause(context.Background())
	c.repins = make(chan source.Repin)
	req.Path, req.Repins, req.Resumed = c.paths[0].Path, c.repins, false
	if len(c.paths) > 1 {
		req.Path = nil
		for _, covering := range c.paths {
			req.Paths = append(req.Paths, covering.Path)
		}
	}
	for _, d := range demands {
		req.Resumed = req.Resumed || d.req.Resumed && d.path.equal(c.paths[0])
		if d.on != nil {
			d.next, d.overlapped = c, false
			continue
		}
		d.restart()
		d.hear(c, nil)
	}
	p.calls = append(p.calls, c)
	p.Go(func() {
		err := p.subscribe(c.ctx, req, c)
		p.lock()
		defer p.unlock()
		p.finish(c, err)
	})
}

func (p *pool) finish(c *call, err error) {
	c.cancel(errNotRequired)
	p.calls = slices.DeleteFunc(p.calls, func(other *call) bool { return other == c })
	if c.last != nil {
		p.tell(c.last, context.Cause(c.last.ctx))
	}
	if c.yields {
		p.heldUntil = time.Now().Add(removalTime)
	}
	if len(c.demands) > 0 {
		p.fail(c, err)
	}
	p.planSoon()
}
