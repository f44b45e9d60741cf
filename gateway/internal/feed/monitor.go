package feed

import (
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/metrics"
	"github.com/yangbridge/yangbridge/gateway/internal/translate"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/wake"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

const (
	// A failure stays on show for longer than clients wait before they retry.
	failureShown = time.Minute
	maxFailures  = 64
	maxChanges   = 20
)

var errConnecting = errors.New("not connected yet")

// monitor keeps the log, the metrics and the status of a target. It is the
// source.Monitor of its Source.
type monitor struct {
	log           *slog.Logger
	metrics       *metrics.Target
	received      atomic.Uint64
	toldOfSecrets atomic.Bool
	// changed is raised when the Status is out of date, and connected when the
	// device has become reachable.
	changed, connected wake.Signal

	mu         sync.Mutex
	connection error
	schema     *source.Schema
	failures   []failure
	changes    []Change
}

type failure struct {
	info *pb.SchemaInfo
	at   time.Time
}

// Change is one change of schema, as one path met it.
type Change struct {
	Time      time.Time
	Path      string
	ContentID string
	Change    *pb.SchemaChange
}

// Subscription is the clients that get the same responses. Those that failed
// lately have no clients.
type Subscription struct {
	Info    *pb.SchemaInfo
	Clients int
}

// Status is a Hub at one moment. Nothing in it may be changed.
type Status struct {
	// Connection is nil while the device is reachable.
	Connection error
	// Connecting says that the first attempt has not ended.
	Connecting bool
	// Schema is nil until it has been read.
	Schema        *source.Schema
	Subscriptions []Subscription
	Changes       []Change
	Received      uint64
	// Changed is closed once any of this but Received may be out of date.
	Changed <-chan struct{}
}

// Logger implements source.Monitor.
func (m *monitor) Logger() *slog.Logger { return m.log }

// Dropped implements source.Monitor.
func (m *monitor) Dropped(reason string, n int) {
	if n > 0 {
		m.metrics.Dropped.WithLabelValues(reason).Add(float64(n))
	}
}

// Irregular implements source.Monitor.
func (m *monitor) Irregular(reason string, n int) {
	m.metrics.Irregular.WithLabelValues(reason).Add(float64(n))
}

// Requested implements source.RequestCounter.
func (m *monitor) Requested(operation string) { m.metrics.Requests.WithLabelValues(operation).Inc() }

// Connection implements source.Monitor.
func (m *monitor) Connection(err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.connection = err
	m.changed.Raise()
	if err != nil {
		m.metrics.Connected.Set(0)
		return
	}
	m.metrics.Connected.Set(1)
	m.connected.Raise()
}

func (m *monitor) countReceived(leaves int) {
	m.received.Add(uint64(leaves))
	m.metrics.Received.Add(float64(leaves))
}

func (m *monitor) countSent(leaves int) {
	if leaves > 0 {
		m.metrics.Sent.Add(float64(leaves))
	}
}

// countLeftOut takes over an encoder's counts of values that it did not write.
func (m *monitor) countLeftOut(e *wire.Encoder) {
	m.Dropped("oversized-value", e.Oversized)
	m.Dropped("secret", e.Withheld)
	if e.Withheld > 0 && !m.toldOfSecrets.Swap(true) {
		m.log.Info("leaving out values that are marked nacm:default-deny-all; see the target's setting serve-secrets")
	}
	e.Oversized, e.Withheld = 0, 0
}

// finishTranslating releases a translator's last changes, and takes over its count.
func (m *monitor) finishTranslating(t *translate.Translator) {
	t.Release()
	m.Dropped("untranslatable", t.Untranslatable)
	t.Untranslatable = 0
}

// status leaves out the subscriptions that run.
func (m *monitor) status() Status {
	changed := m.changed.Next()
	m.mu.Lock()
	defer m.mu.Unlock()
	s := Status{
		Connection: m.connection, Connecting: errors.Is(m.connection, errConnecting), Schema: m.schema,
		Changes: slices.Clone(m.changes), Received: m.received.Load(), Changed: changed,
	}
	for _, failed := range m.failures {
		if time.Since(failed.at) < failureShown {
			s.Subscriptions = append(s.Subscriptions, Subscription{Info: failed.info})
		}
	}
	return s
}

func (m *monitor) showSchema(s *source.Schema) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.schema = s
	m.changed.Raise()
}

// showFailure takes over failed, which Fail has marked.
func (m *monitor) showFailure(failed *pb.SchemaInfo) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.failures = slices.DeleteFunc(m.failures, func(f failure) bool {
		return f.info.GetPath() == failed.GetPath() && f.info.GetTrigger() == failed.GetTrigger()
	})
	m.failures = appendBounded(m.failures, failure{failed, time.Now()}, maxFailures)
	m.changed.Raise()
}

func (m *monitor) showChange(path, contentID string, c *pb.SchemaChange) {
	verdict, _, _ := strings.Cut(c.GetSummary(), ":")
	m.metrics.Changes.WithLabelValues(verdict).Inc()
	m.mu.Lock()
	defer m.mu.Unlock()
	shown := slices.ContainsFunc(m.changes, func(old Change) bool {
		return old.Path == path && old.ContentID == contentID && old.Change.GetSummary() == c.GetSummary()
	})
	if !shown {
		m.changes = appendBounded(m.changes, Change{time.Now(), path, contentID, c}, maxChanges)
		m.log.Info("schema changed", "path", path, "content-id", contentID, "change", c.GetSummary())
	}
}

// appendBounded drops the oldest elements to keep to a length.
func appendBounded[T any](list []T, last T, most int) []T {
	return append(list[max(0, len(list)-most+1):], last)
}
