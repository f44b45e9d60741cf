package netconf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/inbox"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/discovery"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/pins"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/gateway/source"
)

const (
	establishing      = "establish-subscription"
	periodUnsupported = "period-unsupported"
)

// establish starts a dynamic subscription whose notifications go to box.
func (l *link) establish(ctx context.Context, d dialect, operation string, box *inbox.Inbox) (id uint32, end func(), err error) {
	l.router.Expect()
	call, err := l.session.Start(ctx, operation)
	if err != nil {
		l.router.Claim(0, nil)
		return 0, nil, err
	}
	reply, err := call.Wait(ctx)
	if err == nil {
		id, err = subscriptionID(reply)
	}
	if err != nil {
		l.router.Claim(0, nil)
		if ctx.Err() != nil {
			// The device may still accept.
			l.later(func() {
				if reply, err := call.Wait(context.Background()); err == nil {
					if id, err := subscriptionID(reply); err == nil {
						l.remove(d, id)
					}
				}
			})
		}
		return 0, nil, err
	}
	l.router.Claim(id, box)
	return id, func() {
		l.later(func() {
			l.remove(d, id)
			l.router.Release(id, box)
		})
	}, nil
}

func (l *link) remove(d dialect, id uint32) {
	operation := rpc.Delete(id)
	if d == early {
		operation = rpc.DeleteEarly(id)
	}
	// The device may have ended it first, and the end of the session does too.
	if _, err := l.session.Call(context.Background(), operation); err != nil {
		l.monitor.Logger().Debug("deleting a subscription", "id", id, "error", err)
	}
}

// subscriptionID reads a reply. In the early dialect, that may be a refusal.
func subscriptionID(reply []byte) (uint32, error) {
	e, err := xmlscan.Parse(reply)
	if err != nil {
		return 0, fmt.Errorf("reading the reply to %s: %w", establishing, err)
	}
	if late := e.Child("rpc-error"); late != nil && late.Child("error-severity").Value() != "warning" {
		return 0, session.ReadError(establishing, late)
	}
	if result := e.Find("subscription-result"); result != nil && result.Identity() != "ok" {
		return 0, &session.Error{Operation: establishing, Reason: result.Identity(), Details: e}
	}
	id, err := strconv.ParseUint(e.Find("id", "subscription-id").Value(), 10, 32)
	if err != nil {
		return 0, source.Errorf(source.Unsupported, "the reply to %s has no subscription id", establishing)
	}
	return uint32(id), nil
}

// explain says what a device's refusal of terms means for the client.
func (s *subscription) explain(err error, terms rpc.Terms, sent []pins.Entry) error {
	refusal, ok := errors.AsType[*session.Error](err)
	if !ok {
		return err
	}
	if violation := pins.Violation(refusal.Reason, refusal.Message, sent, s.schema); violation != nil {
		return violation
	}
	hint := periodHint(refusal)
	switch {
	case terms.Period == 0 && refusal.Reason == periodUnsupported:
		// It is about the dampening period, which no client has asked for.
		return source.Errorf(source.Unsupported, "%w", refusal)
	case terms.Period > 0 && hint > 0:
		return source.Errorf(source.Invalid, "%w: it suggests an interval of %s, not %s", refusal, hint, terms.Period)
	case terms.Period > 0 && terms.Period < time.Second && refusal.Reason == "error-insufficient-resources":
		return source.Errorf(source.Invalid, "%w: such devices take no interval below 1s", refusal)
	case lacksResources(refusal), refusal.Busy(), refusal.Tag == "lock-denied":
		return source.Errorf(source.Unavailable, "%w", refusal)
	default:
		// Some servers answer all that they cannot do with a bare operation-failed.
		return source.Errorf(cmp.Or(refusal.Kind(), source.Unsupported), "%w", refusal)
	}
}

func lacksResources(refusal *session.Error) bool {
	return refusal.Reason == "insufficient-resources" || refusal.Reason == "error-insufficient-resources"
}

func periodHint(refusal *session.Error) time.Duration {
	return discovery.Period(refusal.Details.Find("period-hint"))
}

// refused is explain after a look at the library: the refusal of a pin may be
// the first sign of an upgrade, and the gateway tells that story better.
func (s *subscription) refused(ctx context.Context, err error, terms rpc.Terms, sent []pins.Entry) error {
	if _, isRefusal := errors.AsType[*session.Error](err); isRefusal {
		before, wasConfirmed := s.schema, s.verdict.Doubt == nil
		if err := s.recheck(ctx); err != nil {
			return err
		}
		if s.schema != before {
			return errors.New("the device's schema changed while subscribing")
		}
		if doubt := s.verdict.Doubt; doubt != nil && wasConfirmed && len(sent) > 0 {
			return source.Errorf(source.Unavailable, "the device's schema may have changed while subscribing: %w", doubt)
		}
	}
	return s.explain(err, terms, sent)
}

// pinned adds the request's pins to terms, in the shape that the device takes under a node.
func (s *subscription) pinned(ctx context.Context, terms rpc.Terms, top, child string) (rpc.Terms, []pins.Entry, pins.Shape, error) {
	_, set := s.catalog.Module(rpc.Subscribed)
	if set == nil || s.catalog.NoPins {
		return terms, nil, pins.Shape{}, nil
	}
	shape, _, err := pins.ShapeOf(ctx, set, top, child)
	entries := shape.Entries(s.req.Pins, s.evidence(), s.topModule())
	terms.Pins = shape.XML(entries)
	return terms, entries, shape, err
}

// ownPrefixes returns the prefix that each module of the filter gives itself.
func (s *subscription) ownPrefixes(ctx context.Context) (map[string]string, error) {
	prefixes := map[string]string{}
	for _, step := range slices.Concat(s.filter...) {
		header, err := s.schema.Set.For(step.Module).Header(ctx, step.Module)
		if err != nil {
			return nil, err
		}
		prefixes[step.Module] = header.Prefix
	}
	return prefixes, nil
}
