package feed

import (
	"context"
	"errors"
	"fmt"

	"github.com/yangbridge/yangbridge/gateway/source"
)

var errClosed = errors.New("the gateway has stopped serving the target")

func (h *Hub) newFeed(key string, req source.Request) *feed {
	f := &feed{
		hub: h, key: key, request: req,
		repins:  make(chan source.Repin),
		streams: map[uint32]*stream{},
	}
	f.ctx, f.cancel = context.WithCancel(h.ctx)
	h.feeds[key] = f
	return f
}

// acquire returns the feed for a plan, which lasts until release.
func (h *Hub) acquire(p *Plan) (*feed, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.ctx.Err() != nil {
		return nil, errClosed
	}
	if h.passive {
		return h.standing, nil
	}
	selection := p.binding.Selection
	req := source.Request{
		Datastore: p.item.Datastore, EventStream: selection.EventStream, Path: selection.Filter,
		Trigger: p.item.Trigger, Period: p.item.Period,
	}
	key := fmt.Sprintf("%s %q %s %d %d %v", req.Datastore, req.EventStream, req.Path, req.Trigger, req.Period, p.binding.ClientPins)
	if req.Trigger == source.Once {
		// A read that began earlier could miss a change that the client just made.
		h.reads++
		key = fmt.Sprint(h.reads)
	}
	f := h.feeds[key]
	if f == nil {
		if len(h.feeds) >= h.MaxFeeds {
			return nil, source.Errorf(source.Exhausted, "the device has %d distinct subscriptions, the limit subscriptions-per-target", len(h.feeds))
		}
		f = h.newFeed(key, req)
		h.Metrics.Feeds.Inc()
	}
	f.users++
	return f, nil
}

// start runs a feed, once its first view says which pins to send.
func (h *Hub) start(f *feed) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.ctx.Err() != nil {
		return errClosed
	}
	if !f.started {
		f.started = true
		h.feeding.Go(f.run)
	}
	return nil
}

func (h *Hub) release(f *feed) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if f.users--; f.users == 0 && !h.passive {
		h.retire(f)
	}
}

// retire ends a feed, so that the next client gets a new one.
func (h *Hub) retire(f *feed) {
	f.cancel()
	if h.feeds[f.key] == f {
		delete(h.feeds, f.key)
		h.Metrics.Feeds.Dec()
	}
}
