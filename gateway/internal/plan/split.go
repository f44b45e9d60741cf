package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

const (
	// hangDoublings makes a hang count as several splits: it stops a session for a whole timeout.
	hangDoublings = 4
	// maxFailures is how often in a row a merged call may end within shortLife before
	// its paths are suspected. Some devices drop the session in place of a refusal.
	maxFailures = 3
	shortLife   = time.Minute
	// forgiving is the probations for which a call must have done well, beyond shortLife,
	// for earlier splits to be forgotten.
	forgiving = 4
	// removalTime is for a device to remove a subscription after its call has returned.
	removalTime = 100 * time.Millisecond
)

// ErrApart ends a read that the device does not serve together with others.
var ErrApart = errors.New("the device does not serve these paths in one request")

// disband takes from a running call the demands that its partial data may not be due to.
func (p *pool) disband(c *call) {
	if len(c.paths) > 1 {
		p.fail(c, errPartial)
	} else {
		p.evictNarrower(c)
	}
	p.planSoon()
}

// evictNarrower leaves a call for one path to the demands for just that path.
func (p *pool) evictNarrower(c *call) {
	narrower := p.ids.Add(1)
	for _, d := range c.demands {
		if d.path.equal(c.paths[0]) {
			d.setApart(c.id)
			continue
		}
		c.evict(d)
		if d.part != 0 {
			d.part = narrower
		}
	}
}

// fail takes all demands from a call, and ends those to which its error belongs.
// The error is nil if the call has completed.
func (p *pool) fail(c *call, err error) {
	once := p.key.trigger == source.Once
	// A call that has had no schema has not reached the device.
	if err != nil && len(c.paths) == 1 && c.shared() && !once && c.schema != nil {
		p.evictNarrower(c)
	}
	// A call that asks for what nobody wants any more may have failed for that.
	stale := !slices.EqualFunc(c.paths, cover(c.demands), path.equal)
	homeless, staying := c.dissolve()
	_, violated := errors.AsType[*pin.Violation](err)
	lasting := source.KindOf(err) != source.Unavailable
	switch {
	case source.KindOf(err) == source.Exhausted && len(c.paths) > 1 && len(staying) > 0 && staying[0].on.period() > 0:
		makeRoom(staying)
	case len(homeless) == 0:
		for _, d := range staying {
			d.stay(time.Now())
		}
	case violated && !once:
		p.endAll(slices.DeleteFunc(homeless, func(d *Demand) bool { return !c.hasPins(d) }), err)
	case err == nil, len(c.paths) == 1, once && !lasting:
		p.endAll(homeless, err)
	case once:
		p.endAll(homeless, fmt.Errorf("%w: %w", ErrApart, err))
	case errors.Is(err, context.DeadlineExceeded):
		p.logSplit(c, err)
		p.isolate(homeless)
	case slices.ContainsFunc(homeless, func(d *Demand) bool { return d.yielded != 0 }):
		p.logSplit(c, err)
		p.restore(homeless)
	case len(staying) > 0:
		p.logSplit(c, err)
		p.setAllApart(homeless)
	case stale && lasting:
	case lasting || c.failsOften(homeless):
		p.logSplit(c, err)
		p.halve(homeless)
	default:
		p.endAll(homeless, err)
	}
}

// dissolve returns the call's demands: those that are left with none, and those that are still on an older one.
func (c *call) dissolve() (homeless, staying []*Demand) {
	for _, d := range c.demands {
		if !c.soundSince.IsZero() && time.Since(c.soundSince) > shortLife+forgiving*d.probation() {
			d.splits = 0
		}
		c.evict(d)
		if d.on != nil {
			staying = append(staying, d)
		} else {
			homeless = append(homeless, d)
		}
	}
	return homeless, staying
}

func (c *call) failsOften(demands []*Demand) (often bool) {
	if c.schema == nil {
		return false
	}
	for _, d := range demands {
		d.failures++
		if time.Since(c.began) > shortLife {
			d.failures = 0
		}
		often = often || d.failures >= maxFailures
	}
	return often
}

func (p *pool) logSplit(c *call, err error) {
	p.Log.Info("asking for fewer paths at a time", "paths", len(c.paths), "first", c.paths[0].text, "error", err)
}

func (p *pool) endAll(demands []*Demand, err error) {
	var together *company
	if len(demands) > 1 {
		together = new(company)
		together.ctx, together.wake = context.WithCancel(context.Background())
	}
	for _, d := range demands {
		d.company = together
		p.end(d, err)
	}
}

func (p *pool) setAllApart(demands []*Demand) {
	part := p.ids.Add(1)
	for _, d := range demands {
		d.setApart(part)
	}
}

// halve finds one bad path among many, or the most that a device takes, in few requests.
func (p *pool) halve(demands []*Demand) {
	slices.SortFunc(demands, func(a, b *Demand) int { return cmp.Compare(a.path.text, b.path.text) })
	p.setAllApart(demands[:len(demands)/2])
	p.setAllApart(demands[len(demands)/2:])
}

// isolate is for a hang, where each halving would take a timeout.
func (p *pool) isolate(demands []*Demand) {
	for _, d := range demands {
		d.setApart(p.ids.Add(1))
		d.splits, d.hung = max(d.splits, hangDoublings), true
	}
}

// makeRoom ends calls before their successor begins, for a device that has no room
// for both. Only periodic samples can go on after that with nothing lost.
func makeRoom(demands []*Demand) {
	for _, d := range demands {
		c := d.on
		c.remove(d)
		c.yields, d.yielded = !c.running(), c.id
	}
}

// restore undoes makeRoom. The room goes first to those who had it.
func (p *pool) restore(demands []*Demand) {
	newcomers := p.ids.Add(1)
	for _, d := range demands {
		d.setApart(cmp.Or(d.yielded, newcomers))
		if d.yielded == 0 {
			d.heldUntil = time.Now().Add(patience)
		}
		d.yielded = 0
	}
}
