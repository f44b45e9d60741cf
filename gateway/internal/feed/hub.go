// Package feed serves the clients of one target.
//
// A Hub has one feed for each distinct device subscription, which keeps last
// values. A feed has one view for each distinct thing that clients ask of it,
// which checks pins and encodes once. A view has one member for each client.
//
// Locks nest in this order: feed.binding, feed.mu, then Hub.mu or an outbox.
package feed

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/metrics"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/wake"
)

// Config is what a Hub keeps for its lifetime.
type Config struct {
	Target    string
	Source    source.Source
	Datastore string

	Log           *slog.Logger
	Metrics       *metrics.Target
	Baselines     *compare.Baselines
	VerifyTimeout time.Duration
	MaxFeeds      int
	MaxStateBytes int
}

// Hub shares a Source among clients. It is that Source's Monitor.
type Hub struct {
	Config
	judge       judge.Judge
	passive     bool
	policy      atomic.Pointer[judge.Policy]
	received    atomic.Uint64
	reconnected wake.Signal

	// The feeds end before the Source does, so that they can tell the device.
	ctx        context.Context
	stopFeeds  context.CancelFunc
	stopSource context.CancelFunc
	feeding    sync.WaitGroup
	running    sync.WaitGroup
	// standing is the only feed of a passive Source.
	standing *feed

	mu    sync.Mutex
	feeds map[string]*feed
	reads uint64
	seen  map[string]*source.Schema
	board
}

// NewHub returns a Hub that takes clients at once, and serves them after Start.
func NewHub(c Config, p judge.Policy) *Hub {
	h := &Hub{Config: c, feeds: map[string]*feed{}, seen: map[string]*source.Schema{}, stopSource: func() {}}
	h.ctx, h.stopFeeds = context.WithCancel(context.Background())
	h.judge = judge.Judge{Target: c.Target, Baselines: c.Baselines}
	h.policy.Store(&p)
	h.connection = errConnecting
	if _, h.passive = c.Source.(source.Passive); h.passive {
		h.standing = h.newFeed("", source.Request{Datastore: c.Datastore})
		h.standing.established, h.standing.started = true, true
	}
	return h
}

// Start runs the Source.
func (h *Hub) Start() {
	ctx, cancel := context.WithCancel(context.Background())
	h.stopSource = cancel
	h.running.Go(func() { h.Source.Run(ctx, h) })
	if h.passive {
		h.feeding.Go(h.standing.run)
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

// Logger implements source.Monitor.
func (h *Hub) Logger() *slog.Logger { return h.Log }

// Dropped implements source.Monitor.
func (h *Hub) Dropped(reason string, n int) {
	if n > 0 {
		h.Metrics.Dropped.WithLabelValues(reason).Add(float64(n))
	}
}

// Irregular implements source.Monitor.
func (h *Hub) Irregular(reason string, n int) {
	h.Metrics.Irregular.WithLabelValues(reason).Add(float64(n))
}

// Connection implements source.Monitor.
func (h *Hub) Connection(err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.connection = err
	h.notify()
	if err != nil {
		h.Metrics.Connected.Set(0)
		return
	}
	h.Metrics.Connected.Set(1)
	if !h.passive && h.ctx.Err() == nil {
		// The status and the baselines should not have to wait for a client.
		h.feeding.Go(func() { _, _ = h.Schema(h.ctx) })
	}
	h.reconnected.Raise()
}

// Schema returns the device's present schema for the target's own datastore.
func (h *Hub) Schema(ctx context.Context) (*source.Schema, error) {
	return h.schemaOf(ctx, h.Datastore)
}

func (h *Hub) schemaOf(ctx context.Context, datastore string) (*source.Schema, error) {
	s, err := h.Source.Schema(ctx, datastore)
	if err == nil {
		h.saw(datastore, s)
	}
	return s, err
}

// saw takes note of a schema for the status, and as a baseline.
func (h *Hub) saw(datastore string, s *source.Schema) {
	if s.Doubt != nil {
		return
	}
	h.mu.Lock()
	// Datastores may share one Schema, and each has its own history.
	isNew := h.seen[datastore] != s
	h.seen[datastore] = s
	if isNew && datastore == h.Datastore {
		h.schema = s
		h.notify()
	}
	h.mu.Unlock()
	if isNew && s.Listed && h.Baselines != nil {
		h.Baselines.Saw(compare.Origin{Target: h.Target, Datastore: datastore}, s.Set)
		if datastore == h.Datastore {
			h.warnOfIdlePins(s)
		}
	}
}

func (h *Hub) warnOfIdlePins(s *source.Schema) {
	for _, p := range h.policy.Load().Pins {
		if _, ok := s.Set.Module(p.Module); !ok && s.Listed {
			h.Log.Warn("a pin of the target applies to nothing: the device has no such module"+query.NearestModules(s.Set, p.Module), "pin", p.String())
		}
	}
}

func (h *Hub) allFeeds() []*feed {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Collect(maps.Values(h.feeds))
}

// CountRead counts what a Plan's Read has encoded.
func (h *Hub) CountRead(e *wire.Encoder, leaves int) {
	h.Metrics.Sent.Add(float64(leaves))
	h.countOversized(e)
}

func (h *Hub) countOversized(e *wire.Encoder) {
	if n := e.Oversized; n > 0 {
		e.Oversized = 0
		h.Dropped("oversized-value", n)
	}
}

// Policy returns what new clients are held to.
func (h *Hub) Policy() judge.Policy { return *h.policy.Load() }
