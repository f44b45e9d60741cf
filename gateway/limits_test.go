package gateway_test

import (
	"context"
	"fmt"
	"iter"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"go.uber.org/goleak"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

func TestMain(m *testing.M) {
	// The examples use the cache of openconfig/gnmi, whose logger runs for good.
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("github.com/golang/glog.(*fileSink).flushDaemon"))
}

// table is a Source whose data a test writes by hand.
type table struct {
	thermometer
	list  *schema.Node
	sinks chan source.Sink
	// initial fills the first batch of a subscription.
	initial func(*source.Batch)
}

func (d *table) Subscribe(ctx context.Context, req source.Request, sink source.Sink) error {
	sink.Schema(d.schema)
	var b source.Batch
	b.Edit(source.Merge)
	d.initial(&b)
	sink.Data(&b)
	sink.Sync(0)
	if req.Trigger != source.Once {
		d.sinks <- sink
		<-ctx.Done()
	}
	return ctx.Err()
}

func text(s string) source.Value { return source.AppendBytes(nil, source.String, []byte(s)) }

func (d *table) row(b *source.Batch, key, value string) {
	entry := b.AddEntry(d.list, source.Root)
	b.AddLeaf(d.list.Child("", "k"), entry, text(key))
	b.AddLeaf(d.list.Child("", "v"), entry, text(value))
}

func (d *table) write(sink source.Sink, at int64, key, value string) {
	b := source.Batch{Time: at}
	b.Edit(source.Merge)
	d.row(&b, key, value)
	sink.Data(&b)
}

func (d *table) remove(sink source.Sink, key string) {
	var b source.Batch
	edit := b.Edit(source.Delete)
	edit.Node, edit.Entry = d.list, b.AddEntry(d.list, source.Root)
	b.Keys(edit.Entry)[0] = text(key)
	sink.Data(&b)
}

func serveTable(t *testing.T, limits gateway.Limits) (*table, *gateway.Server, *grpc.ClientConn) {
	d := &table{sinks: make(chan source.Sink, 8), initial: func(*source.Batch) {}}
	d.schema = oneModule("m", `module m { namespace urn:m; prefix m; revision 2026-01-01; list row { key k; leaf k { type string; } leaf v { type string; } } }`)
	d.list = must(d.schema.Set.Top(t.Context(), "m", "row"))
	server, conn := serve(t, gateway.Options{Limits: limits})
	Must(t, server.SetTarget(t.Context(), gateway.Target{Name: "r1", Source: d}))
	return d, server, conn
}

// serve returns a gateway with no targets, and a connection that takes in little until it is read.
func serve(t *testing.T, o gateway.Options, options ...grpc.ServerOption) (*gateway.Server, *grpc.ClientConn) {
	server, front, listener := must(gateway.New(o)), grpc.NewServer(options...), must(net.Listen("tcp", "127.0.0.1:0"))
	server.Register(front)
	var serving sync.WaitGroup
	serving.Go(func() { _ = front.Serve(listener) })
	t.Cleanup(func() {
		server.Close()
		front.Stop()
		serving.Wait()
	})
	return server, Dial(t, listener.Addr().String(), grpc.WithStaticStreamWindowSize(1<<16))
}

var filler = strings.Repeat("x", 1000)

func TestSlowClientGetsCoalescedValuesAndEveryDelete(t *testing.T) {
	d, server, conn := serveTable(t, gateway.Limits{BacklogBytes: 1 << 20})
	next, stop := iter.Pull2(server.Subscribe(t.Context(), OnChange("/row").SubscribeRequest))
	defer stop()
	slow, duplicates := NewRecord(), uint32(0)
	read := func() {
		response, err, _ := next()
		Must(t, err)
		slow.Add(response)
		for _, u := range response.GetUpdate().GetUpdate() {
			duplicates += u.GetDuplicates()
		}
	}
	read()
	fast, sink := Subscribe(t, conn, OnChange("/row")), <-d.sinks
	fast.Synced()
	d.write(sink, 1, "doomed", "1")
	const writes = 20000
	for i := range writes {
		d.write(sink, 2, "busy", fmt.Sprint(i, filler))
	}
	d.remove(sink, "doomed")
	d.write(sink, 3, "busy", "last")
	fast.Has("/row[k=busy]/v", "string last")

	for slow.View["/row[k=busy]/v"] != "string last" {
		read()
	}
	sent := slow.Counts["/row[k=busy]/v"]
	if len(slow.View) != 2 || len(slow.Deletes) != 1 || sent > writes/10 || sent+int(duplicates) != writes+1 {
		t.Errorf("%d values sent, %d duplicates, deletes %q, view of %d", sent, duplicates, slow.Deletes, len(slow.View))
	}
}

func TestStalledClientIsEnded(t *testing.T) {
	for limit, c := range map[string]struct {
		gateway.Limits
		key func(int) string
	}{
		"stall-timeout": {gateway.Limits{BacklogBytes: 8 << 20, StallTimeout: 50 * time.Millisecond}, func(int) string { return "" }},
		"backlog-bytes": {gateway.Limits{BacklogBytes: 1 << 20}, func(i int) string { return fmt.Sprint(i, filler) }},
	} {
		t.Run(limit, func(t *testing.T) {
			d, server, conn := serveTable(t, c.Limits)
			stream := must(gnmi.NewGNMIClient(conn).Subscribe(t.Context()))
			Must(t, stream.Send(OnChange("/row").SubscribeRequest))
			sink, i := <-d.sinks, 0
			Eventually(t, "the client to be dropped", func() bool {
				for range 200 {
					i++
					d.write(sink, 1, "busy", fmt.Sprint(i, filler))
					if key := c.key(i); key != "" {
						d.remove(sink, key)
					}
				}
				return len(server.Status()[0].Subscriptions) == 0
			})
			var err error
			for err == nil {
				_, err = stream.Recv()
			}
			Status(t, err, codes.ResourceExhausted, limit)
		})
	}
}

func TestAClockThatStepsBackFreezesNothing(t *testing.T) {
	d, _, conn := serveTable(t, gateway.Limits{})
	s, sink := Subscribe(t, conn, OnChange("/row")), <-d.sinks
	d.write(sink, 2e18, "a", "future")
	d.write(sink, 1e18, "a", "now")
	s.Has("/row[k=a]/v", "string now")
	Subscribe(t, conn, OnChange("/row")).Has("/row[k=a]/v", "string now")
}

// The client has gRPC's default limit of 4 MB.
func TestResponsesStaySmallEnough(t *testing.T) {
	d, _, conn := serveTable(t, gateway.Limits{})
	d.initial = func(b *source.Batch) {
		d.row(b, "too large", strings.Repeat("x", 5<<20))
		for i := range 6000 {
			d.row(b, fmt.Sprint(i), filler)
		}
	}
	if got := Subscribe(t, conn, Once("/row")).Ends(codes.OK); len(got.View) != 2*6000+1 {
		t.Errorf("got %d leaves", len(got.View))
	}
	_, err := gnmi.NewGNMIClient(conn).Get(t.Context(), &gnmi.GetRequest{})
	Status(t, err, codes.ResourceExhausted, "use Subscribe")
}

func TestLimitsNameThemselves(t *testing.T) {
	d, _, conn := serveTable(t, gateway.Limits{PathsPerRequest: 2, SubscriptionsPerClient: 3, SubscriptionsPerTarget: 2, StateBytes: 10000})
	Subscribe(t, conn, Once("/row[k=a]", "/row[k=b]", "/row[k=c]")).Ends(codes.ResourceExhausted, "paths-per-request")
	Subscribe(t, conn, Once("/row").Pin(slices.Repeat([]string{exactPin}, 1025)...)).Ends(codes.ResourceExhausted, "1025 pins")
	first := Subscribe(t, conn, OnChange("/row"))
	sink := <-d.sinks
	Subscribe(t, conn, OnChange("/row[k=a]")).Synced()
	Subscribe(t, conn, OnChange("/row[k=b]")).Ends(codes.ResourceExhausted, "subscriptions-per-target")
	Subscribe(t, conn, OnChange("/row[k=a]")).Synced()
	Subscribe(t, conn, OnChange("/row[k=a]")).Ends(codes.ResourceExhausted, "subscriptions-per-client")
	d.write(sink, 1, "big", strings.Repeat(filler, 11))
	first.Ends(codes.ResourceExhausted, "state-bytes")
}

func TestBadTargets(t *testing.T) {
	d, server, _ := serveTable(t, gateway.Limits{})
	for want, target := range map[string]gateway.Target{
		"other than *": {Name: "*", Source: d}, "either a Source": {Name: "a"}, `"walking"`: {Name: "a", Source: d, Datastore: "walking"},
	} {
		if err := server.SetTarget(t.Context(), target); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	server.Close()
	_, err := server.Get(t.Context(), &gnmi.GetRequest{Prefix: &gnmi.Path{Target: "r1"}})
	Status(t, err, codes.Unavailable, "shutting down")
}
