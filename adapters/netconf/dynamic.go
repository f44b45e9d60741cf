package netconf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/inbox"
	"github.com/yangbridge/yangbridge/adapters/internal/payload"
	"github.com/yangbridge/yangbridge/adapters/internal/sample"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/pins"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/gateway/source"
)

const (
	// resyncPause keeps a device that spoils every sample from being asked without end.
	resyncPause = time.Second
	// silentGrace is added to the periods that a subscription may skip before it is renewed.
	silentGrace = 5 * time.Second
)

var errCompleted = errors.New("the subscription has completed")

// dynamic follows the notifications of a subscription that lives in a session.
type dynamic struct {
	*subscription
	// on is the session that the notifications come by.
	on    *session.Session
	id    uint32
	terms rpc.Terms
	sent  []pins.Entry
	note  string
	box   inbox.Inbox

	samples sample.Tracker
	patches sample.Patches
	// stale says that changes are missing, and resynced is when that was last cured.
	stale    bool
	resynced time.Time
	// heard is when the last message was taken, or the subscription began.
	heard time.Time
	// incomplete is when the device last left something out of an update.
	incomplete time.Time
}

func (s *subscription) newDynamic(period time.Duration) *dynamic {
	y := &dynamic{subscription: s, samples: sample.Tracker{Transport: sample.Session, Sink: s.sink, Trigger: source.OnChange, Period: period}}
	if period > 0 {
		y.samples.Trigger = source.Periodic
	}
	y.samples.Start(time.Now())
	y.patches.Restart()
	return y
}

func (s *subscription) dynamic(ctx context.Context, terms rpc.Terms, note string) error {
	defer s.watch.join(ctx, false)()
	y := s.newDynamic(terms.Period)
	y.note = note
	d := dialectOf(s.catalog)
	operation, err := y.request(ctx, d, terms)
	if err != nil {
		return err
	}
	end, err := y.start(ctx, d, operation)
	if err != nil {
		return s.refused(ctx, err, y.terms, y.sent)
	}
	defer end()
	// An upgrade before the watch began, or before the reply, has gone unheard.
	if err := s.recheck(ctx); err != nil {
		return err
	}
	return y.follow(ctx)
}

// start establishes the subscription, on a session of its own if that has hung before.
func (y *dynamic) start(ctx context.Context, d dialect, operation string) (end func(), err error) {
	y.on, err = y.caller.sessionFor(ctx, operation, y.takeAll)
	if err != nil {
		return nil, err
	}
	if y.on == y.session {
		y.id, end, err = y.establish(ctx, d, operation, &y.box)
		return end, err
	}
	reply, err := y.on.Call(ctx, operation)
	if err == nil {
		y.id, err = subscriptionID(reply)
	}
	if err != nil {
		y.caller.close()
		return nil, err
	}
	y.device.sessions.hangs.forget(operation)
	return y.caller.close, nil
}

// takeAll takes the notifications of a session that carries only this subscription.
func (y *dynamic) takeAll(body []byte, err error) { y.box.PutOrLose(y.hear(body, err, false)) }

func (y *dynamic) request(ctx context.Context, d dialect, terms rpc.Terms) (operation string, err error) {
	y.terms = terms
	if d == early {
		if len(terms.Filter) == 0 || terms.Datastore != "operational" && terms.Datastore != "running" {
			return "", source.Errorf(source.Unsupported, "the device's early YANG-Push takes only a path in the datastore operational or running")
		}
		prefixes, err := y.ownPrefixes(ctx)
		return rpc.EstablishEarly(terms, prefixes), err
	}
	var shape pins.Shape
	y.terms, y.sent, shape, err = y.pinned(ctx, terms, establishing, "input")
	y.state.TakesPins = shape.Takes() && terms.Stream == ""
	return rpc.Establish(y.terms), err
}

func (y *dynamic) follow(ctx context.Context) (err error) {
	y.state.Mode = string(Dynamic)
	y.report(source.Active, y.note)
	if y.terms.Stream != "" {
		y.samples.Sync()
	}
	y.heard = time.Now()
	timer := time.NewTimer(0)
	defer timer.Stop()
	for err == nil {
		select {
		case <-ctx.Done():
			err = ctx.Err()
		case <-y.on.Done():
			// What the device said last may be why.
			for m, ok := y.box.Next(); ok && err == nil; m, ok = y.box.Next() {
				err = y.receive(ctx, m)
			}
			err = cmp.Or(err, y.on.Err())
		case <-y.session.Done():
			err = y.session.Err()
		case <-y.changed:
			err = y.refresh(ctx)
		case repin := <-y.req.Repins:
			repin.Done <- y.repin(ctx, repin)
		case <-y.box.Ready():
			if m, ok := y.box.Next(); ok {
				err = y.receive(ctx, m)
			}
		case <-timer.C:
		}
		// A backlog must not pass for silence.
		if err == nil && y.box.Len() == 0 {
			err = y.tick(ctx, timer)
		}
	}
	if errors.Is(err, errCompleted) {
		return nil
	}
	return err
}

func (y *dynamic) tick(ctx context.Context, timer *time.Timer) error {
	now := time.Now()
	next := y.samples.Tick(now)
	if period := y.samples.Period; period > 0 && y.state.Phase == source.Active {
		// Some devices end a subscription without a word.
		limit := y.heard.Add(sample.SilentPeriods*period + silentGrace)
		if !now.Before(limit) {
			return fmt.Errorf("no update for %d periods of %s", sample.SilentPeriods, period)
		}
		next = sample.Earliest(next, limit)
	}
	if y.stale && y.state.Phase == source.Active {
		if at := y.resynced.Add(resyncPause); at.After(now) {
			next = sample.Earliest(next, at)
		} else if err := y.resync(ctx); err != nil {
			return err
		}
	}
	if !next.IsZero() {
		timer.Reset(next.Sub(now))
	}
	return nil
}

func (y *dynamic) receive(ctx context.Context, in inbox.Message) error {
	defer func() { y.heard = time.Now() }()
	switch {
	case in.Err != nil:
		y.monitor.Dropped("message-too-large", 1)
		return in.Err
	case in.Lost > 0:
		y.lose(in, in.Reason, in.Lost)
		return nil
	}
	if err := y.confirm(ctx, y.gate.Wait, in.Stamp); err != nil {
		return err
	}
	defer y.decoder.Rest()
	m, err := y.decoder.Read(ctx, in.Encoding, in.Body)
	switch {
	case errors.Is(err, payload.ErrSchemaUnavailable):
		return err
	case err != nil:
		y.monitor.Logger().Warn("dropping a message", "error", err)
		y.lose(in, "invalid-message", 1)
		return nil
	case m.Kind == yangpush.Update, m.Kind == yangpush.Change:
		defer y.on.Recycle(in.Body)
		return y.data(ctx, in, m)
	case m.Kind.IsEvent():
		return y.data(ctx, in, m)
	default:
		return y.stateChange(ctx, m)
	}
}

func (y *dynamic) data(ctx context.Context, in inbox.Message, m *yangpush.Message) error {
	if ok, err := y.vouch(ctx, y.gate.Admit, in.Stamp, in.Stamp); !ok {
		y.miss(in)
		return err
	}
	b := &y.decoder.Data.Batch
	b.Time = m.Time(in.Arrival)
	if m.Kind == yangpush.Update {
		y.patches.Restart()
		y.samples.Update(b, in.Arrival, 0)
	} else {
		if missing, _ := y.patches.Next(m.PatchID); missing > 0 {
			y.lose(in, "patch-gap", int(missing))
		}
		y.samples.Patch(b, in.Arrival)
	}
	y.noteIncomplete(in, m.Incomplete)
	return nil
}

// noteIncomplete calls the subscription partial while incomplete updates keep coming.
func (y *dynamic) noteIncomplete(in inbox.Message, incomplete bool) {
	recent := in.Arrival.Sub(y.incomplete) < sample.SilentPeriods*max(y.terms.Period, resyncPause)
	switch {
	case incomplete:
		y.incomplete, y.state.Partial = in.Arrival, recent
		y.lose(in, "incomplete-update", 1)
	case y.state.Partial && !recent:
		y.state.Partial = false
		y.sink.State(y.state)
	}
}

func (y *dynamic) lose(at inbox.Message, reason string, n int) {
	y.monitor.Dropped(reason, n)
	y.state.Lost += uint64(n)
	y.sink.State(y.state)
	y.miss(at)
}

// miss acts on data that the sink has not had. The next period cures that by itself.
func (y *dynamic) miss(at inbox.Message) {
	y.samples.Spoil(at.Arrival)
	y.stale = y.terms.Period == 0 && y.terms.Stream == ""
}

// resync asks for the whole state. If the device cannot, a new subscription brings it.
func (y *dynamic) resync(ctx context.Context) error {
	y.stale, y.resynced = false, time.Now()
	if dialectOf(y.catalog) == early {
		return errors.New("changes were lost, so the subscription is renewed")
	}
	y.samples.Expect(y.resynced)
	if _, err := y.on.Call(ctx, rpc.Resync(y.id)); err != nil {
		return source.Errorf(source.Unavailable, "changes were lost, so the subscription is renewed: %w", err)
	}
	return nil
}

func (y *dynamic) stateChange(ctx context.Context, m *yangpush.Message) error {
	switch m.Kind {
	case yangpush.Started, yangpush.Modified:
		if m.Kind == yangpush.Modified {
			y.samples.Expect(time.Time{})
		}
		if y.terms.Period > 0 && m.Period > 0 && y.state.Trigger == source.Periodic {
			y.state.Period, y.samples.Period = m.Period, m.Period
		}
		if err := y.announce(ctx, m.Modules); err != nil {
			return err
		}
		y.report(source.Active, y.note)
	case yangpush.Suspended:
		y.stale = y.stale || y.samples.AwaitsWholeState()
		y.samples.Abandon()
		y.report(source.Suspended, m.Reason)
	case yangpush.Resumed:
		y.samples.Expect(time.Time{})
		y.report(source.Active, y.note)
	case yangpush.Completed:
		y.samples.Sync()
		y.report(source.Completed, m.Reason)
		return errCompleted
	case yangpush.Terminated:
		y.report(source.Terminated, m.Reason)
		return terminated(m.Reason, y.sent, y.evidence())
	}
	return nil
}

// terminated explains a subscription-terminated. The gate has had it as a sign, so
// the pins have been judged by then.
func terminated(reason string, sent []pins.Entry, s *source.Schema) error {
	if violation := pins.Violation(reason, "", sent, s); violation != nil {
		return violation
	}
	return fmt.Errorf("the device terminated the subscription with %.80q", reason)
}

func (y *dynamic) repin(ctx context.Context, repin source.Repin) error {
	old := y.req.Pins
	y.req.Pins = repin.Pins
	terms, sent, _, err := y.pinned(ctx, y.terms, "modify-subscription", "input")
	if err == nil && terms.Pins != y.terms.Pins {
		_, err = y.on.Call(ctx, rpc.Modify(y.id, terms))
	}
	if err != nil {
		y.req.Pins = old
		return y.explain(err, terms, sent)
	}
	y.terms, y.sent = terms, sent
	return nil
}
