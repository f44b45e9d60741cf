package feed

import (
	"context"
	"errors"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// repin moves the views to a new policy, on the device first. The error says
// why some keep their old one.
func (f *feed) repin(ctx context.Context, p *judge.Policy) error {
	f.mu.Lock()
	bindings, current := bindingsOf(f.views), f.attempt
	st := f.streams[0]
	takesPins := st != nil && st.TakesPins
	f.mu.Unlock()
	var errs []error
	for i, old := range bindings {
		next, err := f.target.judge.Rebind(ctx, old, old.Schema, p)
		if err != nil {
			errs = append(errs, err)
			continue
		}
		// Another translation takes a new subscription, which rebind sees to.
		if old.Plan.Same(next.Plan) {
			bindings[i] = next
		}
	}
	if pins := devicePins(bindings); takesPins && !slices.Equal(pins, current.pins) {
		if err := f.repinDevice(ctx, current, pins); err != nil {
			return err
		}
	}
	if err := f.judging.Acquire(ctx, 1); err != nil {
		return errors.Join(append(errs, err)...)
	}
	defer f.judging.Release(1)
	if f.schema != nil {
		errs = append(errs, f.rebind(ctx, f.schema))
	}
	return errors.Join(errs...)
}

// repinDevice is content with an attempt that ends meanwhile: the next has the new pins.
func (f *feed) repinDevice(ctx context.Context, current attempt, pins []pin.Pin) error {
	repins, done := f.repins, make(chan error, 1)
	for {
		select {
		case repins <- source.Repin{Pins: pins, Done: done}:
			repins = nil
		case err := <-done:
			if err == nil {
				f.notePins(current, pins)
			}
			return err
		case <-current.ctx.Done():
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func (f *feed) notePins(of attempt, pins []pin.Pin) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.attempt.ctx == of.ctx {
		f.attempt.pins = pins
	}
}
