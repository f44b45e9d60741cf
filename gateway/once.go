package gateway

import (
	"context"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/internal/feed"
	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

func (c *call) poll(ctx context.Context, more <-chan *gnmi.SubscribeRequest) error {
	for {
		if err := c.round(ctx); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case req, open := <-more:
			if !open {
				return nil
			}
			if req.GetPoll() == nil {
				return source.Errorf(source.Invalid, "after its subscription list, a POLL subscription takes only polls")
			}
		}
	}
}

// round sends the present state of every target, and a sync_response.
func (c *call) round(ctx context.Context) error {
	names, _ := c.server.names(ctx, c.scope)
	pace := newPace(c.out.Awaited)
	defer pace.stop()
	failed, err := c.server.each(ctx, "Subscribe", names, func(ctx context.Context, _ int, t *target) error {
		if t.peer != nil {
			return pace.relay(ctx, c.Request, func() (int, error) { return c.relayOnce(ctx, t) })
		}
		paths, err := t.checkPaths(ctx, c.Request, c.scope.echo(t.name))
		if err != nil || c.raw.GetSubscribe().GetUpdatesOnly() {
			return err
		}
		return pace.readAll(ctx, paths, func(ctx context.Context, _ int, s *feed.Snapshot) error { return c.sendSnapshot(ctx, s) })
	})
	if err != nil {
		return err
	}
	for i, st := range failed {
		if st != nil {
			c.report(names[i], pb.State_STATE_FAILED, st)
		}
	}
	// A client that polls faster than it reads has to wait.
	return c.out.PutWhenReady(ctx, outbox.Item{Responses: wire.Sync()})
}

// sendSnapshot encodes no faster than the client reads.
func (c *call) sendSnapshot(ctx context.Context, s *feed.Snapshot) error {
	release := c.server.kept.add(c, s.Kept())
	defer release()
	info, first := wire.InfoField(s.Info), true
	return s.Each(ctx, func(changes []state.Change) error {
		item := outbox.Item{Responses: s.Encoder.Encode(changes, wire.Options{}), Every: c.EveryResponse}
		if item.Responses.Len() == 0 && !first {
			return nil
		}
		if first || c.EveryResponse {
			item.Info, first = info, false
		}
		s.CountSent(item.Responses.Leaves)
		return c.out.PutWhenReady(ctx, item)
	})
}
