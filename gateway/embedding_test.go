package gateway_test

import (
	"context"
	"fmt"
	"io"
	"sync"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

// keeper is the stream of an interceptor that keeps what is sent.
type keeper struct {
	grpc.ServerStream
	mu   sync.Mutex
	kept []*gnmi.SubscribeResponse
}

func (k *keeper) SendMsg(m any) error {
	k.mu.Lock()
	k.kept = append(k.kept, m.(*gnmi.SubscribeResponse))
	k.mu.Unlock()
	return k.ServerStream.SendMsg(m)
}

func (k *keeper) intercept(service any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	k.ServerStream = stream
	return handler(service, k)
}

func addRows(t testing.TB, server *gateway.Server, n int, value string) {
	module := oneModule("m", `module m { namespace urn:m; prefix m; revision 2026-01-01; list row { key k; leaf k { type string; } leaf v { type string; } } }`)
	d := &table{thermometer: thermometer{module}, list: must(module.Set.Top(t.Context(), "m", "row"))}
	d.initial = func(b *source.Batch) {
		for key := range n {
			d.row(b, fmt.Sprint(key), value)
		}
	}
	Must(t, server.SetTarget(t.Context(), gateway.Target{Name: "r1", Source: d}))
}

func TestAnInterceptorMayKeepResponses(t *testing.T) {
	for form, readable := range map[gateway.ResponseForm]bool{gateway.EncodedResponses: false, gateway.DecodedResponses: true} {
		var k keeper
		server, conn := serve(t, gateway.Options{Responses: form}, grpc.StreamInterceptor(k.intercept))
		addRows(t, server, manyRows, filler)
		got := Subscribe(t, conn, Once(values)).Ends(codes.OK).Responses
		k.mu.Lock()
		equal(t, len(k.kept), manyRows+1)
		for i, kept := range k.kept {
			again := new(gnmi.SubscribeResponse)
			Must(t, proto.Unmarshal(must(proto.Marshal(kept)), again))
			if !proto.Equal(again, got[i]) || (kept.GetResponse() != nil) != readable {
				t.Fatalf("form %d: response %d was kept as %.100v", form, i, kept)
			}
		}
		k.mu.Unlock()
	}
}

func TestServersTakeTurnsOnOneRegistry(t *testing.T) {
	registry := prometheus.NewRegistry()
	o := gateway.Options{Registerer: registry}
	first := must(gateway.New(o))
	addRows(t, first, 1, "x")
	if _, err := gateway.New(o); err == nil {
		t.Error("two Servers share a registry")
	}
	first.Close()
	equal(t, len(must(registry.Gather())), 0)
	second := must(gateway.New(o))
	defer second.Close()
	addRows(t, second, 1, "x")
	first.Close()
	if len(must(registry.Gather())) == 0 {
		t.Error("the second Server has no metrics")
	}
}

// marshaller is the stream of a gRPC server without the socket.
type marshaller struct {
	gnmi.GNMI_SubscribeServer
	ctx      context.Context
	requests chan *gnmi.SubscribeRequest
	buffer   []byte
}

func (m *marshaller) Context() context.Context { return m.ctx }

func (m *marshaller) Recv() (*gnmi.SubscribeRequest, error) {
	if req, ok := <-m.requests; ok {
		return req, nil
	}
	return nil, io.EOF
}

func (m *marshaller) Send(response *gnmi.SubscribeResponse) (err error) {
	m.buffer, err = proto.MarshalOptions{}.MarshalAppend(m.buffer[:0], response)
	return err
}

// Each response is a list entry of two leaves, from a device's batch to the bytes for gRPC.
func BenchmarkResponseForms(b *testing.B) {
	const entries = 10000
	for form, name := range []string{gateway.EncodedResponses: "encoded", gateway.DecodedResponses: "decoded", gateway.BorrowedResponses: "borrowed"} {
		b.Run(name, func(b *testing.B) {
			server := must(gateway.New(gateway.Options{Responses: gateway.ResponseForm(form)}))
			defer server.Close()
			addRows(b, server, entries, "1500")
			for b.Loop() {
				stream := &marshaller{ctx: b.Context(), requests: make(chan *gnmi.SubscribeRequest, 1)}
				stream.requests <- Once("/row").SubscribeRequest
				close(stream.requests)
				Must(b, server.GNMI().Subscribe(stream))
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*2*entries), "ns/leaf")
		})
	}
}
