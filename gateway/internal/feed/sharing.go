package feed

import (
	"context"
	"fmt"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// acquire returns the feed for a binding, which lasts until release.
func (h *Hub) acquire(b *judge.Binding, start *Start) (*sharedFeed, error) {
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
	// Nor do reads: one that began earlier could miss a change that the client just made.
	key := fmt.Sprintf("%s %q %s %d %d %v %d", req.Datastore, req.EventStream, req.Path, req.Trigger, req.Period, b.ClientPins, start.read)
	f := h.feeds[key]
	if f == nil {
		uncounted := start.read != 0 && len(start.feeds[h]) > 0
		if counted := len(h.feeds) - h.uncounted; !uncounted && counted >= h.MaxFeeds {
			return nil, source.Errorf(source.Exhausted, "the device has %d distinct subscriptions, the limit subscriptions-per-target", counted)
		}
		f = h.addFeed(key, req, uncounted)
	}
	f.users++
	return f, nil
}

func (h *Hub) addFeed(key string, req source.Request, uncounted bool) *sharedFeed {
	f := &sharedFeed{key: key, uncounted: uncounted}
	ctx, cancel := context.WithCancel(h.ctx)
	f.cancel = cancel
	f.feed = newFeed(ctx, h.target, req, func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.removeFeed(f)
	})
	h.feeds[key] = f
	if uncounted {
		h.uncounted++
	}
	return f
}

func (h *Hub) removeFeed(f *sharedFeed) {
	f.cancel()
	if h.feeds[f.key] == f {
		delete(h.feeds, f.key)
		if f.uncounted {
			h.uncounted--
		}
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

// Start begins the subscriptions for some paths of one request together, so that
// the device can be asked for all of them at once. The zero value is ready for use.
type Start struct {
	feeds map[*Hub][]*sharedFeed
	// read tells the feeds of a read from all others.
	read uint64
}

// Now runs the feeds, whose first views say which pins to send.
func (s *Start) Now() error {
	for h, feeds := range s.feeds {
		if err := h.startShared(feeds); err != nil {
			return err
		}
	}
	return nil
}

func (h *Hub) startShared(feeds []*sharedFeed) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.ctx.Err() != nil {
		return errClosed
	}
	var idle []*feed
	for _, f := range feeds {
		if !f.started {
			f.started = true
			idle = append(idle, f.feed)
		}
	}
	if len(idle) > 0 {
		h.start(idle...)
	}
	return nil
}

// attach makes m a member of the view for a binding, until it ends or stop is called.
func (h *Hub) attach(ctx context.Context, b *judge.Binding, m *member, start *Start) (stop func(), err error) {
	f, err := h.acquire(b, start)
	if err != nil {
		return nil, err
	}
	m.monitor, m.release = h.monitor, func() { h.release(f) }
	v, err := f.attach(ctx, b, m)
	if err != nil {
		h.release(f)
		return nil, err
	}
	if start.feeds == nil {
		start.feeds = map[*Hub][]*sharedFeed{}
	}
	start.feeds[h] = append(start.feeds[h], f)
	return func() { v.stop(m) }, nil
}
