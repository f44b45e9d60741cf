// Package status serves the leaves under origin yangbridge. It is a Source like
// any device, so those leaves get all of gNMI from the same code.
package status

import (
	"cmp"
	"context"
	_ "embed"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/feed"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Module describes the leaves.
var Module = schema.Module{Name: "yangbridge", Revision: "2026-12-21", Namespace: "urn:yangbridge:yang:yangbridge"}

//go:embed yangbridge.yang
var text []byte

const (
	// refresh is how often the device's library is read for a subscriber.
	refresh = 10 * time.Second
	// readTimeout keeps a device that is away from delaying the leaves that say so.
	readTimeout = 2 * time.Second
	fastest     = time.Second
)

// NewSchema returns the schema that all Sources of a server share.
func NewSchema() (*source.Schema, error) {
	set, err := schema.NewStore("", nil).Open(schema.Spec{
		Library: []schema.Module{Module},
		Fetch:   func(context.Context, string, string) ([]byte, error) { return text, nil },
	})
	return &source.Schema{Set: set, Listed: true}, err
}

// Source reports on one Hub.
type Source struct {
	Of  *feed.Hub
	Own *source.Schema
}

// Run has no device to keep connected.
func (*Source) Run(context.Context, source.Monitor) {}

// Schema implements source.Source.
func (s *Source) Schema(context.Context, string) (*source.Schema, error) { return s.Own, nil }

// Subscribe sends whole samples, in which the gateway finds the changes.
func (s *Source) Subscribe(ctx context.Context, req source.Request, sink source.Sink) error {
	ctx, cancel := context.WithCancel(ctx)
	var tasks sync.WaitGroup
	defer tasks.Wait()
	defer cancel()

	state := source.State{Mode: "gateway", Trigger: source.OnChange}
	// Failures expire with no event, so on-change looks now and then too.
	period := refresh
	if req.Trigger == source.Periodic {
		period = cmp.Or(req.Period, fastest)
		state.Trigger, state.Period = source.Periodic, period
	}
	w := writer{set: s.Own.Set, path: req.Path}
	if w.wants("schema") {
		s.readLibrary(ctx)
		tasks.Go(func() { s.watchLibrary(ctx) })
	}
	sink.Schema(s.Own)
	sink.State(state)
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for first := true; ; first = false {
		now := s.Of.Status()
		if err := w.write(ctx, now); err != nil {
			return err
		}
		sink.Data(&w.batch)
		if first {
			sink.Sync(0)
		}
		switch req.Trigger {
		case source.Once:
			return nil
		case source.Periodic:
			now.Changed = nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
		case <-now.Changed:
		}
	}
}

func (s *Source) readLibrary(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	_, _ = s.Of.Schema(ctx) // The Hub keeps the result, and /connection shows a failure.
}

func (s *Source) watchLibrary(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(refresh):
			s.readLibrary(ctx)
		}
	}
}
