package netconf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/discovery"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

const (
	// preferredPeriod is for state data when the client leaves the trigger open.
	preferredPeriod = 10 * time.Second
	// fastestPeriod answers interval 0 where the device names no minimum.
	fastestPeriod = time.Second
	// maxOffers bounds the periods that a device is offered for one subscription.
	maxOffers = 3
)

// dialect is the kind of YANG-Push that a device speaks.
type dialect uint8

const (
	none dialect = iota
	standard
	// early is that of the drafts before RFC 8641, as in Cisco IOS XE.
	early
)

func dialectOf(c *discovery.Catalog) dialect {
	switch {
	case c.Implements(rpc.Subscribed) && c.Implements(rpc.Push):
		return standard
	case c.Implements(rpc.EarlyEvents):
		return early
	default:
		return none
	}
}

// stream serves a subscription to a datastore in the best way that the mode allows.
func (s *subscription) stream(ctx context.Context) error {
	mode := s.device.config.Mode
	s.state.Trigger, s.state.Period = triggerFor(s.req, s.node), s.req.Period
	bound, err := s.needsPolling(ctx)
	if err != nil {
		return err
	}
	if mode == Poll || bound {
		return s.poll(ctx, "")
	}
	limits := s.catalog.For(s.req.Datastore, s.req.Path)
	err = s.pushNatively(ctx, limits)
	// Once a client has been told that data flows, another way starts with a new call.
	if err == nil || s.state.Mode != "" {
		return err
	}
	kind := source.KindOf(err)
	// An account may be allowed to read, and not to subscribe.
	polls := mode == Auto && (kind == source.Unsupported || kind == source.Denied)
	compares := kind == source.Unsupported && s.state.Trigger == source.OnChange
	_, refused := errors.AsType[*session.Error](err)
	switch {
	case !polls && !compares, refused && !s.settleFor("samples"):
		return err
	case polls:
		return s.poll(ctx, err.Error())
	default:
		period := roundUp(limits.Nearest(s.device.config.PollInterval))
		return s.negotiate(ctx, rpc.Terms{Period: period}, "samples are compared, since "+err.Error())
	}
}

// triggerFor chooses the trigger where the client has left it open. node is what the path names.
func triggerFor(req source.Request, node *schema.Node) source.Trigger {
	switch {
	case req.Trigger != source.Preferred:
		return req.Trigger
	case req.Datastore != "operational", node != nil && allConfig(node):
		return source.OnChange
	default:
		return source.Periodic
	}
}

func allConfig(n *schema.Node) bool {
	return n.Config() && !slices.ContainsFunc(n.Children(), func(child *schema.Node) bool { return !allConfig(child) })
}

func (s *subscription) pushNatively(ctx context.Context, limits discovery.Limits) (err error) {
	switch {
	case dialectOf(s.catalog) == none:
		return source.Errorf(source.Unsupported, "the device has no YANG-Push")
	case s.state.Trigger == source.Periodic:
		s.state.Period, err = s.period(limits)
		if err != nil {
			return err
		}
		if s.req.Trigger == source.Periodic && s.req.Period > 0 {
			return s.push(ctx, rpc.Terms{Period: s.state.Period}, "")
		}
		return s.negotiate(ctx, rpc.Terms{Period: s.state.Period}, "")
	}
	if err := s.device.whyNoOnChange(s.catalog, s.req, s.node); err != nil {
		return err
	}
	return s.negotiate(ctx, rpc.Terms{Dampening: limits.MinDampening}, "")
}

// whyNoOnChange returns what is known to rule it out, or nil. node is what the path names.
func (d *Device) whyNoOnChange(c *discovery.Catalog, req source.Request, node *schema.Node) error {
	switch {
	case slices.ContainsFunc(d.pollOnChange, req.Path.Overlaps):
		return source.Errorf(source.Unsupported, "the path is listed in poll-on-change")
	case !c.ReportsChanges(req.Datastore, req.Path, node), dialectOf(c) == standard && !c.Implements(rpc.Push, "on-change"):
		return source.Errorf(source.Unsupported, "the device has no on-change for this path")
	default:
		return nil
	}
}

// negotiate is push for a period or dampening period that the gateway has chosen
// itself. It takes a longer one if the device wants that.
func (s *subscription) negotiate(ctx context.Context, terms rpc.Terms, note string) error {
	for tries := 1; ; tries++ {
		err := s.push(ctx, terms, note)
		refusal, refused := errors.AsType[*session.Error](err)
		if !refused || s.state.Mode != "" || tries == maxOffers {
			return err
		}
		switch hint := periodHint(refusal); {
		case terms.Period == 0 && hint > terms.Dampening:
			terms.Dampening = hint
		case terms.Period > 0 && hint > 0 && hint != terms.Period:
			terms.Period = hint
		case terms.Period > 0 && terms.Period < preferredPeriod && refusal.Reason == periodUnsupported:
			terms.Period = preferredPeriod
		default:
			return err
		}
		if !s.settleFor(fmt.Sprint(terms.Period, terms.Dampening)) {
			return err
		}
		if s.state.Trigger == source.Periodic {
			s.state.Period = terms.Period
		}
	}
}

// push subscribes with the period or dampening period of terms. note is the state's reason.
func (s *subscription) push(ctx context.Context, terms rpc.Terms, note string) error {
	terms.Datastore, terms.Filter, terms.XPath = s.req.Datastore, s.filter, s.catalog.Implements(rpc.Subscribed, "xpath")
	if p := s.device.pusher; p != nil {
		return p.subscribe(ctx, s, terms, note)
	}
	return s.dynamic(ctx, terms, note)
}

func roundUp(d time.Duration) time.Duration {
	return (d + yangpush.Centisecond - 1).Truncate(yangpush.Centisecond)
}

// period refuses what the device would, since gNMI does not allow rounding.
func (s *subscription) period(limits discovery.Limits) (time.Duration, error) {
	const longest = (1<<32 - 1) * yangpush.Centisecond
	wanted := s.req.Period
	switch {
	case s.req.Trigger == source.Preferred:
		return limits.Nearest(preferredPeriod), nil
	case wanted == 0:
		return cmp.Or(limits.MinPeriod, fastestPeriod), nil
	case wanted != roundUp(wanted), wanted > longest:
		return 0, source.Errorf(source.Invalid, "an interval of %s cannot be sent to the device: YANG-Push counts in steps of 10ms, up to %s", wanted, longest)
	case limits.Nearest(wanted) == wanted:
		return wanted, nil
	case len(limits.Periods) == 0:
		return 0, source.Errorf(source.Invalid, "the device does not offer an interval of %s: its shortest is %s", wanted, limits.MinPeriod)
	default:
		return 0, source.Errorf(source.Invalid, "the device does not offer an interval of %s, only %s", wanted, strings.Trim(fmt.Sprint(limits.Periods), "[]"))
	}
}
