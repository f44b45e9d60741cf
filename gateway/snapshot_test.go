package gateway_test

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

// manyRows of filler are 2 MB, which is 30 times the backlog-bytes of tight.
const manyRows = 2000

var tight = gateway.Options{Limits: gateway.Limits{BacklogBytes: 1 << 16}}

func rows(n int, value string) (all []string) {
	for i := range n {
		all = append(all, fmt.Sprint(i, "=", value))
	}
	return all
}

func heartbeat(every time.Duration) func(*gnmi.SubscriptionList) {
	return func(l *gnmi.SubscriptionList) { l.Subscription[0].HeartbeatInterval = uint64(every) }
}

// puller is a client that reads only when it is told to.
type puller struct {
	*Record
	next func() (*gnmi.SubscribeResponse, error, bool)
}

// pull returns once the client has had its first response, for which meanwhile may be needed.
func (d *script) pull(r Request, meanwhile func()) (p *puller, stop func()) {
	first, resume := make(chan *gnmi.SubscribeResponse, 1), make(chan struct{})
	p = &puller{Record: NewRecord()}
	go func() {
		p.next, stop = iter.Pull2(d.server.Subscribe(d.t.Context(), r.SubscribeRequest))
		response, _, _ := p.next()
		first <- response
		close(resume)
	}()
	synctest.Wait()
	meanwhile()
	<-resume
	p.Add(<-first)
	synctest.Wait()
	return p, stop
}

// readUntil also stops at the end of the RPC.
func (p *puller) readUntil(done func() bool) {
	for !done() && !p.Ended {
		response, err, ok := p.next()
		p.Add(response)
		p.Ended, p.Err = !ok || err != nil, err
	}
}

func (p *puller) readToSync() { p.readUntil(func() bool { return p.Syncs > 0 }) }

func TestAStateOfAnySizeGoesOutAsTheClientReads(t *testing.T) {
	for name, c := range map[string]struct {
		request       Request
		passive, late bool
	}{
		"first STREAM": {request: OnChange(values)},
		"late STREAM":  {request: OnChange(values), late: true},
		"passive, *":   {request: Sample(0, values).Target("*"), passive: true, late: true},
		"ONCE":         {request: Once(values)},
		"passive ONCE": {request: Once(values), passive: true, late: true},
	} {
		for _, pause := range []time.Duration{time.Minute, 3 * time.Minute} {
			t.Run(fmt.Sprint(name, " pausing ", pause), func(t *testing.T) {
				play(t, c.passive, tight, func(t *testing.T, d *script) {
					fill := func() { d.sample(rows(manyRows, filler)...) }
					if c.late {
						d.subscribe(OnChange(values).With(func(l *gnmi.SubscriptionList) { l.UpdatesOnly = true }))
						fill()
						fill = func() {}
					}
					p, stop := d.pull(c.request, fill)
					defer stop()
					time.Sleep(pause)
					if ahead := d.counter("leaves_sent_total"); ahead > manyRows/5 {
						t.Errorf("%d values were encoded for a client that has read one", ahead)
					}
					p.readToSync()
					if pause > 2*time.Minute {
						Status(t, p.Err, codes.ResourceExhausted, "stall-timeout")
					} else {
						equal(t, []any{len(p.View), p.Err, d.dropped("coalesced")}, []any{manyRows, nil, 0})
					}
				})
			})
		}
	}
}

func TestAClientConvergesWhateverChangesBetweenItsReads(t *testing.T) {
	for seed, request := range []Request{OnChange(values), Sample(0, values), OnChange(values).With(heartbeat(time.Second))} {
		play(t, true, tight, func(t *testing.T, d *script) {
			random, want := rand.New(rand.NewPCG(uint64(seed), 0)), map[string]string{}
			write := func(key int, value string) {
				d.write(fmt.Sprint(key, "=", value))
				want[fmt.Sprintf("/row[k=%d]/v", key)] = "string " + value
			}
			for key := range 300 {
				write(key, filler)
			}
			d.sync()
			p, stop := d.pull(request, func() {})
			defer stop()
			// done hands want over to the reader.
			var done atomic.Bool
			go func() {
				for step := range 600 {
					time.Sleep(10 * time.Millisecond)
					key := random.IntN(400)
					if step%5 == 0 {
						d.remove(fmt.Sprint(key))
						delete(want, fmt.Sprintf("/row[k=%d]/v", key))
					} else {
						write(key, fmt.Sprint(step, filler))
					}
				}
				want["/row[k=999]/v"] = "string last"
				done.Store(true)
				d.write("999=last")
			}()
			p.readUntil(func() bool {
				time.Sleep(13*time.Millisecond + time.Microsecond)
				return done.Load() && maps.Equal(p.View, want)
			})
			equal(t, []any{p.Err, p.Syncs}, []any{nil, 1})
		})
	}
}

func TestASlowClientGetsEveryEntryOfMoreThanAreTracked(t *testing.T) {
	const entries = 17000
	play(t, true, tight, func(t *testing.T, d *script) {
		d.sample("a=0")
		p, stop := d.pull(OnChange(values), func() {})
		defer stop()
		d.write(rows(entries, "old")...)
		d.write(rows(entries, "new")...)
		p.readUntil(func() bool { return len(p.View) > entries })
		equal(t, []any{p.Err, p.View["/row[k=16999]/v"], d.counter("leaves_sent_total"), d.dropped("coalesced")}, []any{nil, "string new", entries + 1, entries})
	})
}

func TestHeartbeatsCostNothingWhileTheClientDoesNotRead(t *testing.T) {
	play(t, true, gateway.Options{}, func(t *testing.T, d *script) {
		d.sample(rows(manyRows, "x")...)
		p, stop := d.pull(OnChange(values).With(heartbeat(10*time.Millisecond)), func() {})
		defer stop()
		p.readToSync()
		time.Sleep(time.Second + time.Millisecond)
		equal(t, d.counter("leaves_sent_total"), manyRows)
		// The hundred heartbeats become one, and updates meanwhile are not coalesced.
		p.readUntil(func() bool { return p.Counts["/row[k=0]/v"] == 2 })
		for _, value := range []string{"down", "up"} {
			d.write("0=" + value)
		}
		p.readUntil(func() bool { return p.Counts["/row[k=1999]/v"] == 2 })
		equal(t, []any{p.Counts["/row[k=0]/v"], p.View["/row[k=0]/v"], d.dropped("coalesced")}, []any{4, "string up", 99 * manyRows})
	})
}

func TestAnUpgradeInTheMiddleOfASnapshotLeavesNoPartAsTheWhole(t *testing.T) {
	play(t, true, tight, func(t *testing.T, d *script) {
		d.sample(rows(manyRows, filler)...)
		once, stopOnce := d.pull(Once(values), func() {})
		defer stopOnce()
		stream, stopStream := d.pull(OnChange(values), func() {})
		defer stopStream()
		d.confirm(compatible)
		once.readToSync()
		Status(t, once.Err, codes.Unavailable, "schema changed")
		time.AfterFunc(time.Second, func() { d.sample(rows(manyRows, "new")...) })
		stream.readToSync()
		equal(t, []any{len(stream.View), stream.View["/row[k=1999]/v"]}, []any{manyRows, "string new"})
	})
}

func TestStalledClientsShareOneLimitForTheRepliesOfDevices(t *testing.T) {
	play(t, false, gateway.Options{Limits: gateway.Limits{BacklogBytes: 6 << 20}}, func(t *testing.T, d *script) {
		var clients []*puller
		for range 5 {
			p, stop := d.pull(Once(values), func() { d.sample(rows(manyRows, filler)...) })
			defer stop()
			clients = append(clients, p)
			time.Sleep(2 * time.Second)
		}
		// Two replies fit the limit, and the last client had not stalled when its own came.
		for i, p := range clients {
			p.readToSync()
			if i < 2 {
				Status(t, p.Err, codes.ResourceExhausted, "backlog-bytes")
			} else {
				equal(t, len(p.View), manyRows)
			}
		}
	})
}

func TestAPassiveTargetOverItsLimitServesNoPart(t *testing.T) {
	play(t, true, gateway.Options{Limits: gateway.Limits{StateBytes: 20000}}, func(t *testing.T, d *script) {
		part := func(begins, ends bool, rows ...string) {
			b := d.batch(rows)
			b.Begins, b.Ends = begins, ends
			d.send(b)
		}
		refused := func() {
			t.Helper()
			for _, r := range []Request{Once(values), OnChange(values), Sample(0, values).Target("*")} {
				c := d.subscribe(r)
				Status(t, c.now().Err, codes.ResourceExhausted, "state-bytes")
				equal(t, len(c.now().View), 0)
			}
			_, err := d.server.Get(t.Context(), new(gnmi.GetRequest))
			Status(t, err, codes.ResourceExhausted, "state-bytes")
		}
		running := d.beginWith(OnChange(values))
		part(true, false, rows(30, filler)...)
		Status(t, running.now().Err, codes.ResourceExhausted, "state-bytes")
		refused()
		part(false, true, "rest=1")
		refused()
		part(true, false, "a=2")
		refused()
		part(false, true, "b=2")
		d.subscribe(Once(values)).got("(active) a=2 b=2 sync")
	})
}

// sluggish is a device that takes long over every read.
type sluggish struct{ *table }

func (s sluggish) Subscribe(ctx context.Context, req source.Request, sink source.Sink) error {
	time.Sleep(10 * time.Second)
	return s.table.Subscribe(ctx, req, sink)
}

func TestSlowDevicesAreReadSideBySide(t *testing.T) {
	play(t, false, gateway.Options{}, func(t *testing.T, d *script) {
		d.server.RemoveTarget("r1")
		for i := range 200 {
			device := &table{thermometer: thermometer{d.schema}, list: d.top("row")}
			device.initial = func(b *source.Batch) { device.row(b, "a", "1") }
			Must(t, d.server.SetTarget(t.Context(), gateway.Target{Name: fmt.Sprint(i), Source: sluggish{device}}))
		}
		began := time.Now()
		response := must(d.server.Get(t.Context(), &gnmi.GetRequest{Prefix: &gnmi.Path{Target: "*"}}))
		if took := time.Since(began); len(response.GetNotification()) != 200 || took > 30*time.Second {
			t.Errorf("%d targets in %s", len(response.GetNotification()), took)
		}
	})
}
