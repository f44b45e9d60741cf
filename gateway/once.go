package gateway

import (
	"context"
	"slices"
	"sync"

	"github.com/openconfig/gnmi/proto/gnmi"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/gateway/internal/feed"
	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// readsAtOnce bounds the reads that one request has in progress on one target.
const readsAtOnce = 8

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
	failed, err := c.server.each(ctx, "Subscribe", names, func(ctx context.Context, _ int, t *target) error {
		if t.peer != nil {
			return c.relayOnce(ctx, t)
		}
		paths, err := t.checkPaths(ctx, c.Request, c.scope.echo(t.name))
		if err != nil || c.raw.GetSubscribe().GetUpdatesOnly() {
			return err
		}
		return readAll(ctx, paths, func(_ int, e *wire.Encoder, changes []state.Change, info *pb.SchemaInfo) {
			responses := e.Encode(changes, wire.Options{})
			t.data.CountRead(e, responses.Leaves)
			c.out.Put(outbox.Item{Responses: responses, Info: wire.InfoField(info), Every: c.EveryResponse})
		})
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

// each reads targets side by side. It returns how each failed, or nil where it
// did not, and an error if none is left.
func (s *Server) each(ctx context.Context, rpc string, names []string, read func(context.Context, int, *target) error) ([]*status.Status, error) {
	failed := make([]*status.Status, len(names))
	var reads sync.WaitGroup
	for i, name := range names {
		reads.Go(func() {
			if err := s.with(ctx, name, func(ctx context.Context, t *target) error { return read(ctx, i, t) }); err != nil {
				failed[i] = statusOf(name, err)
			}
		})
	}
	reads.Wait()
	switch {
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case len(names) > 0 && !slices.Contains(failed, nil):
		return nil, failed[0].Err()
	}
	for _, st := range failed {
		if st != nil {
			s.refused(ctx, rpc, st)
		}
	}
	return failed, nil
}

func readAll(ctx context.Context, paths []*feed.Path, use func(int, *wire.Encoder, []state.Change, *pb.SchemaInfo)) error {
	reads, ctx := errgroup.WithContext(ctx)
	reads.SetLimit(readsAtOnce)
	for i, path := range paths {
		reads.Go(func() error {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			return path.Read(ctx, func(e *wire.Encoder, changes []state.Change, info *pb.SchemaInfo) { use(i, e, changes, info) })
		})
	}
	return reads.Wait()
}
