package gateway

import (
	"context"
	"errors"
	"io"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// outgoing passes on the metadata that is part of a request, and no credentials.
func (t *target) outgoing(ctx context.Context) context.Context {
	md := metadata.Pairs(request.KeyTarget+binary, t.name)
	for _, key := range []string{request.KeyPin, request.KeyDatastore} {
		md.Set(key, metadata.ValueFromIncomingContext(ctx, key)...)
	}
	return metadata.NewOutgoingContext(ctx, md)
}

// binary makes a metadata key take any text, as a target's name may be.
const binary = "-bin"

// keyResume asks the peer to begin with deletes, which takes the schema that only it has.
const keyResume = "yangbridge-resume"

func withTarget(prefix *gnmi.Path, name string) *gnmi.Path {
	if prefix == nil {
		prefix = new(gnmi.Path)
	}
	prefix.Target = name
	return prefix
}

// fromPeer keeps the peer's status, unless it is about the way there.
func fromPeer(err error) error {
	st := status.Convert(err)
	if st.Code() == codes.Canceled {
		return source.Errorf(source.Unavailable, "the connection to the gateway that has it was closed")
	}
	return st.Err()
}

// relayGet decodes the peer's response only once it is known to fit.
func (t *target) relayGet(ctx context.Context, req *gnmi.GetRequest, echo string, share *responseShare) (*gnmi.GetResponse, error) {
	req = proto.CloneOf(req)
	req.Prefix = withTarget(req.GetPrefix(), echo)
	var opaque emptypb.Empty
	err := t.peer.Invoke(t.outgoing(ctx), gnmi.GNMI_Get_FullMethodName, req, &opaque, grpc.MaxCallRecvMsgSize(share.room.limit))
	if isTooLarge(status.Convert(err)) {
		return nil, share.room.exceed()
	}
	if err != nil {
		return nil, fromPeer(err)
	}
	encoded := opaque.ProtoReflect().GetUnknown()
	if err := share.take(len(encoded)); err != nil {
		return nil, err
	}
	response := new(gnmi.GetResponse)
	return response, proto.Unmarshal(encoded, response)
}

// isTooLarge knows the peer's refusal, and that of gRPC for a peer with a higher limit.
func isTooLarge(st *status.Status) bool {
	return st.Code() == codes.ResourceExhausted && (strings.Contains(st.Message(), responseBytes) || strings.Contains(st.Message(), "larger than max"))
}

func (ts *targetStream) relay(ctx context.Context, t *target) error {
	req := proto.CloneOf(ts.raw)
	req.GetSubscribe().UpdatesOnly = ts.updatesOnly()
	ctx = t.outgoing(ctx)
	if ts.begun {
		ctx = metadata.AppendToOutgoingContext(ctx, keyResume, "true")
	}
	begin := func() {
		ts.sendUndo()
		ts.begun, ts.undo = true, nil
	}
	_, err := ts.forward(ctx, t, req, begin, ts.sync)
	return err
}

func (c *call) relayOnce(ctx context.Context, t *target) (bytes int, err error) {
	req := proto.CloneOf(c.raw)
	req.GetSubscribe().Mode = gnmi.SubscriptionList_ONCE
	return c.forward(t.outgoing(ctx), t, req, func() {}, func() []outbox.Item { return nil })
}

// forward puts the peer's responses into the outbox as the bytes that they are.
// It reads no faster than the client, so that the peer does the coalescing.
func (c *call) forward(ctx context.Context, t *target, req *gnmi.SubscribeRequest, begin func(), synced func() []outbox.Item) (bytes int, err error) {
	list := req.GetSubscribe()
	list.Prefix = withTarget(list.GetPrefix(), c.scope.echo(t.name))
	stream, err := gnmi.NewGNMIClient(t.peer).Subscribe(ctx)
	if err == nil {
		err = stream.Send(req)
	}
	// After EOF, RecvMsg has the status.
	if err != nil && !errors.Is(err, io.EOF) {
		return bytes, fromPeer(err)
	}
	for first := true; ; first = false {
		var opaque emptypb.Empty
		err := stream.RecvMsg(&opaque)
		if errors.Is(err, io.EOF) {
			return bytes, nil
		}
		if err != nil {
			return bytes, fromPeer(err)
		}
		if first {
			begin()
		}
		data := []byte(opaque.ProtoReflect().GetUnknown())
		bytes += len(data)
		item := outbox.Item{Responses: wire.Single(data)}
		if extensions, isSync := wire.CutSync(data); isSync {
			c.out.Put(outbox.Item{Info: extensions})
			item = outbox.Item{Lazy: synced}
		}
		if err := c.out.PutWhenReady(ctx, item); err != nil {
			return bytes, err
		}
	}
}
