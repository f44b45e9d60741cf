package plan

import (
	"fmt"
	"slices"
	"time"
)

const (
	// gather is how long the pool waits for further changes before it plans.
	gather = 10 * time.Millisecond
	// patience is how long new demands wait for a call that has yet to deliver, so
	// that those which come meanwhile need only one more.
	patience = time.Second
	// tidyDelay is how long calls may ask for more than is needed. Clients often leave together.
	tidyDelay = time.Second
)

// kind is what the demands of one call have in common.
type kind struct {
	group, pins string
	part        uint64
	// alone is set for a demand that has no group.
	alone *Demand
}

func (d *Demand) kind() kind {
	k := kind{group: d.req.Group, part: d.part}
	if len(d.pins()) > 0 {
		k.pins = fmt.Sprint(d.pins())
	}
	if k.group == "" {
		k.alone = d
	}
	return k
}

func (c *call) hasPins(d *Demand) bool { return slices.Equal(c.pins, d.pins()) }

// plan finds a call for every demand, and replaces calls where fewer or narrower ones would do.
func (p *pool) plan() {
	now := time.Now()
	if slices.ContainsFunc(p.calls, func(c *call) bool { return c.yields }) {
		return
	}
	if now.Before(p.heldUntil) {
		p.planAt(p.heldUntil)
		return
	}
	var kinds []kind
	byKind := map[kind][]*Demand{}
	for _, d := range p.demands {
		if d.ctx.Err() != nil {
			continue
		}
		if d.homeless() {
			p.share(d)
		}
		p.endProbation(d, now)
		k := d.kind()
		if byKind[k] == nil {
			kinds = append(kinds, k)
		}
		byKind[k] = append(byKind[k], d)
	}
	untidy := false
	for _, k := range kinds {
		if p.planKind(byKind[k], now) {
			untidy = true
		}
	}
	if !untidy {
		p.untidySince = time.Time{}
	}
}

// planKind reports whether it has left some tidying for later.
func (p *pool) planKind(demands []*Demand, now time.Time) (untidy bool) {
	// Nobody is put on a call with a path that is not doing well.
	var ready []*Demand
	for _, d := range demands {
		if until := d.startingUntil(); now.Before(until) {
			if len(demands) > 1 || d.homeless() {
				p.planAt(until)
			}
			return false
		}
		if d.homeless() || d.next == nil && d.on.sound() {
			ready = append(ready, d)
		}
	}
	if slices.ContainsFunc(ready, (*Demand).homeless) {
		p.start(ready)
		return false
	}
	ready = slices.DeleteFunc(ready, func(d *Demand) bool {
		kept := now.Before(d.on.keptUntil)
		if kept {
			p.planAt(d.on.keptUntil)
		}
		return kept
	})
	if len(ready) == 0 || wellServed(ready) {
		return false
	}
	if p.untidySince.IsZero() {
		p.untidySince = now
	}
	regrouped := slices.ContainsFunc(ready, func(d *Demand) bool { return d.on.regrouped })
	if at := p.untidySince.Add(tidyDelay); now.Before(at) && !regrouped {
		p.planAt(at)
		return true
	}
	p.start(ready)
	return false
}

// startingUntil is the end of the patience for the demand's newest call, if that has yet to deliver.
func (d *Demand) startingUntil() time.Time {
	for _, c := range []*call{d.next, d.on} {
		if c != nil && !c.delivering {
			return c.began.Add(patience)
		}
	}
	return d.heldUntil
}

// wellServed reports whether demands of one kind are on one call, which asks for no more than they need.
func wellServed(demands []*Demand) bool {
	c := demands[0].on
	elsewhere := func(d *Demand) bool { return d.on != c }
	return !slices.ContainsFunc(demands, elsewhere) && c.hasPins(demands[0]) && slices.EqualFunc(c.paths, cover(demands), path.equal)
}

// share puts a demand on a call that has its path already, if there is one.
func (p *pool) share(d *Demand) {
	if d.req.Group == "" || d.part != 0 {
		return
	}
	for _, c := range p.calls {
		if !c.running() || c.group != d.req.Group || !c.hasPins(d) || !contain(c.paths, d.path) {
			continue
		}
		// The demand's own look at the library may have found what the call has yet to learn.
		if c.schema != nil && !d.sink.Expects(c.schema) {
			continue
		}
		if !c.delivering && time.Since(c.began) < patience {
			d.joinPart(c.demands[0])
			d.restart()
			c.add(d)
			d.hear(c, nil)
			return
		}
		if c.sound() && !d.hasData && d.borrow(c) {
			return
		}
	}
}

// borrow starts a demand on a call that has delivered, from the last values of a wider one.
func (d *Demand) borrow(c *call) (done bool) {
	for _, lender := range c.demands {
		if !lender.hasData || !lender.path.Contains(d.path.Path) {
			continue
		}
		values := lender.sink.Lend(d.path.Path)
		if values == nil {
			continue
		}
		d.restart()
		c.add(d)
		d.hear(c, values)
		d.joinPart(lender)
		d.due, d.latest = lender.due, lender.latest
		if lender.synced {
			d.takeSync()
		}
		return true
	}
	return false
}
