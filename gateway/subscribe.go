package gateway

import (
	"context"
	"errors"
	"iter"
	"sync"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/gateway/internal/feed"
	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// Subscribe is the RPC without a socket, for the modes STREAM and ONCE. The
// subscription lasts as long as the loop over it. An error is a gRPC status,
// and comes last.
func (s *Server) Subscribe(ctx context.Context, req *gnmi.SubscribeRequest) iter.Seq2[*gnmi.SubscribeResponse, error] {
	return func(yield func(*gnmi.SubscribeResponse, error) bool) {
		left := errors.New("the loop has ended")
		err := s.subscribeHere(ctx, req, func(data []byte) error {
			response, err := wire.Parse(data)
			if err == nil && !yield(response, nil) {
				return left
			}
			return err
		})
		if err != nil && !errors.Is(err, left) {
			yield(nil, s.conclude(ctx, "Subscribe", err))
		}
	}
}

func (s *Server) subscribeHere(ctx context.Context, req *gnmi.SubscribeRequest, send func([]byte) error) error {
	if req.GetSubscribe().GetMode() == gnmi.SubscriptionList_POLL {
		return source.Errorf(source.Invalid, "POLL needs a gRPC stream: in the same process, repeat ONCE")
	}
	ctx, end := s.bound(ctx)
	defer end(nil)
	c, err := s.open(ctx, end, req, nil)
	if err != nil {
		return err
	}
	defer c.close()
	return c.out.Drain(ctx, send)
}

// call is one Subscribe RPC.
type call struct {
	*request.Request
	server *Server
	raw    *gnmi.SubscribeRequest
	scope  scope
	client string
	out    *outbox.Outbox
	end    context.CancelCauseFunc
	tasks  sync.WaitGroup
	// unsynced counts the targets that the sync_response waits for. Once the call
	// runs, only the reader of out touches it.
	unsynced int
}

// open starts to fill the call's outbox. more has the client's later requests.
func (s *Server) open(ctx context.Context, end context.CancelCauseFunc, req *gnmi.SubscribeRequest, more <-chan *gnmi.SubscribeRequest) (*call, error) {
	limits := s.options.Limits
	r, err := request.Subscribe(ctx, req, limits.PathsPerRequest)
	if err != nil {
		return nil, err
	}
	c := &call{Request: r, server: s, raw: req, client: clientOf(ctx), end: end, out: outbox.New(limits.BacklogBytes, limits.StallTimeout, end)}
	c.scope, err = s.scopeOf(ctx, req.GetSubscribe().GetPrefix())
	if err != nil {
		return nil, err
	}
	if err := s.admit(c.client); err != nil {
		return nil, err
	}
	c.tasks.Go(func() {
		switch req.GetSubscribe().GetMode() {
		case gnmi.SubscriptionList_ONCE:
			c.out.Close(c.round(ctx))
		case gnmi.SubscriptionList_POLL:
			c.out.Close(c.poll(ctx, more))
		default:
			c.out.Close(c.stream(ctx, more))
		}
	})
	return c, nil
}

func (s *Server) admit(client string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if limit := s.options.Limits.SubscriptionsPerClient; s.clients[client] >= limit {
		return source.Errorf(source.Exhausted, "the connection has %d subscriptions, the limit subscriptions-per-client", limit)
	}
	s.clients[client]++
	return nil
}

func (c *call) close() {
	c.end(nil)
	c.tasks.Wait()
	s := c.server
	s.mu.Lock()
	defer s.mu.Unlock()
	s.clients[c.client]--
	if s.clients[c.client] == 0 {
		delete(s.clients, c.client)
	}
}

// report tells the client why a target sends nothing, while the RPC goes on.
func (c *call) report(name string, state pb.State, st *status.Status) {
	for _, info := range failures(name, c.Request, state, st) {
		c.out.Put(outbox.Item{Responses: wire.Notification(c.scope.echo(name)), Info: wire.InfoField(info)})
	}
}

func failures(name string, r *request.Request, state pb.State, st *status.Status) (infos []*pb.SchemaInfo) {
	for _, item := range r.Items {
		infos = append(infos, feed.Fail(feed.Describe(name, item, nil), state, errors.New(st.Message())))
	}
	return infos
}
