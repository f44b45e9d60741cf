package bench

import (
	"context"
	"fmt"
	"net/netip"
	"regexp"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/go-faster/jx"
	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/adapters/passive"
	"github.com/yangbridge/yangbridge/gateway"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

var encodings = []struct {
	name string
	notif.Encoding
}{{"json", notif.JSON}, {"xml", notif.XML}, {"cbor", notif.CBOR}}

// pipeline is all that serve runs between the two sockets. It stands in for the
// receiver, for the gRPC server, and for one client's stream.
type pipeline struct {
	grpc.ServerStream
	tb       testing.TB
	ctx      context.Context
	service  gnmi.GNMIServer
	requests chan *gnmi.SubscribeRequest
	mu       sync.Mutex
	handlers map[netip.Addr]notif.Handler
	numbers  []uint32
	// arrived is signalled by each response, until perRound is set, and then by each round.
	arrived        chan struct{}
	sent, perRound int
	record         *Record
}

func (p *pipeline) RegisterService(_ *grpc.ServiceDesc, impl any) { p.service = impl.(gnmi.GNMIServer) }

func (p *pipeline) Handle(from netip.Addr, h notif.Handler) (func(), error) {
	p.handlers[from] = h
	return func() {}, nil
}

func (p *pipeline) Context() context.Context { return p.ctx }

func (p *pipeline) Recv() (*gnmi.SubscribeRequest, error) {
	select {
	case req := <-p.requests:
		return req, nil
	case <-p.ctx.Done():
		return nil, p.ctx.Err()
	}
}

func (p *pipeline) Send(response *gnmi.SubscribeResponse) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	data := response.ProtoReflect().GetUnknown()
	if p.perRound > 0 {
		// A sync_response starts with another field.
		if data[0] == 0x0a {
			p.sent++
			if p.sent%p.perRound == 0 {
				p.arrived <- struct{}{}
			}
		}
		return nil
	}
	parsed := new(gnmi.SubscribeResponse)
	err := proto.Unmarshal(data, parsed)
	p.record.Add(parsed)
	if len(parsed.GetUpdate().GetUpdate()) > 0 {
		p.sent++
	}
	p.record.Responses = nil
	return err
}

func newPipeline(tb testing.TB, devices []*device) *pipeline {
	ctx, cancel := context.WithCancel(context.Background())
	p := &pipeline{
		tb: tb, ctx: ctx, requests: make(chan *gnmi.SubscribeRequest, 1), handlers: map[netip.Addr]notif.Handler{},
		numbers: make([]uint32, len(devices)), arrived: make(chan struct{}, 1), record: NewRecord(),
	}
	server, err := gateway.New(gateway.Options{Responses: gateway.BorrowedResponses, VerifyTimeout: time.Hour})
	Must(tb, err)
	server.Register(p)
	for _, d := range devices {
		source, err := passive.New(passive.Config{From: d.from, Receivers: []notif.Receiver{p}, YANGDirs: append([]string{d.dir}, d.earlier...)})
		Must(tb, err)
		Must(tb, server.SetTarget(ctx, gateway.Target{Name: d.name, Source: source, Pins: d.pins, Mappings: d.mappings}))
	}
	var serving sync.WaitGroup
	tb.Cleanup(func() {
		cancel()
		serving.Wait()
		server.Close()
	})
	p.requests <- TargetDefined(0, "/").Target("*").SubscribeRequest
	serving.Go(func() { _ = p.service.Subscribe(p) })
	p.await(func() bool { return len(p.record.Infos) == len(devices) })
	for i, d := range devices {
		p.give(i, d, started(d.announced...))
	}
	return p
}

func (p *pipeline) await(cond func() bool) {
	Eventually(p.tb, "responses", func() bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		return cond()
	})
}

func (p *pipeline) give(i int, d *device, m *message) {
	now := time.Now()
	p.numbers[i]++
	if !p.handlers[d.from].Receive(notif.Message{From: netip.AddrPortFrom(d.from, 1), Encoding: m.encoding, Arrival: now, Body: m.stamp(now, p.numbers[i])}) {
		p.tb.Fatal("the queue is full")
	}
}

// workload is every message of a corpus in one encoding.
type workload struct {
	devices  []*device
	leaves   int
	messages [][rounds][]*message
}

func newWorkload(encoding notif.Encoding, devices ...*device) *workload {
	w := &workload{devices: devices}
	for _, d := range devices {
		w.leaves, w.messages = w.leaves+d.leaves, append(w.messages, d.messages(encoding))
	}
	return w
}

func (w *workload) each(round int, use func(int, *device, *message)) {
	for i, d := range w.devices {
		for _, m := range w.messages[i][round%rounds] {
			use(i, d, m)
		}
	}
}

// generic returns a function that translates a round as the baseline does.
func (w *workload) generic(tb testing.TB, emit func(*gnmi.SubscribeResponse)) func(int) {
	return func(round int) {
		w.each(round, func(_ int, d *device, m *message) {
			notifications, err := (&generic{target: d.name, set: d.set}).decode(m.encoding, m.body)
			if err != nil {
				tb.Fatal(err)
			}
			for _, n := range notifications {
				emit(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}})
			}
		})
	}
}

// topModule is in a name that several modules have at the top. The baseline does not look for those.
var topModule = regexp.MustCompile(`@/[^/:]+:`)

// agree fails unless a view has the leaves that the baseline makes of a round.
func (w *workload) agree(tb testing.TB, round int, view map[string]string) {
	want, got := NewRecord(), map[string]string{}
	w.generic(tb, want.Add)(round)
	for path, value := range view {
		got[topModule.ReplaceAllString(path, "@/")] = value
	}
	if len(got) != w.leaves || !cmp.Equal(want.View, got) {
		tb.Fatalf("%d leaves of %d (-generic +got):\n%.2000s", len(got), w.leaves, cmp.Diff(want.View, got))
	}
}

// yangbridge returns a function that translates a round, having checked the first against the baseline.
func (w *workload) yangbridge(tb testing.TB) func(int) {
	return w.checkedBy(tb, func(view map[string]string) { w.agree(tb, rounds-1, view) })
}

// checkedBy is yangbridge with another check of the first round's leaves.
func (w *workload) checkedBy(tb testing.TB, check func(view map[string]string)) func(int) {
	p := newPipeline(tb, w.devices)
	w.each(rounds-1, p.give)
	p.await(func() bool { return len(p.record.View) >= w.leaves })
	p.mu.Lock()
	defer p.mu.Unlock()
	check(p.record.View)
	p.perRound, p.sent, p.record = p.sent, 0, nil
	return func(round int) {
		w.each(round, p.give)
		<-p.arrived
	}
}

// measure runs on one processor, so that the time includes every goroutine and the garbage collector.
func measure(b *testing.B, leaves int, round func(int)) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	round(0)
	runtime.GC()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for i := 1; b.Loop(); i++ {
		round(i)
	}
	runtime.ReadMemStats(&after)
	total := float64(b.N * leaves)
	report(b, float64(b.Elapsed())/total, "ns/leaf")
	report(b, float64(after.Mallocs-before.Mallocs)/total, "allocs/leaf")
}

func BenchmarkTranslate(b *testing.B) {
	devices := corpus(b)
	for _, e := range encodings {
		w := newWorkload(e.Encoding, devices...)
		b.Run(e.name+"/yangbridge", func(b *testing.B) { measure(b, w.leaves, w.yangbridge(b)) })
		b.Run(e.name+"/generic", func(b *testing.B) {
			measure(b, w.leaves, w.generic(b, func(response *gnmi.SubscribeResponse) {
				if _, err := proto.Marshal(response); err != nil {
					b.Fatal(err)
				}
			}))
		})
		if e.Encoding == notif.JSON {
			var in jx.Decoder
			b.Run("json/scan", func(b *testing.B) {
				measure(b, w.leaves, func(round int) {
					w.each(round, func(_ int, _ *device, m *message) {
						in.ResetBytes(m.body)
						if in.Skip() != nil {
							b.Fatal("the JSON is invalid")
						}
					})
				})
			})
		}
	}
}

func BenchmarkLargeUpdate(b *testing.B) {
	for _, leaves := range []int{20_000, 200_000} {
		b.Run(fmt.Sprint(leaves), func(b *testing.B) {
			measure(b, leaves, newWorkload(notif.JSON, labDevice(b, 1, leaves/labLeaves)).yangbridge(b))
		})
	}
}

// The benchmarks check this on the routers' data. Here it keeps them from rotting.
func TestBothSidesGiveTheSameLeaves(t *testing.T) {
	d := labDevice(t, 3, 5)
	for _, e := range encodings {
		newWorkload(e.Encoding, d).yangbridge(t)(0)
	}
}
