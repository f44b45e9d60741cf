package gateway

import (
	"context"
	"errors"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/protobuf/proto"

	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// Get is the RPC without a socket. An error is a gRPC status.
func (s *Server) Get(ctx context.Context, req *gnmi.GetRequest) (*gnmi.GetResponse, error) {
	response, err := s.get(ctx, req)
	return response, s.conclude(ctx, "Get", err)
}

func (s *Server) get(ctx context.Context, req *gnmi.GetRequest) (*gnmi.GetResponse, error) {
	ctx, end := s.bound(ctx)
	defer end(nil)
	r, err := request.Get(ctx, req, s.options.Limits.PathsPerRequest)
	if err != nil {
		return nil, err
	}
	sc, err := s.scopeOf(ctx, req.GetPrefix())
	if err != nil {
		return nil, err
	}
	names, _ := s.names(ctx, sc)
	parts := make([]*gnmi.GetResponse, len(names))
	failed, err := s.each(ctx, "Get", names, func(ctx context.Context, i int, t *target) (err error) {
		if t.peer == nil {
			parts[i], err = t.get(ctx, r, sc.echo(t.name))
			return err
		}
		relayed := proto.CloneOf(req)
		relayed.Prefix = withTarget(relayed.GetPrefix(), sc.echo(t.name))
		parts[i], err = gnmi.NewGNMIClient(t.peer).Get(t.outgoing(ctx), relayed)
		return fromPeer(err)
	})
	if err != nil {
		return nil, err
	}
	whole := new(gnmi.GetResponse)
	for i, part := range parts {
		whole.Notification = append(whole.Notification, part.GetNotification()...)
		whole.Extension = append(whole.Extension, part.GetExtension()...)
		if failed[i] != nil {
			for _, info := range failures(names[i], r, pb.State_STATE_FAILED, failed[i]) {
				whole.Extension = append(whole.Extension, wire.Extension(info))
			}
		}
	}
	if size, limit := proto.Size(whole), s.options.Limits.ResponseBytes; size > limit {
		return nil, source.Errorf(source.Exhausted, "the response would be %d bytes, over the limit response-bytes of %d: ask for less, or use Subscribe with ONCE", size, limit)
	}
	return whole, nil
}

func (t *target) get(ctx context.Context, r *request.Request, echo string) (*gnmi.GetResponse, error) {
	paths, err := t.checkPaths(ctx, r, echo)
	if err != nil {
		return nil, err
	}
	response := &gnmi.GetResponse{Notification: make([]*gnmi.Notification, len(paths)), Extension: make([]*gnmi_ext.Extension, len(paths))}
	errs := make([]error, len(paths))
	err = readAll(ctx, paths, func(i int, e *wire.Encoder, changes []state.Change, info *pb.SchemaInfo) {
		n, err := e.Get(changes)
		if err == nil && len(n.GetUpdate()) == 0 {
			err = source.Errorf(source.NotFound, "path %s has no data", info.GetPath())
		}
		t.data.CountRead(e, len(n.GetUpdate()))
		response.Notification[i], response.Extension[i], errs[i] = n, wire.Extension(info), err
	})
	if err == nil {
		err = errors.Join(errs...)
	}
	if err != nil {
		return nil, err
	}
	return response, nil
}
