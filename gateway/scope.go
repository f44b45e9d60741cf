package gateway

import (
	"cmp"
	"context"
	"maps"
	"net"
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/source"
)

const everyTarget = "*"

// scope is the targets that a request is for.
type scope struct {
	// name is a target's, or everyTarget.
	name   string
	echoed bool
}

func (sc scope) all() bool { return sc.name == everyTarget }

// echo returns what responses from a target have as prefix.target.
func (sc scope) echo(name string) string {
	if sc.echoed || sc.all() {
		return name
	}
	return ""
}

// named returns the target that a request stands for, or "" if that is open.
func (s *Server) named(ctx context.Context, prefix *gnmi.Path) string {
	if name := cmp.Or(prefix.GetTarget(), request.Metadata(ctx, request.KeyTarget), request.Metadata(ctx, request.KeyTarget+binary)); name != "" {
		return name
	}
	host := request.Metadata(ctx, ":authority")
	if bare, _, err := net.SplitHostPort(host); err == nil {
		host = bare
	}
	// A target that the client may not read must count for as little as a missing one.
	if s.lookup(host) != nil && s.authorize(ctx, host) == nil {
		return host
	}
	if names, _ := s.readable(ctx); len(names) == 1 {
		return names[0]
	}
	return ""
}

func (s *Server) scopeOf(ctx context.Context, prefix *gnmi.Path) (scope, error) {
	sc := scope{name: s.named(ctx, prefix), echoed: prefix.GetTarget() != ""}
	if s.ctx.Err() != nil {
		return sc, errShutdown
	}
	if sc.all() {
		return sc, nil
	}
	if sc.name == "" {
		names, _ := s.readable(ctx)
		if len(names) == 0 {
			return sc, source.Errorf(source.NotFound, "the gateway has no targets for this client")
		}
		return sc, source.Errorf(source.Invalid, "the gateway has several targets: name one, like %q, or * for all, in prefix.target or the metadata target", names[0])
	}
	if err := s.authorize(ctx, sc.name); err != nil {
		return sc, err
	}
	if s.lookup(sc.name) == nil {
		names, _ := s.readable(ctx)
		return sc, source.Errorf(source.NotFound, "there is no target %.200q%s", sc.name, query.Nearest(sc.name, names))
	}
	return sc, nil
}

// names returns the targets in scope now, and a channel that is closed once
// any is set.
func (s *Server) names(ctx context.Context, sc scope) ([]string, <-chan struct{}) {
	if sc.all() {
		return s.readable(ctx)
	}
	return []string{sc.name}, nil
}

func (s *Server) readable(ctx context.Context) ([]string, <-chan struct{}) {
	s.mu.Lock()
	names, changed := slices.Sorted(maps.Keys(s.targets)), s.targetSet.Next()
	s.mu.Unlock()
	return slices.DeleteFunc(names, func(name string) bool { return s.authorize(ctx, name) != nil }), changed
}

func (s *Server) authorize(ctx context.Context, name string) error {
	if s.options.Authorize == nil {
		return nil
	}
	return s.options.Authorize(ctx, name)
}

func (s *Server) lookup(name string) *target {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.targets[name]
}

// generation differs after each SetTarget of a name, and is 0 for one that is unknown.
func (s *Server) generation(name string) uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if t := s.targets[name]; t != nil {
		return t.generation
	}
	return 0
}

// noteSet wakes the streams for target *. It needs s.mu.
func (s *Server) noteSet(t *target) {
	s.generations++
	t.generation = s.generations
	s.targetSet.Raise()
}

// with calls use for the target that has a name, and again for its successor
// if it is replaced meanwhile. The context that use gets ends with the target.
func (s *Server) with(ctx context.Context, name string, use func(context.Context, *target) error) error {
	for {
		t := s.lookup(name)
		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case s.ctx.Err() != nil:
			return errShutdown
		case t == nil:
			return errRemoved
		}
		attempt, cancel := context.WithCancel(ctx)
		detach := context.AfterFunc(t.retired, cancel)
		err := use(attempt, t)
		detach()
		cancel()
		if err == nil || t.retired.Err() == nil && ctx.Err() == nil {
			return err
		}
	}
}

var errRemoved = source.Errorf(source.NotFound, "it has been removed from the gateway")
