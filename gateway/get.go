package gateway

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/protobuf/proto"

	"github.com/yangbridge/yangbridge/gateway/internal/feed"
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
	parts, room := make([]*gnmi.GetResponse, len(names)), &responseRoom{limit: s.options.Limits.ResponseBytes, end: end}
	pace := newPace(func() bool { return false })
	defer pace.stop()
	failed, err := s.each(ctx, "Get", names, func(ctx context.Context, i int, t *target) (err error) {
		share := &responseShare{room: room}
		if t.peer == nil {
			parts[i], err = t.get(ctx, r, sc.echo(t.name), pace, share)
		} else {
			err = pace.relay(ctx, r, func() (bytes int, err error) {
				parts[i], err = t.relayGet(ctx, req, sc.echo(t.name), share)
				return int(share.taken.Load()), err
			})
		}
		if err != nil {
			share.giveBack()
		}
		return err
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
	if proto.Size(whole) > room.limit {
		return nil, room.exceed()
	}
	return whole, nil
}

func (t *target) get(ctx context.Context, r *request.Request, echo string, pace *pace, share *responseShare) (*gnmi.GetResponse, error) {
	paths, err := t.checkPaths(ctx, r, echo)
	if err != nil {
		return nil, err
	}
	response := &gnmi.GetResponse{Notification: make([]*gnmi.Notification, len(paths)), Extension: make([]*gnmi_ext.Extension, len(paths))}
	empty := make([]error, len(paths))
	err = pace.readAll(ctx, paths, func(ctx context.Context, i int, s *feed.Snapshot) error {
		n, err := notificationOf(ctx, s, share)
		if err != nil {
			return err
		}
		if len(n.GetUpdate()) == 0 {
			empty[i] = source.Errorf(source.NotFound, "path %s has no data", s.Info.GetPath())
		}
		s.CountSent(len(n.GetUpdate()))
		response.Notification[i], response.Extension[i] = n, wire.Extension(s.Info)
		return share.take(proto.Size(response.Extension[i]))
	})
	if err == nil {
		err = errors.Join(empty...)
	}
	if err != nil {
		return nil, err
	}
	return response, nil
}

// notificationOf stops as soon as the response is sure to be too large.
func notificationOf(ctx context.Context, s *feed.Snapshot, share *responseShare) (*gnmi.Notification, error) {
	get, taken := wire.NewGet(s.Encoder), 0
	if get.BuildsTrees() {
		s.ForTrees()
	}
	err := s.Each(ctx, func(changes []state.Change) error {
		bytes := get.Add(changes)
		taken += bytes
		return share.take(bytes)
	})
	if err != nil {
		return nil, err
	}
	encoded := get.Finish()
	if err := share.take(len(encoded) - taken); err != nil {
		return nil, err
	}
	n := new(gnmi.Notification)
	return n, proto.Unmarshal(encoded, n)
}

// responseRoom holds all the paths and targets of a Get to the limit response-bytes.
type responseRoom struct {
	limit int
	taken atomic.Int64
	// end stops the whole Get: a target that is left out for its size would look like one that failed.
	end context.CancelCauseFunc
}

const responseBytes = "the limit response-bytes"

func (r *responseRoom) exceed() error {
	err := source.Errorf(source.Exhausted, "the response would be over %s of %d: ask for less, or use Subscribe with ONCE", responseBytes, r.limit)
	r.end(err)
	return err
}

// responseShare is what one target has taken of the room.
type responseShare struct {
	room  *responseRoom
	taken atomic.Int64
}

func (s *responseShare) take(bytes int) error {
	s.taken.Add(int64(bytes))
	if s.room.taken.Add(int64(bytes)) > int64(s.room.limit) {
		return s.room.exceed()
	}
	return nil
}

// giveBack is for a target that has failed.
func (s *responseShare) giveBack() { s.room.taken.Add(-s.taken.Load()) }
