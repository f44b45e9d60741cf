package netconf

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/calls"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/discovery"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Merger implements [source.Merger].
func (d *Device) Merger() source.Source { return d }

// Group implements [source.Merger].
func (d *Device) Group(ctx context.Context, req source.Request) string {
	d.mu.Lock()
	l := d.link
	d.mu.Unlock()
	if l == nil {
		return ""
	}
	catalog := l.catalog.Load()
	set := catalog.Schema(req.Datastore).Set
	_, node, err := rpc.Resolve(ctx, set, req.Path)
	if err != nil {
		return ""
	}
	return d.group(catalog, set, req, node)
}

// group has all that stream decides by, so that paths of one group are served alike.
func (d *Device) group(c *discovery.Catalog, set *schema.Set, req source.Request, node *schema.Node) string {
	trigger, limits := triggerFor(req, node), c.For(req.Datastore, req.Path)
	var group string
	switch {
	case trigger == source.Once:
		group = "read"
	case d.config.Mode == Poll, dialectOf(c) == none:
		group = fmt.Sprint("poll ", trigger)
	case trigger == source.Periodic:
		group = fmt.Sprint("periodic ", limits.MinPeriod, limits.Periods)
	case d.whyNoOnChange(c, req, node) != nil:
		group = fmt.Sprint("compared ", limits.MinPeriod, limits.Periods, d.whyNoOnChange(c, req, node))
	default:
		group = fmt.Sprint("on-change ", limits.MinDampening)
	}
	if len(req.Path) == 0 {
		return group
	}
	if call := calls.Group(node); call != "" {
		return group + " " + call
	}
	// Where data may name no module, the request must settle which one it is of.
	module := req.Path[0].Module
	if set.For(module) != set || dialectOf(c) == early && trigger == source.OnChange {
		return group + " " + module
	}
	return group
}

func (s *subscription) merged() bool { return len(s.req.Paths) > 0 }

// resolve finds the filter and the group. Of merged paths, the first stands for all in what stream decides.
func (s *subscription) resolve(ctx context.Context) error {
	paths := s.req.Paths
	if !s.merged() {
		paths = []source.Path{s.req.Path}
	}
	for i, path := range paths {
		filter, node, err := rpc.Resolve(ctx, s.schema.Set, path)
		if err != nil {
			return err
		}
		s.filter = append(s.filter, filter...)
		req := s.req
		req.Path = path
		group := s.device.group(s.catalog, s.schema.Set, req, node)
		if i == 0 {
			s.node, s.state.Group = node, group
		} else if group != s.state.Group {
			return source.Errorf(source.Unsupported, "the device serves %s in another way than %s", path, paths[0])
		}
	}
	return nil
}

// topModule returns the module in which all the paths begin, or "".
func (s *subscription) topModule() string {
	if len(s.req.Path) == 0 {
		return ""
	}
	module := s.req.Path[0].Module
	if slices.ContainsFunc(s.req.Paths, func(p source.Path) bool { return p[0].Module != module }) {
		return ""
	}
	return module
}

// settleFor reports whether a refusal may be answered by asking for something less
// good. The refusal of a merged request may be due to one path, so there it may only
// if each has been refused alone.
func (s *subscription) settleFor(what string) bool {
	group := s.state.Group + "; " + what + ";"
	if s.merged() && !strings.HasPrefix(s.req.Group, group) {
		return false
	}
	s.state.Group = group
	return true
}

// mergedError gives a lasting Kind to the errors that some of the paths may not have alone.
func (s *subscription) mergedError(err error) error {
	if hang, ok := errors.AsType[*session.Hang](err); ok && hang.Operation == s.caller.last && s.req.Trigger != source.Once {
		return source.Errorf(source.Unsupported, "%w: %w", context.DeadlineExceeded, err)
	}
	refusal, refused := errors.AsType[*session.Error](err)
	subscribes := s.state.Mode != string(Poll)
	switch {
	// What is refused once a subscription runs is not its filter.
	case !refused, subscribes && s.accepted:
		return err
	case refusal.Tag == "in-use", refusal.Tag == "lock-denied":
		return err
	case subscribes && (refusal.Busy() || lacksResources(refusal)):
		return source.Errorf(source.Exhausted, "%w", err)
	default:
		return source.Errorf(source.Unsupported, "%w", err)
	}
}
