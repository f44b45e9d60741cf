package netconf

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/publisher"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/configure"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/pins"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/wake"
)

const (
	// firstDatagram is how long a device has to send subscription-started.
	firstDatagram = 5 * time.Second
	// longestSilence is how long updates may be overdue before the subscription is
	// renewed, since the notice of its end can be lost. Renewing costs two commits.
	longestSilence = 30 * time.Second
	// longestSuspension is the same for one that is suspended, whose device is already short of something.
	longestSuspension = 2 * time.Minute
)

// configured is a subscription in the device's configuration. It is the sink
// that the tracker feeds, so the real sink is only called within Runner.Do.
type configured struct {
	*subscription
	pusher *pusher
	editor *configure.Editor
	entry  configure.Subscription
	sent   []pins.Entry
	note   string
	// onChange never changes, unlike entry.
	onChange bool
	// heard says that a datagram has come.
	heard bool

	// told is raised when the tracker has set ended, missed, overdue or suspended.
	told wake.Signal
	// ended is the state in which the device has ended the subscription.
	ended                      atomic.Pointer[source.State]
	missed, overdue, suspended atomic.Bool
}

func (p *pusher) subscribe(ctx context.Context, s *subscription, terms rpc.Terms, note string) (err error) {
	c := &configured{subscription: s, pusher: p, note: note, onChange: terms.Period == 0}
	c.editor, err = p.editor(ctx, s.link)
	if err != nil {
		return err
	}
	if err := errors.Join(c.editor.Shape.Check(terms), p.listen()); err != nil {
		return err
	}
	c.entry = configure.Subscription{
		Mark: p.mark, Receiver: p.Advertise, SourceInterface: p.SourceInterface, SourceAddress: p.SourceAddress, SourceVRF: p.SourceVRF,
	}
	defer s.watch.join(ctx, false)()
	if err := s.recheck(ctx); err != nil {
		return err
	}
	var shape pins.Shape
	c.entry.Terms, c.sent, shape, err = s.pinned(ctx, terms, "subscriptions", "subscription")
	if err != nil {
		return err
	}
	s.state.TakesPins = shape.Takes()
	pinnedFor := s.schema
	err = p.add(ctx, c)
	if err == nil {
		defer p.drop(s.link, c.entry.ID)
		return c.follow(ctx)
	}
	p.drop(s.link, c.entry.ID)
	// The tracker may have given a newer schema meanwhile, which would hide the change.
	s.schema = pinnedFor
	return s.refused(ctx, err, terms, c.sent)
}

func (c *configured) follow(ctx context.Context) (err error) {
	c.tellUnheard(source.Active, c.note)
	silence := time.After(firstDatagram)
	var resync, renewal, suspension <-chan time.Time
	for err == nil {
		told := c.told.Next()
		if state := c.ended.Load(); state != nil {
			return c.end(*state)
		}
		if c.missed.Swap(false) && c.onChange && resync == nil {
			resync = time.After(resyncPause)
		}
		renewal = timerWhile(c.overdue.Load(), renewal, longestSilence)
		suspension = timerWhile(c.suspended.Load(), suspension, longestSuspension)
		select {
		case <-told:
		case <-ctx.Done():
			err = ctx.Err()
		case <-c.session.Done():
			// The device may come back with other software, and nothing would say so.
			err = c.session.Err()
		case repin := <-c.req.Repins:
			repin.Done <- c.repin(ctx, repin)
		case <-silence:
			c.tellUnheard(source.Waiting, fmt.Sprintf("no datagram has come from %s: the device may be unable to reach the receiver address %s, or send from another source",
				c.pusher.From, c.pusher.Advertise))
		case <-renewal:
			err = errors.New("the updates have stopped, so the subscription is renewed")
		case <-suspension:
			err = errors.New("the device has not resumed the subscription, so it is renewed")
		case <-resync:
			resync = nil
			err = c.resync(ctx)
		}
	}
	return err
}

// timerWhile keeps a timer running for as long as something is so.
func timerWhile(so bool, running <-chan time.Time, d time.Duration) <-chan time.Time {
	switch {
	case !so:
		return nil
	case running == nil:
		return time.After(d)
	default:
		return running
	}
}

func (c *configured) tellUnheard(phase source.Phase, reason string) {
	c.pusher.runner.Do(func(*publisher.Tracker) {
		if !c.heard {
			c.state.Mode = string(Configured)
			c.report(phase, reason)
		}
	})
}

// resync asks for the whole state. RFC 8641 offers that only for dynamic
// subscriptions, so with most devices a new subscription has to bring it.
func (c *configured) resync(ctx context.Context) error {
	c.pusher.runner.Do(func(t *publisher.Tracker) { t.Resyncing(c.entry.ID, time.Now()) })
	if _, err := c.session.Call(ctx, rpc.Resync(c.entry.ID)); err != nil {
		return source.Errorf(source.Unavailable, "changes were lost, so the subscription is renewed")
	}
	return nil
}

func (c *configured) noteEnd(s source.State) {
	c.ended.CompareAndSwap(nil, &s)
	c.told.Raise()
}

func (c *configured) end(state source.State) (err error) {
	c.pusher.runner.Do(func(*publisher.Tracker) {
		c.report(state.Phase, state.Reason)
		if state.Phase != source.Completed {
			err = terminated(state.Reason, c.sent, c.schema)
		}
	})
	return err
}

func (c *configured) repin(ctx context.Context, repin source.Repin) (err error) {
	asked := subscription{link: c.link, req: c.req, catalog: c.link.catalog.Load()}
	c.pusher.runner.Do(func(*publisher.Tracker) { asked.schema = c.schema })
	asked.req.Pins = repin.Pins
	entry := c.entry
	var sent []pins.Entry
	entry.Terms, sent, _, err = asked.pinned(ctx, entry.Terms, "subscriptions", "subscription")
	if err == nil && entry.Pins != c.entry.Pins {
		done := c.pusher.edit()
		err = c.editor.Apply(c.editor.Shape.Write(entry, "replace"))
		done()
	}
	if err != nil {
		return asked.explain(err, entry.Terms, sent)
	}
	c.entry, c.sent = entry, sent
	return nil
}

// Schema implements source.Sink.
func (c *configured) Schema(s *source.Schema) {
	if c.session.Err() == nil {
		c.schema = s
		c.sink.Schema(s)
	}
}

// State implements source.Sink.
func (c *configured) State(s source.State) {
	c.heard, c.state.Mode, c.state.Lost = true, string(Configured), s.Lost
	overdue, suspended := s.Phase == source.Waiting, s.Phase == source.Suspended
	wasOverdue, wasSuspended := c.overdue.Swap(overdue), c.suspended.Swap(suspended)
	if overdue != wasOverdue || suspended != wasSuspended {
		c.told.Raise()
	}
	switch s.Phase {
	case source.Terminated, source.Completed:
		c.noteEnd(s)
	case source.Active:
		c.report(s.Phase, c.note)
	default:
		c.report(s.Phase, s.Reason)
	}
}

// Data implements source.Sink. Datagrams can outlast the session, but the
// subscription ends with it.
func (c *configured) Data(b *source.Batch) {
	if c.session.Err() == nil {
		c.sink.Data(b)
	} else if !b.Ends {
		c.monitor.Dropped(publisher.NoSchema, 1)
	}
}

// Sync implements source.Sink.
func (c *configured) Sync(stream uint32) {
	if c.session.Err() == nil {
		c.sink.Sync(stream)
	}
}
