package gateway

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/gateway/internal/feed"
	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/backoff"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// leg is one target's part of a STREAM.
type leg struct {
	*call
	name string
	// awaited says that the sync_response waits for this leg, like call.unsynced.
	awaited bool
	// begun says that the client may have had data of this target.
	begun bool
	// synced says that the client has had the whole state once.
	synced atomic.Bool
	result *status.Status
}

// stream serves until all its targets have ended. For target * it takes in
// those that are added, and those that have dropped out once they are set anew.
func (c *call) stream(ctx context.Context, more <-chan *gnmi.SubscribeRequest) error {
	// tried has the edition of each target that a leg began with.
	ended, running, tried := make(chan *leg), map[string]bool{}, map[string]uint64{}
	resumed := request.Metadata(ctx, keyResume) != ""
	start := func(names []string, awaited bool) {
		for _, name := range names {
			edition := c.server.edition(name)
			if before, again := tried[name]; !running[name] && (awaited || edition != 0 && before != edition) {
				running[name], tried[name] = true, edition
				c.tasks.Go((&leg{call: c, name: name, awaited: awaited, begun: again || resumed}).runner(ctx, ended))
			}
		}
	}
	names, changed := c.server.names(ctx, c.scope)
	if c.unsynced = len(names); c.unsynced == 0 {
		c.out.Put(outbox.Item{Responses: wire.Sync()})
	}
	for start(names, true); ; start(names, false) {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case _, open := <-more:
			if more = nil; open {
				return source.Errorf(source.Invalid, "a STREAM subscription takes no further request")
			}
		case <-changed:
			names, changed = c.server.names(ctx, c.scope)
		case l := <-ended:
			delete(running, l.name)
			if removed := c.scope.all() && l.result.Code() == codes.NotFound; len(running) == 0 && !removed {
				return l.result.Err()
			}
			l.dropOut(ctx)
		}
	}
}

func (l *leg) runner(ctx context.Context, ended chan<- *leg) func() {
	return func() {
		l.result = l.run(ctx)
		select {
		case ended <- l:
		case <-ctx.Done():
		}
	}
}

func (l *leg) dropOut(ctx context.Context) {
	if l.result != nil && ctx.Err() == nil {
		l.server.refused(ctx, "Subscribe", l.result)
		l.report(l.name, pb.State_STATE_FAILED, l.result)
	}
	l.out.Put(outbox.Item{Lazy: l.arrive})
}

// arrive yields the sync_response if this leg is the last that it waits for.
func (l *leg) arrive() []outbox.Item {
	if !l.awaited {
		return nil
	}
	l.awaited = false
	if l.unsynced--; l.unsynced > 0 {
		return nil
	}
	return []outbox.Item{{Responses: wire.Sync()}}
}

func (l *leg) sync() []outbox.Item {
	l.synced.Store(true)
	return l.arrive()
}

// run returns nil if the subscription has completed.
func (l *leg) run(ctx context.Context) *status.Status {
	var pauses backoff.Backoff
	var told string
	var retired <-chan struct{}
	for {
		err := l.server.with(ctx, l.name, func(ctx context.Context, t *target) error {
			if retired != t.retired.Done() {
				// A successor should not pay for the failures of what it replaces.
				retired = t.retired.Done()
				pauses.Reset()
			}
			if t.peer != nil {
				return l.relay(ctx, t)
			}
			return l.follow(ctx, t)
		})
		if err == nil {
			return nil
		}
		st := statusOf(l.name, err)
		if ctx.Err() != nil || errors.Is(err, errShutdown) || !passing(st) || !l.synced.Load() && !l.scope.all() {
			return st
		}
		if st.Message() != told {
			told = st.Message()
			l.report(l.name, pb.State_STATE_WAITING, st)
			l.out.Put(outbox.Item{Lazy: l.arrive})
		}
		pauses.Wait(ctx, retired)
	}
}

func (l *leg) follow(ctx context.Context, t *target) error {
	plans, err := t.plan(ctx, l.Request, l.scope.echo(l.name))
	if err != nil {
		return err
	}
	ended, unsynced := make(chan error, len(plans)), len(plans)
	client := feed.Client{
		Out: l.out, UpdatesOnly: l.updatesOnly(), EveryResponse: l.EveryResponse,
		Ended: func(err error) { ended <- err },
		Synced: func() []outbox.Item {
			if unsynced--; unsynced > 0 {
				return nil
			}
			return l.sync()
		},
	}
	l.begin(plans)
	for _, plan := range plans {
		stop, err := plan.Follow(ctx, client)
		if err != nil {
			return err
		}
		defer stop()
	}
	for range plans {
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

// updatesOnly does not hold after a break, in which changes may have been missed.
func (l *leg) updatesOnly() bool { return l.raw.GetSubscribe().GetUpdatesOnly() && !l.synced.Load() }

// begin comes before the data of each attempt. Nobody knows what the client got
// from an earlier one, so all of that is deleted before the whole state follows.
func (l *leg) begin(plans []*feed.Plan) {
	for i, item := range l.Items {
		if origin := item.Query.Path.Origin; l.begun && origin != query.OriginEvents {
			l.out.Put(outbox.Item{Responses: wire.Notification(l.scope.echo(l.name), origin, plans[i].Literal())})
		}
	}
	l.begun = true
}
