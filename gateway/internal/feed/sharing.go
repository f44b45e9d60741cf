package feed

import (
	"context"
	"fmt"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// acquire returns the feed for a binding, which lasts until release.
func (h *Hub) acquire(b *judge.Binding) (*sharedFeed, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.ctx.Err() != nil {
		return nil, errClosed
	}
	if h.passive {
		return h.passiveFeed, nil
	}
	req := requestFor(b)
	// The device ends a subscription as a whole, so clients with other pins do not share one.
	key := fmt.Sprintf("%s %q %s %d %d %v", req.Datastore, req.EventStream, req.Path, req.Trigger, req.Period, b.ClientPins)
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
		f = h.addFeed(key, req)
	}
	f.users++
	return f, nil
}

func (h *Hub) addFeed(key string, req source.Request) *sharedFeed {
	f := &sharedFeed{key: key}
	ctx, cancel := context.WithCancel(h.ctx)
	f.cancel = cancel
	f.feed = newFeed(ctx, h.target, req, func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.removeFeed(f)
	})
	h.feeds[key] = f
	h.Metrics.Feeds.Inc()
	return f
}

func (h *Hub) removeFeed(f *sharedFeed) {
	f.cancel()
	if h.feeds[f.key] == f {
		delete(h.feeds, f.key)
		h.Metrics.Feeds.Dec()
	}
}

func (h *Hub) release(f *sharedFeed) {
	if h.passive {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	f.users--
	if f.users == 0 {
		h.removeFeed(f)
	}
}

// start runs a feed, once its first view says which pins to send.
func (h *Hub) start(f *sharedFeed) error {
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

// attach makes m a member of the view for a binding, until it ends or stop is called.
func (h *Hub) attach(ctx context.Context, b *judge.Binding, m *member) (stop func(), err error) {
	f, err := h.acquire(b)
	if err != nil {
		return nil, err
	}
	m.monitor, m.release = h.monitor, func() { h.release(f) }
	v, err := f.attach(ctx, b, m)
	if err != nil {
		h.release(f)
		return nil, err
	}
	if err := h.start(f); err != nil {
		v.stop(m)
		return nil, err
	}
	return func() { v.stop(m) }, nil
}
