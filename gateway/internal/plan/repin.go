package plan

import (
	"context"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Repin changes the pins that the device enforces, where it takes any. After an
// error the old ones stay. It is content with a demand that ends meanwhile: the
// next has the new pins.
func (d *Demand) Repin(ctx context.Context, pins []pin.Pin) error {
	select {
	case <-d.placed:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	if d.direct != nil {
		return d.direct.repin(ctx, d.ctx, pins)
	}
	// The call changes as a whole. If some of its demands keep their pins, they move to another.
	d.pool.lock()
	c, unchanged := d.on, slices.Equal(d.pins(), pins)
	tellDevice := c != nil && c.state.TakesPins && !slices.Equal(c.pins, pins)
	d.pool.unlock()
	if unchanged {
		return nil
	}
	if tellDevice {
		if err := sendPins(ctx, c.ctx, c.repins, pins); err != nil {
			return err
		}
	}
	d.pool.lock()
	defer d.pool.unlock()
	d.req.Pins = pins
	if c != nil && c.accepted {
		c.pins = pins
	}
	d.pool.planSoon()
	return nil
}

// sendPins is content with a call that ends meanwhile.
func sendPins(ctx, call context.Context, repins chan<- source.Repin, pins []pin.Pin) error {
	done := make(chan error, 1)
	for {
		select {
		case repins <- source.Repin{Pins: pins, Done: done}:
			repins = nil
		case err := <-done:
			return err
		case <-call.Done():
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
