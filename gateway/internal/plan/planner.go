package plan

import (
	"context"
	"log/slog"
	"reflect"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/yangbridge/yangbridge/gateway/source"
)

// Config is what a Planner needs.
type Config struct {
	Source source.Source
	Log    *slog.Logger
	// Go starts a goroutine that the owner waits for.
	Go func(func())
	// Calls counts the calls of Source.Subscribe in progress.
	Calls prometheus.Gauge
	// Received counts the leaves that the Source delivers.
	Received func(leaves int)
}

// Planner serves the demands on one Source.
type Planner struct {
	Config
	// merger is nil if the Source must get each demand as it is.
	merger source.Merger
	// ids numbers calls and parts.
	ids atomic.Uint64

	mu    sync.Mutex
	pools map[poolKey]*pool
}

// New returns a Planner. It has no goroutine of its own.
func New(c Config) *Planner {
	p := &Planner{Config: c}
	if m, ok := c.Source.(source.Merger); ok && reflect.ValueOf(m).Comparable() && m.Merger() == c.Source {
		p.merger = m
	}
	return p
}

// Merges reports whether the Source takes merged requests.
func (p *Planner) Merges() bool { return p.merger != nil }

// Serve plans for demands together. It returns before they end, but may wait for the device.
func (p *Planner) Serve(demands ...*Demand) {
	batches := map[poolKey][]*Demand{}
	for _, d := range demands {
		d.foretell(p.merger)
		key := poolKey{d.req.Datastore, d.req.Trigger, d.req.Period}
		if p.merger == nil || d.req.EventStream != "" || key.trigger == source.Once && len(demands) == 1 {
			p.serveAlone(d)
		} else {
			batches[key] = append(batches[key], d)
		}
	}
	for key, batch := range batches {
		into := p.enter(key, len(batch))
		for _, d := range batch {
			d.pool = into
			if key.trigger == source.Once {
				d.req.Pins = nil // A read has none on the device.
			}
			close(d.placed)
		}
		into.add(batch)
	}
}

// foretell finds the demand's group. What the last attempt found holds while the Source foretells the same.
func (d *Demand) foretell(m source.Merger) {
	if m == nil || d.req.EventStream != "" {
		return
	}
	group := m.Group(d.ctx, d.req)
	if group != "" && group != d.foretold {
		d.foretold, d.found = group, group
	}
	d.req.Group = d.found
}

// enter returns the pool for some demands, each of which must leave it.
func (p *Planner) enter(key poolKey, demands int) *pool {
	p.mu.Lock()
	defer p.mu.Unlock()
	into := p.pools[key]
	if into == nil {
		into = &pool{Planner: p, key: key, turn: make(chan struct{}, 1)}
	}
	into.users += demands
	// A read that began earlier could miss a change that the client just made.
	if key.trigger != source.Once {
		if p.pools == nil {
			p.pools = map[poolKey]*pool{}
		}
		p.pools[key] = into
	}
	return into
}

func (p *Planner) leave(from *pool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	from.users--
	if from.users == 0 {
		delete(p.pools, from.key)
	}
}

func (p *Planner) subscribe(ctx context.Context, req source.Request, sink source.Sink) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if _, passive := p.Source.(source.Passive); !passive {
		p.Calls.Inc()
		defer p.Calls.Dec()
	}
	return p.Source.Subscribe(ctx, req, sink)
}

// serveAlone gives a demand a call of its own, outside any pool.
func (p *Planner) serveAlone(d *Demand) {
	d.direct = &direct{Sink: d.sink, received: p.Received, repins: make(chan source.Repin), pins: d.pins()}
	req := d.req
	req.Group, req.Repins = "", d.direct.repins
	close(d.placed)
	p.Go(func() { d.sink.Ended(p.subscribe(d.ctx, req, d.direct)) })
}
