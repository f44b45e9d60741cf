package feed

import (
	"context"
	"errors"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
)

// repin moves the views to a new policy, on the device first. The error says
// why some keep their old one.
func (f *feed) repin(ctx context.Context, p *judge.Policy) error {
	f.mu.Lock()
	bindings, demand := bindingsOf(f.views), f.attempt.demand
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
	if demand != nil {
		if err := demand.Repin(ctx, devicePins(bindings)); err != nil {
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
