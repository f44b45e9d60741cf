package feed

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/backoff"
)

// run keeps the device subscription up until the feed ends.
func (f *feed) run() {
	var pauses backoff.Backoff
	for {
		began, connected := time.Now(), f.monitor.connected.Next()
		err := f.subscribe()
		again := f.afterAttempt(err)
		if !again {
			return
		}
		pauses.Lasted(time.Since(began))
		if !errors.Is(err, errRenew) {
			pauses.Wait(f.ctx, connected)
		}
	}
}

func (f *feed) subscribe() error {
	ctx, end := context.WithCancelCause(f.ctx)
	defer end(nil)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	f.mu.Lock()
	req := deviceRequest(f.request, bindingsOf(f.views), f.target.passive)
	req.Repins, req.Resumed = f.repins, f.established
	f.attempt = attempt{ctx: ctx, end: end, path: req.Path, pins: req.Pins, revisions: planPins(bindingsOf(f.views))}
	f.subscribedAt = f.store.Clock()
	if f.staleness.doubt != nil {
		// The new subscription's schema says nothing of what the last one left in doubt.
		f.staleness.doubt.lastSign = f.subscribedAt
		f.noteSign()
	}
	f.mu.Unlock()
	err := f.target.Source.Subscribe(ctx, req, f)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// afterAttempt tells the views why an attempt ended, and reports whether to make another.
func (f *feed) afterAttempt(err error) (again bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	violation, violated := errors.AsType[*pin.Violation](err)
	if violated && slices.Contains(f.attempt.revisions, violation.Pin) {
		// The pin was only a plan's. The device's library will say what its clients can still get.
		err, violated = source.Errorf(source.Unavailable, "the device no longer takes %s", violation.Pin), false
	}
	var refused []*view
	if violated {
		refused = f.viewsThatPin(violation.Pin.Module)
	}
	lasting := source.KindOf(err) != source.Unavailable
	switch {
	case f.ctx.Err() != nil:
		f.end(errClosed)
		return false
	case len(refused) > 0:
		for _, v := range refused {
			v.refuse(violation)
		}
	case errors.Is(err, errRenew):
	case f.target.passive && err == nil:
		err = errors.New("the source has stopped")
	case f.target.passive && lasting:
		f.endViews(err)
	case err == nil, violated, lasting, !f.established:
		f.end(err)
		return false
	}
	f.interrupt(err)
	return true
}

func (f *feed) viewsThatPin(module string) (views []*view) {
	for _, v := range f.views {
		if slices.ContainsFunc(v.binding.Pins(), func(p pin.Pin) bool { return p.Module == module }) {
			views = append(views, v)
		}
	}
	return views
}

// interrupt makes the views wait for the next attempt.
func (f *feed) interrupt(err error) {
	last := f.down
	if st := f.streams[0]; st != nil && !f.target.passive {
		last = &st.State
	}
	down := &source.State{Phase: source.Waiting, Reason: err.Error()}
	if last != nil {
		down.Mode, down.Trigger, down.Period = last.Mode, last.Trigger, last.Period
	}
	if errors.Is(err, errRenew) {
		down.Phase, down.Reason = source.Active, ""
	} else if f.down == nil {
		f.target.Log.Warn("subscription interrupted", "path", f.request.Path.String(), "error", err)
	}
	f.down = down
	clear(f.streams)
	for _, v := range f.views {
		v.synced = false
		v.refresh()
	}
}

func (f *feed) end(err error) {
	f.ended = cmp.Or(err, errors.New("the subscription has just completed"))
	f.retire()
	f.endViews(err)
}
