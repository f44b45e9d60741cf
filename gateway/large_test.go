package gateway_test

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/testlog"
)

// fleet is targets of 300 KB each, on a gateway that clients reach directly or through another.
type fleet struct {
	conn  *grpc.ClientConn
	log   testlog.Log
	reads atomic.Int32
}

const fleetRows = 300

func eachRoute(t *testing.T, limits gateway.Limits, targets int, test func(*testing.T, *fleet)) {
	for _, route := range []string{"direct", "relayed"} {
		t.Run(route, func(t *testing.T) {
			f := new(fleet)
			front, back := gateway.Options{Limits: limits, Logger: f.log.Logger()}, gateway.Options{Limits: limits}
			back.Limits.StallTimeout = 0 // The relay must notice a stall by itself.
			if route == "direct" {
				back = front
			}
			owner, toOwner := serve(t, back)
			var relay *gateway.Server
			relay, f.conn = serve(t, front)
			if route == "direct" {
				f.conn = toOwner
			}
			module := oneModule("m", `module m { namespace urn:m; prefix m; revision 2026-01-01; list row { key k; leaf k { type string; } leaf v { type string; } } }`)
			list := must(module.Set.Top(t.Context(), "m", "row"))
			for i := range targets {
				d := &table{thermometer: thermometer{module}, list: list, sinks: make(chan source.Sink, 8)}
				d.initial = func(b *source.Batch) {
					f.reads.Add(1)
					for key := range fleetRows {
						d.row(b, fmt.Sprint(key), filler)
					}
				}
				name := fmt.Sprint("r", i+1)
				Must(t, owner.SetTarget(t.Context(), gateway.Target{Name: name, Source: d}))
				Must(t, relay.SetTarget(t.Context(), gateway.Target{Name: name, Peer: toOwner}))
			}
			test(t, f)
		})
	}
}

func TestSizeAloneEndsNobody(t *testing.T) {
	const targets = 4
	eachRoute(t, tight.Limits, targets, func(t *testing.T, f *fleet) {
		for _, r := range []Request{Once(values), Poll(values), OnChange(values)} {
			equal(t, len(Subscribe(t, f.conn, r.Target("*")).Synced().View), targets*fleetRows)
		}
	})
}

func TestAClientThatNeverReadsIsEndedInEveryMode(t *testing.T) {
	eachRoute(t, gateway.Limits{StallTimeout: 100 * time.Millisecond}, 4, func(t *testing.T, f *fleet) {
		for _, r := range []Request{Once(values), Poll(values), OnChange(values)} {
			refusals := f.log.Count("stall-timeout")
			stream := must(gnmi.NewGNMIClient(f.conn).Subscribe(t.Context()))
			Must(t, stream.Send(r.Target("*").SubscribeRequest))
			must(stream.Recv())
			Eventually(t, "the refusal", func() bool { return f.log.Count("stall-timeout") > refusals })
		}
	})
}

func TestGetStopsAtItsLimit(t *testing.T) {
	const limit, targets = 1 << 20, 100
	eachRoute(t, gateway.Limits{ResponseBytes: limit}, targets, func(t *testing.T, f *fleet) {
		for _, encoding := range []gnmi.Encoding{gnmi.Encoding_PROTO, gnmi.Encoding_JSON_IETF} {
			get := func(target string, paths int) (*gnmi.GetResponse, error) {
				f.reads.Store(0)
				request := &gnmi.GetRequest{Prefix: &gnmi.Path{Target: target}, Path: slices.Repeat([]*gnmi.Path{Path("/row")}, paths), Encoding: encoding}
				return gnmi.NewGNMIClient(f.conn).Get(t.Context(), request)
			}
			equal(t, len(must(get("r1", 3)).GetNotification()), 3)
			for target, paths := range map[string]int{"r1": targets, "*": 1} {
				_, err := get(target, paths)
				Status(t, err, codes.ResourceExhausted, "response-bytes")
				if reads := f.reads.Load(); reads >= targets*3/4 {
					t.Errorf("%s of %s was refused after %d reads", encoding, target, reads)
				}
			}
		}
	})
}

func TestResponseBytesCanBeRaised(t *testing.T) {
	eachRoute(t, gateway.Limits{ResponseBytes: 8 << 20}, 1, func(t *testing.T, f *fleet) {
		request := &gnmi.GetRequest{Path: slices.Repeat([]*gnmi.Path{Path("/row")}, 16)}
		response, err := gnmi.NewGNMIClient(f.conn).Get(t.Context(), request, grpc.MaxCallRecvMsgSize(8<<20))
		if proto.Size(response) <= 4<<20 {
			t.Errorf("got %d bytes and %v", proto.Size(response), err)
		}
	})
}
