package feed

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/metrics"
	"github.com/yangbridge/yangbridge/gateway/internal/plan"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/source"
)

var errClosed = errors.New("the gateway has stopped serving the target")

// Config is what a Hub keeps for its lifetime.
type Config struct {
	Target    string
	Source    source.Source
	Datastore string
	Secrets   query.Secrets

	Log           *slog.Logger
	Metrics       *metrics.Target
	Baselines     *compare.Baselines
	VerifyTimeout time.Duration
	MaxFeeds      int
	MaxStateBytes int
}

// target is what all the feeds of a Hub have in common.
type target struct {
	Config
	passive bool
	monitor *monitor
	judge   judge.Judge
	policy  atomic.Pointer[judge.Policy]
	planner *plan.Planner
	// feeding counts the feeds that run, and the calls of Source.Subscribe.
	feeding sync.WaitGroup

	// recording is held until a schema is a baseline, so that nobody judges by it before.
	recording sync.Mutex
	// recorded has the last schema of each datastore. Several may share one.
	recorded map[string]*source.Schema
}

func newTarget(c Config, p judge.Policy) *target {
	t := &target{
		Config:   c,
		monitor:  &monitor{log: c.Log, metrics: c.Metrics, connection: errConnecting},
		judge:    judge.Judge{Target: c.Target, Datastore: c.Datastore, Baselines: c.Baselines},
		recorded: map[string]*source.Schema{},
	}
	_, t.passive = c.Source.(source.Passive)
	t.policy.Store(&p)
	t.planner = plan.New(plan.Config{Source: c.Source, Log: c.Log, Go: t.feeding.Go, Calls: c.Metrics.Feeds, Received: t.monitor.countReceived})
	return t
}

func (t *target) errStateLimit() error {
	advice := "subscribe to less"
	if t.passive {
		advice = "have the device send less, or raise the limit; the path is served again after a whole sample that fits"
	}
	return source.Errorf(source.Exhausted, "the last values take more than the limit state-bytes of %d: %s", t.MaxStateBytes, advice)
}

// readSchema returns what the Source does, which may be a schema and an error.
func (t *target) readSchema(ctx context.Context, datastore string) (*source.Schema, error) {
	s, err := t.Source.Schema(ctx, datastore)
	if err == nil {
		t.record(datastore, s)
	}
	return s, err
}

// record keeps a confirmed schema for the status, and as a baseline.
func (t *target) record(datastore string, s *source.Schema) {
	t.recording.Lock()
	defer t.recording.Unlock()
	if s.Doubt != nil || t.recorded[datastore] == s {
		return
	}
	t.recorded[datastore] = s
	if s.Listed && t.Baselines != nil {
		t.Baselines.Saw(compare.Origin{Target: t.Target, Datastore: datastore}, s.Set)
	}
	if datastore == t.Datastore {
		t.monitor.showSchema(s)
		t.warnOfIdlePins(s)
	}
}

func (t *target) warnOfIdlePins(s *source.Schema) {
	for _, p := range t.policy.Load().Pins {
		if _, ok := s.Set.Module(p.Module); !ok && s.Listed {
			t.Log.Warn("a pin of the target applies to nothing: the device has no such module"+query.NearestModules(s.Set, p.Module), "pin", p.String())
		}
	}
}
