package plan

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/testschema"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// erratic is a Merger whose calls are slow and fail in every way, at any point, until it is calm.
type erratic struct {
	source.Source
	schema *source.Schema
	seed   uint64
	calls  atomic.Uint64
	open   atomic.Int32
	calm   atomic.Bool
}

func (e *erratic) Merger() source.Source                        { return e }
func (e *erratic) Group(context.Context, source.Request) string { return "all" }

func (e *erratic) Subscribe(ctx context.Context, req source.Request, sink source.Sink) error {
	e.open.Add(1)
	defer e.open.Add(-1)
	r := rand.New(rand.NewPCG(e.seed, e.calls.Add(1)))
	active := source.State{Phase: source.Active, Trigger: req.Trigger, Period: req.Period}
	for step := 0; ; step++ {
		state, pause := active, time.Minute
		if step < 4 || !e.calm.Load() {
			pause = oneOf(r, 0, 5*time.Millisecond, 200*time.Millisecond, 700*time.Millisecond)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
		if !e.calm.Load() {
			if r.IntN(12) == 0 {
				return oneOf(r, errors.New("gone"), source.Errorf(source.Unsupported, "refused"), source.Errorf(source.Exhausted, "full"),
					source.Errorf(source.Unsupported, "%w", context.DeadlineExceeded), error(&pin.Violation{}))
			}
			state.Partial = r.IntN(20) == 0
			if step == 1 && r.IntN(10) == 0 {
				state.Group = "other"
			}
		}
		switch step {
		case 0:
			sink.Schema(e.schema)
		case 1:
			sink.State(state)
		case 3:
			sink.Sync(0)
		default:
			sink.State(state)
			sink.Data(&source.Batch{Time: time.Now().UnixNano(), Begins: true, Ends: true})
		}
	}
}

// follower makes its demand again whenever that ends, as a feed does.
type follower struct {
	t       *testing.T
	ended   chan struct{}
	told    atomic.Bool
	samples atomic.Int32
}

func (f *follower) Schema(*source.Schema)         { f.told.Store(true) }
func (f *follower) Restart()                      { f.told.Store(false) }
func (f *follower) State(source.State)            {}
func (f *follower) Sync(uint32)                   {}
func (f *follower) Expects(*source.Schema) bool   { return true }
func (f *follower) Lend(source.Path) *state.Store { return new(state.Store) }
func (f *follower) Borrow(*state.Store)           {}
func (f *follower) Ended(error)                   { f.ended <- struct{}{} }

func (f *follower) Data(*source.Batch) {
	if !f.told.Load() {
		f.t.Error("data has come before its schema")
	}
	f.samples.Add(1)
}

func (f *follower) follow(ctx context.Context, p *Planner, req source.Request) {
	var d *Demand
	for ctx.Err() == nil {
		f.Restart()
		d = NewDemand(ctx, req, f, d)
		p.Serve(d)
		<-f.ended
		req.Resumed = true
		time.Sleep(100 * time.Millisecond)
	}
}

func TestDemandsOutliveAnyFaults(t *testing.T) {
	set := testschema.Open(t, schema.NewStore("", nil), testschema.Ports)
	for seed := range uint64(100) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { outlive(t, &erratic{schema: &source.Schema{Set: set}, seed: seed}) })
		})
	}
}

func outlive(t *testing.T, device *erratic) {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p := New(Config{Source: device, Log: slog.New(slog.DiscardHandler), Go: running.Go, Calls: prometheus.NewGauge(prometheus.GaugeOpts{}), Received: func(int) {}})
	r := rand.New(rand.NewPCG(device.seed, 0))
	req := oneOf(r, source.Request{Trigger: source.OnChange}, source.Request{Trigger: source.Periodic, Period: time.Second})
	var staying []*follower
	for range 30 {
		f, stay := &follower{t: t, ended: make(chan struct{}, 1)}, oneOf(r, time.Second, 3*time.Second, 10*time.Second, 24*time.Hour)
		if stay > time.Hour {
			staying = append(staying, f)
		}
		own := req
		own.Path = parse(oneOf(r, "port", "port/mtu", "port[name=a]", "port[name=a]/mtu", "count", "log"))
		running.Go(func() {
			ctx, leave := context.WithTimeout(ctx, stay)
			defer leave()
			f.follow(ctx, p, own)
		})
		time.Sleep(oneOf(r, 0, 50*time.Millisecond, 2*time.Second))
	}
	device.calm.Store(true)
	time.Sleep(3 * time.Hour)
	for _, f := range staying {
		f.samples.Store(0)
	}
	time.Sleep(2 * time.Minute)
	for i, f := range staying {
		if f.samples.Load() == 0 {
			t.Errorf("demand %d is not served", i)
		}
	}
	if open := device.open.Load(); open > 2 {
		t.Errorf("%d calls for two groups", open)
	}
}
