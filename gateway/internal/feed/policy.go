package feed

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// SetPolicy puts new clients under p, and moves running subscriptions to it
// without a gap. One that the device or the gateway's own check refuses goes on
// under its old policy, and the error says why.
func (h *Hub) SetPolicy(ctx context.Context, p judge.Policy) error {
	h.policy.Store(&p)
	if s := h.Status().Schema; s != nil {
		h.warnOfIdlePins(s)
	}
	var errs []error
	for _, f := range h.allFeeds() {
		if err := f.repin(ctx, &p); err != nil {
			err = fmt.Errorf("the subscription to %s keeps its old pins: %w", f.request.Path, err)
			h.Log.Warn("new pins refused", "error", err)
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

func (f *feed) repin(ctx context.Context, p *judge.Policy) error {
	f.mu.Lock()
	views, bindings, current := f.views, bindingsOf(f.views), f.attempt
	st := f.streams[0]
	takesPins := st != nil && st.TakesPins
	f.mu.Unlock()
	var refusals []error
	for i := range views {
		next, err := f.hub.judge.Rebind(ctx, bindings[i], bindings[i].Schema, p)
		if err == nil {
			bindings[i] = next
		}
		refusals = append(refusals, err)
	}
	if pins := devicePins(bindings); takesPins && !slices.Equal(pins, current.pins) {
		done := make(chan error, 1)
		if err := current.hand(ctx, f.repins, source.Repin{Pins: pins, Done: done}, done); err != nil {
			return err
		}
		f.mu.Lock()
		if f.attempt.ctx == current.ctx {
			f.attempt.pins = pins
		}
		f.mu.Unlock()
	}
	f.binding.Lock()
	defer f.binding.Unlock()
	if f.schema == nil {
		return errors.Join(refusals...)
	}
	verdicts, err := f.judge(ctx, f.schema)
	if err == nil {
		f.mu.Lock()
		f.adopt(f.schema, verdicts, nil)
		f.mu.Unlock()
	}
	return errors.Join(append(refusals, err)...)
}

// hand is content with an attempt that ends meanwhile: the next has the new pins.
func (a attempt) hand(ctx context.Context, repins chan<- source.Repin, repin source.Repin, done <-chan error) error {
	for {
		select {
		case repins <- repin:
			repins = nil
		case err := <-done:
			return err
		case <-a.ctx.Done():
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
