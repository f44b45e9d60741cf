package passive

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// readTimeout bounds one read of the library.
const readTimeout = time.Minute

// library gives the evidence gate the modules that another Source lists.
type library struct {
	device source.Source
	gate   *evidence.Gate
	last   *source.Schema
}

// listing is an evidence.Library with one schema for every datastore.
type listing struct{ schema *source.Schema }

func (l listing) Schema(string) *source.Schema { return l.schema }

func (l *library) run(ctx context.Context, m source.Monitor) {
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { l.device.Run(ctx, libraryMonitor{m, l.gate}) })
	l.gate.Run(ctx, m.Logger(), l.read)
}

func (l *library) read(ctx context.Context) (evidence.Library, error) {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	s, err := l.device.Schema(ctx, "operational")
	if err == nil {
		err = s.Doubt
	}
	if err != nil {
		return nil, fmt.Errorf("going on without the device's YANG library: %w", err)
	}
	if l.last == nil || supersedes(ctx, s, l.last) {
		l.last = s
	}
	return listing{l.last}, nil
}

// supersedes does not go by pointers, since a Source may make a new Schema for each answer.
func supersedes(ctx context.Context, next, old *source.Schema) bool {
	if !old.Set.Same(next.Set) || old.ContentID != next.ContentID || old.Listed != next.Listed {
		return true
	}
	// Another Set of the same modules is worth having if it can get one that was refused.
	return next.Set != old.Set && old.Set.Renew(ctx) != old.Set
}

// libraryMonitor keeps the state of the library's connection from passing for
// that of the notifications.
type libraryMonitor struct {
	source.Monitor
	gate *evidence.Gate
}

// Connection is a sign either way, since an upgrade takes the session with it.
func (m libraryMonitor) Connection(error) { m.gate.Doubt(evidence.Session, m.gate.Stamp()) }

// Requested implements source.RequestCounter.
func (m libraryMonitor) Requested(operation string) {
	if counter, ok := m.Monitor.(source.RequestCounter); ok {
		counter.Requested(operation)
	}
}
