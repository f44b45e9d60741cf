package gateway

import (
	"context"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// fanOut is the targets of a STREAM.
type fanOut struct {
	*call
	ended   chan *targetStream
	running map[string]bool
	// tried has the generation of each target that a stream began with.
	tried map[string]uint64
	// resumed says that another gateway has served the client before.
	resumed bool
}

// stream serves until all its targets have ended. For target * it takes in
// those that are added, and those that have dropped out once they are set anew.
func (c *call) stream(ctx context.Context, more <-chan *gnmi.SubscribeRequest) error {
	f := &fanOut{
		call: c, ended: make(chan *targetStream), running: map[string]bool{}, tried: map[string]uint64{},
		resumed: request.Metadata(ctx, keyResume) != "",
	}
	names, targetSet := c.server.names(ctx, c.scope)
	c.unsynced = len(names)
	if c.unsynced == 0 {
		c.out.Put(outbox.Item{Responses: wire.Sync()})
	}
	for _, name := range names {
		f.start(ctx, name, true)
	}
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case _, open := <-more:
			if open {
				return source.Errorf(source.Invalid, "a STREAM subscription takes no further request")
			}
			more = nil
		case <-targetSet:
			names, targetSet = c.server.names(ctx, c.scope)
		case ts := <-f.ended:
			delete(f.running, ts.name)
			removed := c.scope.all() && ts.result.Code() == codes.NotFound
			if len(f.running) == 0 && !removed {
				return ts.result.Err()
			}
			ts.dropOut(ctx)
		}
		for _, name := range names {
			if f.isDue(name) {
				f.start(ctx, name, false)
			}
		}
	}
}

// isDue reports whether a target has no stream, and has been set since its last.
func (f *fanOut) isDue(name string) bool {
	generation := f.server.generation(name)
	return !f.running[name] && generation != 0 && generation != f.tried[name]
}

func (f *fanOut) start(ctx context.Context, name string, awaited bool) {
	_, again := f.tried[name]
	f.running[name], f.tried[name] = true, f.server.generation(name)
	ts := &targetStream{call: f.call, name: name, awaited: awaited, begun: again || f.resumed}
	f.tasks.Go(func() {
		ts.result = ts.run(ctx)
		select {
		case f.ended <- ts:
		case <-ctx.Done():
		}
	})
}
