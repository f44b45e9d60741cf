package outbox

import (
	"context"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// maxCarried keeps waiting extensions from making a response too large.
const maxCarried = 256 << 10

// Drain sends responses until the Outbox is closed or ctx ends. send must not keep them.
func (o *Outbox) Drain(ctx context.Context, send func(response []byte) error) error {
	stop := o.watchForStall()
	defer stop()
	for ctx.Err() == nil {
		o.mu.Lock()
		if len(o.items) == 0 {
			closed, err, ready := o.closed, o.err, o.ready.Next()
			o.mu.Unlock()
			if closed {
				return err
			}
			select {
			case <-ready:
			case <-ctx.Done():
			}
			continue
		}
		item := o.items[0]
		o.items[0], o.items = Item{}, o.items[1:]
		o.mu.Unlock()
		if err := o.deliver(&item, send); err != nil {
			return err
		}
		o.finish(&item)
	}
	return context.Cause(ctx)
}

func (o *Outbox) finish(item *Item) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !item.paced {
		o.reserve(-item.Size())
		return
	}
	o.paced -= item.Size()
	if o.paced <= readAhead/2 {
		o.room.Raise()
	}
}

func (o *Outbox) deliver(item *Item, send func([]byte) error) error {
	if item.Lazy != nil {
		for _, next := range item.Lazy() {
			if err := o.deliver(&next, send); err != nil {
				return err
			}
		}
		return nil
	}
	o.carried = append(o.carried, item.Info...)
	responses := item.Responses
	if responses.Len() == 0 && len(o.carried) > maxCarried {
		responses = wire.Notification("")
	}
	defer o.sendBegan.Store(0)
	for response := range responses.All() {
		if len(o.carried) == 0 && item.Every {
			o.carried = append(o.carried, item.Info...)
		}
		if len(o.carried) > 0 {
			response, o.carried = slices.Concat(response, o.carried), o.carried[:0]
		}
		o.sendBegan.Store(int64(time.Since(o.epoch)))
		if err := send(response); err != nil {
			return err
		}
	}
	responses.Release()
	return nil
}

// Stalled returns for how long the client has left a response untaken.
func (o *Outbox) Stalled() time.Duration {
	began := time.Duration(o.sendBegan.Load())
	if began == 0 {
		return 0
	}
	return time.Since(o.epoch) - began
}

// watchForStall uses a timer, since no writer need come by to notice a stall.
func (o *Outbox) watchForStall() (stop func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	var timer *time.Timer
	stopped := false
	timer = time.AfterFunc(o.maxStall, func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		switch left := o.maxStall - o.Stalled(); {
		case stopped:
		case left > 0:
			timer.Reset(left)
		default:
			o.fail(source.Errorf(source.Exhausted, "the client has read nothing for %s, the limit stall-timeout", o.maxStall))
		}
	})
	return func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		stopped = true
		timer.Stop()
	}
}
