package plan

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/yangbridge/yangbridge/gateway/internal/testschema"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// parse reads a path below the container of testschema.Ports, like port[name=a]/queue[id=1,side=in].
func parse(text string) source.Path {
	p := source.Path{{Module: "ports", Name: "ports"}}
	for element := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '/' }) {
		name, keys, _ := strings.Cut(strings.TrimSuffix(element, "]"), "[")
		step := source.Step{Module: "ports", Name: name}
		for key := range strings.FieldsFuncSeq(keys, func(r rune) bool { return r == ',' }) {
			name, value, _ := strings.Cut(key, "=")
			step.Keys = append(step.Keys, source.Key{Name: name, Value: value})
		}
		p = append(p, step)
	}
	return p
}

func TestCover(t *testing.T) {
	for wanted, covering := range map[string]string{
		"port/mtu port/mtu":                                     "port/mtu",
		"port/tag port/mtu":                                     "port/mtu port/tag",
		"port[name=a]/mtu port/mtu port[name=b]/tag":            "port/mtu port[name=b]/tag",
		"port[name=a] port/mtu port[name=a]/mtu":                "port/mtu port[name=a]",
		"port/queue[id=1,side=in] port/queue[side=in] port/tag": "port/tag port/queue[side=in]",
		"count / port[name=a]":                                  "/",
	} {
		var demands []*Demand
		for text := range strings.FieldsSeq(wanted) {
			demands = append(demands, &Demand{path: newPath(parse(text))})
		}
		var got, want []string
		for _, p := range cover(demands) {
			got = append(got, p.text)
		}
		for text := range strings.FieldsSeq(covering) {
			want = append(want, parse(text).String())
		}
		if fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s: got %v, want %v", wanted, got, want)
		}
	}
}

func TestFirstSampleOfANewCall(t *testing.T) {
	const period, last = 10 * time.Second, time.Hour
	for name, c := range map[string]struct {
		taken, arrived time.Duration
		skipped        bool
	}{
		"early":             {time.Second, time.Second, true},
		"due":               {9 * time.Second, 9 * time.Second, false},
		"early and held up": {time.Second, 9 * time.Second, true},
		"clock stands":      {0, 9 * time.Second, false},
		"clock steps back":  {-time.Minute, 9 * time.Second, false},
	} {
		var began time.Time
		d := Demand{synced: true, latest: int64(last), due: began.Add(period)}
		d.keepPace(period, int64(last+c.taken), began.Add(c.arrived))
		if d.skipping != c.skipped {
			t.Errorf("%s: skipped is %v", name, d.skipping)
		}
	}
}

// spell writes a batch with its paths in full.
func spell(b *source.Batch) string {
	words := []string{fmt.Sprint(b.Time, b.Begins, b.Ends)}
	for i, edit := range b.Edits {
		if edit.Op != source.Merge {
			words = append(words, fmt.Sprintf("%d %s %q", edit.Op, pathOf(b, edit.Node, edit.Entry), edit.Item))
		}
		leaves := b.Leaves[edit.FirstLeaf:]
		if i+1 < len(b.Edits) {
			leaves = b.Leaves[edit.FirstLeaf:b.Edits[i+1].FirstLeaf]
		}
		for _, leaf := range leaves {
			words = append(words, fmt.Sprintf("%s=%q", pathOf(b, leaf.Node, leaf.Entry), leaf.Value))
		}
	}
	return strings.Join(words, "\n")
}

func TestDivide(t *testing.T) {
	set := testschema.Open(t, schema.NewStore("", nil), testschema.Ports)
	const whole = "( count=2 port[a]/mtu=1 port[b]/mtu=2 port[a]/queue[1,in]/depth=3 port[a]/queue[2,in]/depth=4 port[b]/queue[1,out]/depth=5 " +
		"-port[c] -port[b]/mtu ~port[d] port[d]/mtu=6 port[d]/state/speed=7 port[a]/tag+x )"
	cases := []struct{ path, part string }{
		{"/", whole},
		{"count", "( count=2 )"},
		{"log", "( )"},
		{"port/mtu", "( port[a]/mtu=1 port[b]/mtu=2 -port[c] -port[b]/mtu ~port[d] port[d]/mtu=6 )"},
		{"port[name=a]/mtu", "( port[a]/mtu=1 )"},
		{"port[name=a]/mtu", "( port[a]/mtu=1 )"},
		{"port[name=b]/mtu", "( port[b]/mtu=2 -port[b]/mtu )"},
		{"port[name=a]", "( port[a]/mtu=1 port[a]/queue[1,in]/depth=3 port[a]/queue[2,in]/depth=4 port[a]/tag+x )"},
		{"port[name=d]/tag", "( ~port[d] )"},
		{"port/queue[side=out]", "( port[b]/queue[1,out]/depth=5 -port[c] ~port[d] )"},
		{"port[name=a]/queue[id=2,side=in]/depth", "( port[a]/queue[2,in]/depth=4 )"},
	}
	var paths []source.Path
	for _, c := range cases {
		paths = append(paths, parse(c.path))
	}
	r := newRouter(paths)
	// The second time shows what the first has left behind.
	for range 2 {
		parts := r.divide(testschema.Batch(t, set, whole))
		for i, c := range cases {
			if got, want := spell(parts.partFor(i)), spell(testschema.Batch(t, set, c.part)); got != want {
				t.Errorf("%s: got\n%s\nwant\n%s", c.path, got, want)
			}
		}
		parts.release()
	}
}

// repeater is a Merger that hands its sink to the benchmark.
type repeater struct {
	source.Source
	sinks chan source.Sink
}

func (r *repeater) Merger() source.Source                        { return r }
func (r *repeater) Group(context.Context, source.Request) string { return "all" }

func (r *repeater) Subscribe(ctx context.Context, _ source.Request, sink source.Sink) error {
	sink.State(source.State{Trigger: source.Periodic, Period: 1})
	sink.Sync(0)
	r.sinks <- sink
	<-ctx.Done()
	return ctx.Err()
}

type discard struct{ Sink }

func (discard) State(source.State) {}
func (discard) Data(*source.Batch) {}
func (discard) Sync(uint32)        {}
func (discard) Ended(error)        {}

// BenchmarkSample is what planning adds to a sample of 1,024 leaves.
func BenchmarkSample(b *testing.B) {
	const leaves = 1024
	set := testschema.Open(b, schema.NewStore("", nil), testschema.Ports)
	var words strings.Builder
	for i := range leaves {
		fmt.Fprintf(&words, "port[%d]/mtu=1500 ", i)
	}
	batch := testschema.Batch(b, set, "( "+words.String()+")")
	for _, paths := range []int{1, 48, leaves} {
		b.Run(fmt.Sprint(paths, " paths"), func(b *testing.B) {
			var running sync.WaitGroup
			defer running.Wait()
			ctx, cancel := context.WithCancel(b.Context())
			defer cancel()
			device := &repeater{sinks: make(chan source.Sink, 1)}
			demands := make([]*Demand, paths)
			for i := range demands {
				demands[i] = NewDemand(ctx, source.Request{Path: parse(fmt.Sprintf("port[name=%d]", i))}, discard{}, nil)
			}
			New(Config{Source: device, Log: slog.Default(), Go: running.Go, Calls: prometheus.NewGauge(prometheus.GaugeOpts{}), Received: func(int) {}}).Serve(demands...)
			sink := <-device.sinks
			b.ReportAllocs()
			for b.Loop() {
				sink.Data(batch)
			}
		})
	}
}
