package feed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Hub shares a Source among clients.
type Hub struct {
	*target

	// The feeds end before the Source does, so that they can tell the device.
	ctx        context.Context
	stopFeeds  context.CancelFunc
	stopSource context.CancelFunc
	running    sync.WaitGroup
	// passiveFeed is the only feed of a passive Source. It runs without clients too.
	passiveFeed *sharedFeed

	mu    sync.Mutex
	feeds map[string]*sharedFeed
	// uncounted is how many of feeds do not count against MaxFeeds.
	uncounted int
	// reads numbers the reads for Get, ONCE and POLL, to give each its own feeds.
	reads atomic.Uint64
}

// sharedFeed is a feed with what the Hub knows of it. Hub.mu guards that.
type sharedFeed struct {
	*feed
	key     string
	cancel  context.CancelFunc
	users   int
	started bool
	// uncounted is set where a read has other feeds, of which one counts for all.
	uncounted bool
}

// NewHub returns a Hub that takes clients at once, and serves them after Start.
func NewHub(c Config, p judge.Policy) *Hub {
	h := &Hub{target: newTarget(c, p), feeds: map[string]*sharedFeed{}, stopSource: func() {}}
	h.ctx, h.stopFeeds = context.WithCancel(context.Background())
	if h.passive {
		f := newFeed(h.ctx, h.target, source.Request{Datastore: c.Datastore}, func() {})
		f.established = true
		h.passiveFeed = &sharedFeed{feed: f, started: true}
		h.feeds[""] = h.passiveFeed
	}
	return h
}

// Start runs the Source.
func (h *Hub) Start() {
	ctx, cancel := context.WithCancel(context.Background())
	h.stopSource = cancel
	connected := h.monitor.connected.Next()
	h.running.Go(func() { h.Source.Run(ctx, h.monitor) })
	if h.passive {
		h.start(h.passiveFeed.feed)
	} else {
		h.feeding.Go(func() { h.readSchemaOnConnect(connected) })
	}
}

// readSchemaOnConnect spares the status and the baselines the wait for a client.
func (h *Hub) readSchemaOnConnect(connected <-chan struct{}) {
	for {
		select {
		case <-h.ctx.Done():
			return
		case <-connected:
		}
		connected = h.monitor.connected.Next()
		_, _ = h.Schema(h.ctx) // A client that needs it reads it again.
	}
}

// Close ends all subscriptions, then the Source, and waits for both.
func (h *Hub) Close() {
	h.mu.Lock()
	h.stopFeeds()
	h.mu.Unlock()
	h.feeding.Wait()
	h.stopSource()
	h.running.Wait()
	h.Metrics.Connected.Set(0)
}

// Schema returns the device's present schema for the target's own datastore.
func (h *Hub) Schema(ctx context.Context) (*source.Schema, error) {
	return h.readSchema(ctx, h.Datastore)
}

func (h *Hub) allFeeds() []*sharedFeed {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Collect(maps.Values(h.feeds))
}

// Status returns the present Status.
func (h *Hub) Status() Status {
	s := h.monitor.status()
	for _, f := range h.allFeeds() {
		s.Subscriptions = append(s.Subscriptions, f.subscriptions()...)
	}
	slices.SortStableFunc(s.Subscriptions, func(a, b Subscription) int {
		return cmp.Or(strings.Compare(a.Info.GetPath(), b.Info.GetPath()), strings.Compare(a.Info.GetTrigger(), b.Info.GetTrigger()))
	})
	return s
}

// Policy returns what new clients are held to.
func (h *Hub) Policy() judge.Policy { return *h.policy.Load() }

// SetPolicy puts new clients under p, and moves running subscriptions to it
// without a gap. One that the device or the gateway's own check refuses goes on
// under its old policy, and the error says why.
func (h *Hub) SetPolicy(ctx context.Context, p judge.Policy) error {
	h.policy.Store(&p)
	if s := h.monitor.status().Schema; s != nil {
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
