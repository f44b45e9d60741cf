package feed

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/backoff"
)

// errRenew asks for a new device subscription at once.
var errRenew = errors.New("the schema has changed")

// feed is one device subscription, and the Sink of it.
type feed struct {
	hub     *Hub
	key     string
	request source.Request
	ctx     context.Context
	cancel  context.CancelFunc
	repins  chan source.Repin
	// Hub.mu guards these.
	users   int
	started bool

	// binding is held while views are judged, which can wait for the device.
	binding sync.Mutex
	schema  *source.Schema

	mu    sync.Mutex
	store state.Store
	// views is replaced and never changed, so that a loop over it may end views.
	views   []*view
	streams map[uint32]*stream
	ages    ages
	attempt attempt
	// established says that the device has accepted the subscription before.
	established bool
	// down says why there is no device subscription at present.
	down  *source.State
	ended error
}

// attempt is one call of Source.Subscribe.
type attempt struct {
	ctx  context.Context
	end  context.CancelCauseFunc
	pins []pin.Pin
	// began is the store's clock. Older values may no longer hold.
	began uint64
}

func (f *feed) run() {
	var pauses backoff.Backoff
	for {
		began, reconnected := time.Now(), f.hub.reconnected.Next()
		err := f.subscribe()
		if !f.recover(err) {
			return
		}
		pauses.Lasted(time.Since(began))
		if !errors.Is(err, errRenew) {
			pauses.Wait(f.ctx, reconnected)
		}
	}
}

func (f *feed) subscribe() error {
	ctx, end := context.WithCancelCause(f.ctx)
	defer end(nil)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	req := f.request
	f.mu.Lock()
	req.Pins, req.Repins = devicePins(bindingsOf(f.views)), f.repins
	f.attempt = attempt{ctx: ctx, end: end, pins: req.Pins, began: f.store.Clock()}
	f.mu.Unlock()
	err := f.hub.Source.Subscribe(ctx, req, f)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// recover tells the views why an attempt ended, and reports whether to make another.
func (f *feed) recover(err error) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	violation, violated := errors.AsType[*pin.Violation](err)
	kind := source.KindOf(err)
	switch {
	case f.ctx.Err() != nil:
		return f.end(errClosed)
	case violated && f.endPinned(violation):
	case err == nil && f.hub.passive:
		err = errors.New("the source has stopped")
	case f.hub.passive && kind != source.Unavailable:
		f.endViews(err)
	case err == nil, violated, !f.established, kind != source.Unavailable:
		return f.end(err)
	}
	down := &source.State{Phase: source.Waiting, Reason: err.Error()}
	if last := f.streams[0]; last != nil && !f.hub.passive {
		down.Mode, down.Trigger, down.Period = last.Mode, last.Trigger, last.Period
	} else if f.down != nil {
		down.Mode, down.Trigger, down.Period = f.down.Mode, f.down.Trigger, f.down.Period
	}
	if errors.Is(err, errRenew) {
		down.Phase, down.Reason = source.Active, ""
	} else if f.down == nil {
		f.hub.Log.Warn("subscription interrupted", "path", f.request.Path.String(), "error", err)
	}
	f.down = down
	clear(f.streams)
	for _, v := range f.views {
		v.synced = false
		v.refresh()
	}
	return true
}

// endPinned ends the views that hold a pin which the device has refused.
func (f *feed) endPinned(violation *pin.Violation) (found bool) {
	for _, v := range f.views {
		if slices.ContainsFunc(v.binding.Pins(), func(p pin.Pin) bool { return p.Module == violation.Pin.Module }) {
			v.end(violation)
			found = true
		}
	}
	return found
}

func (f *feed) endViews(err error) {
	for _, v := range f.views {
		v.end(err)
	}
}

func (f *feed) end(err error) (again bool) {
	if f.ended = err; err == nil {
		f.ended = errors.New("the subscription has just completed")
	}
	f.hub.mu.Lock()
	f.hub.retire(f)
	f.hub.mu.Unlock()
	f.endViews(err)
	return false
}

func bindingsOf(views []*view) []*judge.Binding {
	bindings := make([]*judge.Binding, len(views))
	for i, v := range views {
		bindings[i] = v.binding
	}
	return bindings
}

// devicePins leaves out the pins that only the gateway can judge.
func devicePins(bindings []*judge.Binding) (pins []pin.Pin) {
	for _, b := range bindings {
		pins = append(pins, b.Pins()...)
	}
	return request.SortPins(slices.DeleteFunc(pins, func(p pin.Pin) bool { return p.Kind == pin.Compatible }))
}
