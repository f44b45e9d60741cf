package gateway_test

import (
	"context"
	"fmt"
	"net"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/yangbridge/yangbridge/gateway"
)

// collector has a gNMI service with a target of its own. All else goes to the gateway.
type collector struct {
	gnmi.GNMIServer
}

const ownTarget = "collector"

func ownData() *gnmi.Notification {
	return &gnmi.Notification{Prefix: &gnmi.Path{Target: ownTarget}, Update: []*gnmi.Update{{
		Path: &gnmi.Path{Elem: []*gnmi.PathElem{{Name: "mtu"}}}, Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_UintVal{UintVal: 9000}},
	}}}
}

func (c collector) Get(ctx context.Context, req *gnmi.GetRequest) (*gnmi.GetResponse, error) {
	if req.GetPrefix().GetTarget() != ownTarget {
		return c.GNMIServer.Get(ctx, req)
	}
	return &gnmi.GetResponse{Notification: []*gnmi.Notification{ownData()}}, nil
}

func (c collector) Subscribe(stream gnmi.GNMI_SubscribeServer) error {
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	if first.GetSubscribe().GetPrefix().GetTarget() != ownTarget {
		return c.GNMIServer.Subscribe(&replayed{stream, first})
	}
	return stream.Send(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: ownData()}})
}

// replayed gives the gateway the request that the collector has read to find the target.
type replayed struct {
	gnmi.GNMI_SubscribeServer
	first *gnmi.SubscribeRequest
}

func (r *replayed) Recv() (*gnmi.SubscribeRequest, error) {
	if first := r.first; first != nil {
		r.first = nil
		return first, nil
	}
	return r.GNMI_SubscribeServer.Recv()
}

// One gNMI service has the gateway's targets and a collector's own.
func ExampleServer_GNMI() {
	server := must(gateway.New(gateway.Options{}))
	defer server.Close()
	defer addRouter(server, "r1").Close()

	own, listener := grpc.NewServer(), must(net.Listen("tcp", "127.0.0.1:0"))
	gnmi.RegisterGNMIServer(own, collector{server.GNMI()})
	go func() { _ = own.Serve(listener) }()
	defer own.Stop()

	conn := must(grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials())))
	defer conn.Close()
	for _, target := range []string{"r1", ownTarget} {
		stream := must(gnmi.NewGNMIClient(conn).Subscribe(context.Background()))
		must(stream, stream.Send(mtuOf(target, gnmi.SubscriptionList_ONCE)))
		n := must(stream.Recv()).GetUpdate()
		fmt.Println(n.GetPrefix().GetTarget(), n.GetUpdate()[0].GetVal().GetUintVal())
	}
	// Output:
	// r1 1500
	// collector 9000
}
