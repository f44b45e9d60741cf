package feed

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/plan"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// start keeps feeds supplied until they end. They are planned together.
func (t *target) start(feeds ...*feed) {
	t.feeding.Add(len(feeds))
	t.feeding.Go(func() {
		demands := make([]*plan.Demand, len(feeds))
		for i, f := range feeds {
			demands[i] = f.beginAttempt()
		}
		t.planner.Serve(demands...)
	})
}

func (f *feed) beginAttempt() *plan.Demand {
	ctx, end := context.WithCancelCause(f.ctx)
	f.mu.Lock()
	defer f.mu.Unlock()
	bindings := bindingsOf(f.views)
	req := deviceRequest(f.request, bindings, f.target.passive)
	req.Resumed = f.established
	demand := plan.NewDemand(ctx, req, f, f.attempt.demand)
	f.attempt = attempt{
		ctx: ctx, end: end, demand: demand, began: time.Now(), connected: f.monitor.connected.Next(),
		path: req.Path, revisions: planPins(bindings),
	}
	f.noteSubscription()
	return demand
}

// noteSubscription comes before the events of another call of Source.Subscribe.
func (f *feed) noteSubscription() {
	f.subscribedAt = f.store.Clock()
	if f.staleness.doubt != nil {
		// The new subscription's schema says nothing of what the last one left in doubt.
		f.staleness.doubt.lastSign = f.subscribedAt
		f.noteSign()
	}
}

// Restart implements plan.Sink.
func (f *feed) Restart() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.noteSubscription()
	for _, st := range f.streams {
		st.synced = false
	}
}

// Ended implements plan.Sink. It makes the next attempt, or ends the feed.
func (f *feed) Ended(err error) {
	f.mu.Lock()
	last := f.attempt
	f.mu.Unlock()
	if last.ctx.Err() != nil {
		err = context.Cause(last.ctx)
	}
	last.end(nil)
	again := f.afterAttempt(err)
	if !again {
		f.target.feeding.Done()
		return
	}
	f.pauses.Lasted(time.Since(last.began))
	if !errors.Is(err, errRenew) {
		last.demand.Pause(f.ctx, func(ctx context.Context) { f.pauses.Wait(ctx, last.connected) })
	}
	f.target.planner.Serve(f.beginAttempt())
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
