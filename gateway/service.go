package gateway

import (
	"context"
	"errors"
	"io"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/source"
)

// service is a Server as gRPC sees it.
type service struct {
	gnmi.UnimplementedGNMIServer
	server *Server
}

func (v service) Capabilities(ctx context.Context, req *gnmi.CapabilityRequest) (*gnmi.CapabilityResponse, error) {
	return v.server.Capabilities(ctx, req)
}

func (v service) Get(ctx context.Context, req *gnmi.GetRequest) (*gnmi.GetResponse, error) {
	return v.server.Get(ctx, req)
}

func (v service) Set(ctx context.Context, _ *gnmi.SetRequest) (*gnmi.SetResponse, error) {
	return nil, v.server.conclude(ctx, "Set", source.Errorf(source.Unsupported, "the gateway only reads: Set is not supported"))
}

func (v service) Subscribe(stream gnmi.GNMI_SubscribeServer) error {
	return v.server.conclude(stream.Context(), "Subscribe", v.subscribe(stream))
}

// subscribe leaves Send and Recv to other goroutines, since only the return of
// the handler frees them from a client that does nothing.
func (v service) subscribe(stream gnmi.GNMI_SubscribeServer) error {
	ctx, end := v.server.bound(stream.Context())
	defer end(nil)
	requests := make(chan *gnmi.SubscribeRequest)
	v.server.spawn(func() { receive(ctx, stream, requests, end) })
	var first *gnmi.SubscribeRequest
	select {
	case first = <-requests:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	c, err := v.server.open(ctx, end, first, requests)
	if err != nil {
		return err
	}
	defer c.close()
	sent := make(chan error, 1)
	v.server.spawn(func() {
		message := v.server.options.Responses.maker()
		sent <- c.out.Drain(ctx, func(data []byte) error {
			response, err := message(data)
			if err != nil {
				return err
			}
			return stream.Send(response)
		})
	})
	select {
	case err := <-sent:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// receive closes requests when the client has closed its side.
func receive(ctx context.Context, stream gnmi.GNMI_SubscribeServer, requests chan<- *gnmi.SubscribeRequest, fail func(error)) {
	for {
		req, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			close(requests)
			return
		} else if err != nil {
			fail(err)
			return
		}
		select {
		case requests <- req:
		case <-ctx.Done():
			return
		}
	}
}
