package netconf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/publisher"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/configure"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// pusher has the configured subscriptions of one device, and their datagrams.
type pusher struct {
	Push
	mark   string
	runner *publisher.Runner

	// editing is full during each change to the device's configuration.
	editing chan struct{}
	// untidy says that the device may hold something of ours that is not live.
	untidy bool

	mu       sync.Mutex
	live     map[uint32]*configured
	stopped  bool
	unhandle func()
}

func newPusher(d *Device) (*pusher, error) {
	p := &pusher{Push: d.config.Push, editing: make(chan struct{}, 1), untidy: true, live: map[uint32]*configured{}}
	switch {
	case p.Receiver == nil:
		return nil, errors.New("configured mode needs a UDP-notif receiver")
	case !p.Advertise.IsValid() || p.Advertise.Addr().IsUnspecified() || p.Advertise.Port() == 0:
		return nil, errors.New("configured mode needs the address at which the device reaches the receiver")
	case !p.From.IsValid() || p.From.IsUnspecified():
		return nil, errors.New("configured mode needs the address that the device's notifications come from")
	}
	p.mark = configure.Mark(cmp.Or(p.Owner, p.Advertise.String()))
	if p.MayWrite == nil {
		p.MayWrite = func() error { return nil }
	}
	tracker, err := publisher.New(publisher.Config{
		Mode: string(Configured), Schemas: d.config.Schemas, YANGDirs: d.config.YANGDirs, Gate: d.gate, Missed: p.missed,
		Charset: d.sessions.options.Charset,
	})
	if err != nil {
		return nil, fmt.Errorf("yang-dirs: %w", err)
	}
	p.runner = publisher.NewRunner(tracker)
	return p, nil
}

func (p *pusher) start(m source.Monitor) {
	p.runner.Do(func(t *publisher.Tracker) { t.Monitor = m })
}

// run follows the datagrams until ctx ends.
func (p *pusher) run(ctx context.Context) {
	p.runner.Run(ctx)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stopped = true
	if p.unhandle != nil {
		p.unhandle()
	}
}

// listen takes the device's address at the receiver, once there is a subscriber.
func (p *pusher) listen() (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stopped {
		return errStopped
	}
	if p.unhandle == nil {
		p.unhandle, err = p.Receiver.Handle(p.From.Unmap(), p.runner)
	}
	return err
}

func (p *pusher) missed(id uint32) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if c := p.live[id]; c != nil {
		c.missed.Store(true)
		c.told.Raise()
	}
}

// edit waits for the turn to change the device's configuration.
func (p *pusher) edit() (done func()) {
	p.editing <- struct{}{}
	return func() { <-p.editing }
}

func (p *pusher) editor(ctx context.Context, l *link) (*configure.Editor, error) {
	c := l.catalog.Load()
	_, set := c.Module(rpc.Subscribed)
	if set == nil {
		return nil, source.Errorf(source.Unsupported, "the device has no YANG-Push")
	}
	shape, err := configure.ShapeOf(ctx, set)
	return &configure.Editor{Session: l.session, Catalog: c, Shape: shape, Mark: p.mark, MayWrite: p.MayWrite}, err
}

// keepTidy tidies at the start of a session, and then on a timer, which also finds unannounced ends.
func (p *pusher) keepTidy(ctx context.Context, l *link) {
	ticker := time.NewTicker(l.device.config.RecheckInterval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		p.tidy(ctx, l)
		select {
		case <-ctx.Done():
		case <-ticker.C:
			p.findEnded(ctx, l)
		}
	}
}

// findEnded asks the device about the on-change subscriptions. Where the notice of
// an end is lost, nothing else tells one of them from one that has no changes.
func (p *pusher) findEnded(ctx context.Context, l *link) {
	p.mu.Lock()
	onChange := maps.Clone(p.live)
	p.mu.Unlock()
	maps.DeleteFunc(onChange, func(_ uint32, c *configured) bool { return !c.onChange })
	if len(onChange) == 0 {
		return
	}
	ended, err := configure.Ended(ctx, l.session)
	if err != nil {
		l.monitor.Logger().Debug("reading the state of the subscriptions", "error", err)
	}
	for id, state := range ended {
		if c := onChange[id]; c != nil {
			c.noteEnd(source.State{Phase: source.Terminated, Reason: "configured-subscription-state " + state})
		}
	}
}

// tidy removes what a crash, a lost session or a refusal has left on the device.
func (p *pusher) tidy(ctx context.Context, l *link) {
	defer p.edit()()
	if !p.untidy {
		return
	}
	e, err := p.editor(ctx, l)
	if err == nil {
		_, err = p.sweep(ctx, e)
	}
	if err != nil && ctx.Err() == nil && l.session.Err() == nil {
		l.monitor.Logger().Warn("subscriptions may be left in the device's configuration", "receiver", p.mark, "error", err)
	}
}

// sweep returns the ids that were taken before it.
func (p *pusher) sweep(ctx context.Context, e *configure.Editor) ([]uint32, error) {
	p.mu.Lock()
	keep := slices.Collect(maps.Keys(p.live))
	p.mu.Unlock()
	inventory, err := e.Inventory(ctx)
	if removal := inventory.Removal(keep); err == nil && removal != "" {
		err = e.Apply(removal)
	}
	p.untidy = err != nil
	return append(inventory.Taken, keep...), err
}

// add writes the subscription under a free id, which it first claims from the tracker.
func (p *pusher) add(ctx context.Context, c *configured) error {
	// RFC 8639 keeps the lower half for configured subscriptions. People use small numbers.
	const lowest, choices = 10000, 50000
	defer p.edit()()
	e, sub := c.editor, &c.entry
	taken, err := p.sweep(ctx, e)
	if err != nil {
		return err
	}
	for sub.ID = lowest + rand.Uint32N(choices); slices.Contains(taken, sub.ID); {
		sub.ID++
	}
	p.mu.Lock()
	p.live[sub.ID] = c
	p.mu.Unlock()
	p.runner.Do(func(t *publisher.Tracker) {
		t.Refresh(ctx)
		t.Claim(sub.ID, sub.Period, c)
	})
	return e.Apply(e.Shape.Write(*sub, "create"))
}

// drop undoes add, whether or not that succeeded.
func (p *pusher) drop(l *link, id uint32) {
	p.runner.Do(func(t *publisher.Tracker) { t.Release(id) })
	p.mu.Lock()
	delete(p.live, id)
	p.mu.Unlock()
	done := p.edit()
	p.untidy = true
	done()
	// Not as a chore: a commit can take longer than a closing link waits.
	p.tidy(context.Background(), l)
}
