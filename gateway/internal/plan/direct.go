package plan

import (
	"context"
	"slices"
	"sync"

	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// direct is the Sink of a call that serves one demand as it is, with any number of streams.
type direct struct {
	source.Sink
	received func(leaves int)
	repins   chan source.Repin

	mu        sync.Mutex
	takesPins bool
	pins      []pin.Pin
}

// State implements source.Sink.
func (c *direct) State(s source.State) {
	if s.Stream == 0 {
		c.mu.Lock()
		c.takesPins = s.TakesPins
		c.mu.Unlock()
	}
	c.Sink.State(s)
}

// Data implements source.Sink.
func (c *direct) Data(b *source.Batch) {
	c.received(len(b.Leaves))
	c.Sink.Data(b)
}

func (c *direct) repin(ctx, call context.Context, pins []pin.Pin) error {
	c.mu.Lock()
	tellDevice := c.takesPins && !slices.Equal(c.pins, pins)
	c.mu.Unlock()
	if !tellDevice {
		return nil
	}
	if err := sendPins(ctx, call, c.repins, pins); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pins = pins
	return nil
}
