package gateway

import (
	"context"
	"errors"
	"sync/atomic"

	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/gateway/internal/feed"
	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/internal/backoff"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// targetStream is one target's part of a STREAM. It outlasts a reload of the
// target, and its move to another gateway.
type targetStream struct {
	*call
	name string
	// awaited says that the sync_response waits for this target, like call.unsynced.
	awaited bool
	// begun says that the client may have had data of this target.
	begun bool
	// undo has, for each item, the deletes of that data. It is nil if the data is not known.
	undo []wire.Responses
	// synced says that the client has had the whole state once.
	synced atomic.Bool
	result *status.Status
}

// run returns nil if the subscription has completed.
func (ts *targetStream) run(rpc context.Context) *status.Status {
	var pauses backoff.Backoff
	var reported string
	var retired <-chan struct{}
	for {
		err := ts.server.with(rpc, ts.name, func(ctx context.Context, t *target) error {
			if retired != t.retired.Done() {
				// A successor should not pay for the failures of what it replaces.
				retired = t.retired.Done()
				pauses.Reset()
			}
			if t.peer != nil {
				return ts.relay(ctx, t)
			}
			return ts.follow(ctx, t, func() bool { return rpc.Err() == nil })
		})
		if err == nil {
			return nil
		}
		st := statusOf(ts.name, err)
		waitsForDevice := ts.synced.Load() || ts.scope.all()
		if rpc.Err() != nil || errors.Is(err, errShutdown) || !retryable(st) || !waitsForDevice {
			return st
		}
		if st.Message() != reported {
			reported = st.Message()
			ts.report(ts.name, pb.State_STATE_WAITING, st)
			ts.out.Put(outbox.Item{Lazy: ts.stopAwaiting})
		}
		pauses.Wait(rpc, retired)
	}
}

// follow streams from a target of this gateway. goesOn reports whether the RPC does.
func (ts *targetStream) follow(ctx context.Context, t *target, goesOn func() bool) error {
	paths, err := t.checkPaths(ctx, ts.Request, ts.scope.echo(ts.name))
	if err != nil {
		return err
	}
	ended, unsynced := make(chan error, len(paths)), len(paths)
	client := feed.Client{
		Out: ts.out, UpdatesOnly: ts.updatesOnly(), EveryResponse: ts.EveryResponse,
		Ended: func(err error) { ended <- err },
		Synced: func() []outbox.Item {
			unsynced--
			if unsynced > 0 {
				return nil
			}
			return ts.sync()
		},
	}
	ts.begin(paths)
	var start feed.Start
	for i, path := range paths {
		client.Leaving = func(undo func() wire.Responses) {
			if goesOn() {
				ts.undo[i] = undo()
			}
		}
		stop, err := path.Follow(ctx, client, &start)
		if err != nil {
			return err
		}
		defer stop()
	}
	if err := start.Now(); err != nil {
		return err
	}
	for range paths {
		select {
		case err = <-ended:
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// begin comes before the data of each attempt. What the client got from an
// earlier one may be gone by now, so it is deleted before the whole state follows.
func (ts *targetStream) begin(paths []*feed.Path) {
	if ts.begun && ts.undo == nil {
		for _, path := range paths {
			ts.undo = append(ts.undo, path.DeleteAll())
		}
	}
	ts.sendUndo()
	ts.begun, ts.undo = true, make([]wire.Responses, len(paths))
}

func (ts *targetStream) sendUndo() {
	for i, deletes := range ts.undo {
		if ts.Items[i].Query.Path.Origin != query.OriginEvents {
			// They grow with the state and not with time, so they are no backlog.
			ts.out.Put(outbox.Item{Lazy: func() []outbox.Item { return []outbox.Item{{Responses: deletes}} }})
		}
	}
}

// updatesOnly does not hold after a break, in which changes may have been missed.
func (ts *targetStream) updatesOnly() bool {
	return ts.raw.GetSubscribe().GetUpdatesOnly() && !ts.synced.Load()
}

func (ts *targetStream) sync() []outbox.Item {
	ts.synced.Store(true)
	return ts.stopAwaiting()
}

// stopAwaiting yields the sync_response if this target is the last that it waits for.
func (ts *targetStream) stopAwaiting() []outbox.Item {
	if !ts.awaited {
		return nil
	}
	ts.awaited = false
	ts.unsynced--
	if ts.unsynced > 0 {
		return nil
	}
	return []outbox.Item{{Responses: wire.Sync()}}
}

// dropOut is for a target that has ended while others go on.
func (ts *targetStream) dropOut(ctx context.Context) {
	if ts.result != nil && ctx.Err() == nil {
		ts.server.refused(ctx, "Subscribe", ts.result)
		ts.report(ts.name, pb.State_STATE_FAILED, ts.result)
	}
	ts.out.Put(outbox.Item{Lazy: ts.stopAwaiting})
}
