package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"google.golang.org/grpc"

	"github.com/yangbridge/yangbridge/gateway/compat"
	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/feed"
	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/status"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Target is a device as clients know it. It needs either Source or Peer.
type Target struct {
	Name string
	// Source reaches the device. The Server runs it, so it can serve only one
	// Target, and not again once it has been replaced or removed.
	Source source.Source
	// Datastore is for requests that name none; default "operational".
	Datastore string
	// Pins hold for every client, on the paths that their modules shape.
	Pins []pin.Pin
	// Lock, if it has a target of this name, refuses a schema that breaks it.
	Lock *compat.Lock
	// Mappings let ~ pins and the lock go on holding after a breaking upgrade, by translation.
	Mappings *compat.Mappings
	// ServeSecrets, like Datastore, can change only with the Source.
	ServeSecrets Secrets

	// Peer is another gateway, which has the target and enforces its pins.
	// Requests go to it with the client's context, and responses come back undecoded.
	Peer grpc.ClientConnInterface
}

// target serves a Target until it is replaced or removed.
type target struct {
	name string
	peer grpc.ClientConnInterface
	// data and status are nil for a peer.
	data, status *feed.Hub
	// retired ends when the name stands for another target, or none.
	retired context.Context
	retire  context.CancelFunc
	// started is closed once the hubs run, which waits for the predecessor to stop.
	started chan struct{}
	// Server.mu guards generation.
	generation uint64
}

func (t Target) check() (datastore string, err error) {
	switch {
	case t.Name == "" || t.Name == everyTarget || !utf8.ValidString(t.Name) || strings.ContainsFunc(t.Name, unicode.IsControl):
		return "", errors.New("a target needs a name of printable text, other than *")
	case (t.Source == nil) == (t.Peer == nil):
		return "", errors.New("a target needs either a Source or a Peer")
	case t.ServeSecrets > SecretsAlways:
		return "", fmt.Errorf("ServeSecrets has the unknown value %d", t.ServeSecrets)
	}
	for _, p := range t.Pins {
		if err := p.Validate(); err != nil {
			return "", err
		}
	}
	datastore, err = request.Datastore(t.Datastore)
	return cmp.Or(datastore, "operational"), err
}

// SetTarget adds a target, or changes the one of that name.
//
// With the same Source, running subscriptions take the new pins, lock and mappings with no
// gap. One that cannot goes on as it was, and the error says why; new clients
// get the new pins either way. With another Source or Peer, the old Source is
// stopped first, and running streams move over and are resynced.
func (s *Server) SetTarget(ctx context.Context, t Target) error {
	if err := s.setTarget(ctx, t); err != nil {
		return fmt.Errorf("target %q: %w", t.Name, err)
	}
	return nil
}

func (s *Server) setTarget(ctx context.Context, t Target) (err error) {
	t.Datastore, err = t.check()
	if err != nil {
		return err
	}
	policy := judge.Policy{Pins: request.SortPins(slices.Clone(t.Pins)), Locked: (*compare.LockFile)(t.Lock).Target(t.Name), Mappings: (*mapping.Rules)(t.Mappings)}
	s.mu.Lock()
	old := s.targets[t.Name]
	switch {
	case s.ctx.Err() != nil:
		s.mu.Unlock()
		return errShutdown
	case old != nil && old.data != nil && same(old.data.Source, t.Source):
		s.mu.Unlock()
		if old.data.Datastore != t.Datastore {
			return errors.New("another datastore needs a new Source")
		}
		if old.data.Secrets != query.Secrets(t.ServeSecrets) {
			return errors.New("another ServeSecrets needs a new Source")
		}
		err := old.data.SetPolicy(ctx, policy)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.noteSet(old)
		return err
	case old != nil && old.peer != nil && same(old.peer, t.Peer):
		s.mu.Unlock()
		return nil
	}
	next := s.newTarget(t, policy)
	s.targets[t.Name] = next
	s.noteSet(next)
	s.mu.Unlock()
	if old != nil {
		old.close()
	}
	if next.data != nil {
		next.data.Start()
		next.status.Start()
	} else {
		s.forget(t.Name)
	}
	close(next.started)
	return nil
}

// same is == without the panic for a type that cannot be compared.
func same[T comparable](a, b T) bool { return reflect.ValueOf(a).Comparable() && a == b }

func (s *Server) newTarget(t Target, policy judge.Policy) *target {
	next := &target{name: t.Name, peer: t.Peer, started: make(chan struct{})}
	next.retired, next.retire = context.WithCancel(context.Background())
	if t.Peer != nil {
		return next
	}
	config := feed.Config{
		Target: t.Name, Source: t.Source, Datastore: t.Datastore, Secrets: query.Secrets(t.ServeSecrets),
		Log: s.log.With(slog.String("target", t.Name)), Metrics: s.metrics.Target(t.Name), Baselines: s.baselines,
		VerifyTimeout: s.options.VerifyTimeout, MaxFeeds: s.options.Limits.SubscriptionsPerTarget, MaxStateBytes: s.options.Limits.StateBytes,
	}
	next.data = feed.NewHub(config, policy)
	config.Source, config.Metrics, config.Baselines = &status.Source{Of: next.data, Own: s.statusSchema}, s.statusMetrics, nil
	next.status = feed.NewHub(config, judge.Policy{})
	return next
}

// RemoveTarget ends the target's streams with NotFound, and waits for its
// Source to stop. An unknown name is no error.
func (s *Server) RemoveTarget(name string) {
	s.mu.Lock()
	old := s.targets[name]
	delete(s.targets, name)
	s.mu.Unlock()
	if old != nil {
		old.close()
		s.forget(name)
	}
}

// forget removes the metrics of a name that has no Source.
func (s *Server) forget(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if t := s.targets[name]; t == nil || t.data == nil {
		s.metrics.Forget(name)
	}
}

func (t *target) close() {
	t.retire()
	<-t.started
	if t.data != nil {
		t.status.Close()
		t.data.Close()
	}
}

// checkPaths checks all of a request before any of it reaches the device.
func (t *target) checkPaths(ctx context.Context, r *request.Request, echo string) ([]*feed.Path, error) {
	paths := make([]*feed.Path, len(r.Items))
	known := map[*feed.Hub]feed.Schemas{t.data: {}, t.status: {}}
	for i, item := range r.Items {
		hub := t.data
		if item.Query.Path.Origin == query.OriginStatus {
			hub = t.status
		}
		item.Echo = echo
		var err error
		paths[i], err = hub.Check(ctx, item, known[hub])
		if err != nil {
			return nil, err
		}
	}
	for _, p := range r.Pins {
		if !slices.ContainsFunc(paths, func(path *feed.Path) bool { return path.Applies(p) }) {
			return nil, source.Errorf(source.Invalid, "the pin %s applies to none of the requested paths: %s shapes no node under them", p, p.Module)
		}
	}
	return paths, nil
}
