package gateway_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/google/go-cmp/cmp"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

const (
	exactPin      = "m@2026-01-01"
	compatiblePin = "m@~2026-01-01"
)

// release is one revision of the module that a scripted device has.
type release struct{ revision, leaves string }

var (
	original   = release{"2026-01-01", "leaf v { type string; } leaf w { type string; }"}
	compatible = release{"2026-02-01", original.leaves + " leaf x { type string; }"}
	breaking   = release{"2026-03-01", "leaf v { type string; }"}
	withoutV   = release{"2026-05-01", "leaf w { type string; }"}
	retyped    = release{"2026-04-01", "leaf v { type binary; } leaf w { type string; }"}
)

var errNoAnswer = errors.New("the library read has no answer")

// script is a Source whose every event a test gives by hand, on a fake clock.
// Each step returns once the gateway and its clients have come to rest.
type script struct {
	t        *testing.T
	server   *gateway.Server
	target   gateway.Target
	registry *prometheus.Registry
	store    *schema.Store

	mu        sync.Mutex
	schema    *source.Schema
	schemaErr error
	sinks     []source.Sink
	// attempts counts the calls of Subscribe.
	attempts int
	// ends makes a subscription return.
	ends chan error
}

type passiveScript struct{ *script }

func (passiveScript) Passive() {}

// play runs a test with one scripted target, which starts with the original release.
func play(t *testing.T, passive bool, o gateway.Options, test func(*testing.T, *script)) {
	synctest.Test(t, func(t *testing.T) {
		d := &script{t: t, registry: prometheus.NewRegistry(), store: schema.NewStore("", nil), ends: make(chan error)}
		d.schema = d.open(original)
		o.Registerer = d.registry
		d.server = must(gateway.New(o))
		defer d.server.Close()
		d.target = gateway.Target{Name: "r1", Source: d}
		if passive {
			d.target.Source = passiveScript{d}
		}
		Must(t, d.server.SetTarget(t.Context(), d.target))
		synctest.Wait()
		test(t, d)
	})
}

// playBoth plays a test on a target that is asked for data, and on a passive one.
func playBoth(t *testing.T, test func(*testing.T, *script)) {
	t.Run("active", func(t *testing.T) { play(t, false, gateway.Options{}, test) })
	t.Run("passive", func(t *testing.T) { play(t, true, gateway.Options{}, test) })
}

func (d *script) open(r release) *source.Schema {
	text := fmt.Sprintf(`module m { namespace urn:m; prefix m; revision %s;
		list row { key k; leaf k { type string; } %s }
		notification alarm { leaf text { type string; } } }`, r.revision, r.leaves)
	return &source.Schema{Listed: true, ContentID: r.revision, Set: must(d.store.Open(schema.Spec{
		Library: []schema.Module{{Name: "m", Revision: r.revision}},
		Fetch:   func(context.Context, string, string) ([]byte, error) { return []byte(text), nil },
	}))}
}

func (*script) Run(_ context.Context, m source.Monitor) { m.Connection(nil) }

func (d *script) Schema(context.Context, string) (*source.Schema, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.schema, d.schemaErr
}

func (d *script) Subscribe(ctx context.Context, _ source.Request, sink source.Sink) error {
	d.mu.Lock()
	d.attempts++
	d.sinks = append(d.sinks, sink)
	s := d.schema
	d.mu.Unlock()
	defer func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.sinks = slices.DeleteFunc(d.sinks, func(other source.Sink) bool { return other == sink })
	}()
	sink.Schema(s)
	sink.State(source.State{Mode: "script", Trigger: source.OnChange})
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-d.ends:
		return err
	}
}

func (d *script) each(event func(source.Sink)) {
	d.mu.Lock()
	sinks := slices.Clone(d.sinks)
	d.mu.Unlock()
	for _, sink := range sinks {
		event(sink)
	}
	synctest.Wait()
}

func (d *script) state(s *source.Schema) {
	d.mu.Lock()
	d.schema = s
	d.mu.Unlock()
	d.each(func(sink source.Sink) { sink.Schema(s) })
}

// doubt gives a sign of a change, with what the device has announced.
func (d *script) doubt(announced ...schema.Module) {
	next := *d.schema
	next.Doubt, next.Announced = errNoAnswer, map[string]schema.Module{}
	for _, m := range announced {
		next.Announced[m.Name] = m
	}
	d.state(&next)
}

// doubtAs gives a sign with the modules of another release.
func (d *script) doubtAs(r release) {
	next := d.open(r)
	next.Doubt = errNoAnswer
	d.state(next)
}

func (d *script) confirm(r release) { d.state(d.open(r)) }

func (d *script) sync() { d.each(func(sink source.Sink) { sink.Sync(0) }) }

func (d *script) send(b *source.Batch) { d.each(func(sink source.Sink) { sink.Data(b) }) }

func (d *script) top(name string) *schema.Node {
	return must(d.schema.Set.Top(d.t.Context(), "m", name))
}

// batch takes rows as key=value.
func (d *script) batch(rows []string) *source.Batch {
	b := new(source.Batch)
	b.Edit(source.Merge)
	rowsOf := table{list: d.top("row")}
	for _, row := range rows {
		key, value, _ := strings.Cut(row, "=")
		rowsOf.row(b, key, value)
	}
	return b
}

func (d *script) write(rows ...string) { d.send(d.batch(rows)) }

// sample sends the whole state.
func (d *script) sample(rows ...string) {
	b := d.batch(rows)
	b.Begins, b.Ends = true, true
	d.send(b)
	d.sync()
}

func (d *script) remove(key string) {
	rowsOf := table{list: d.top("row")}
	d.each(func(sink source.Sink) { rowsOf.remove(sink, key) })
}

func (d *script) alarm(message string) {
	var b source.Batch
	b.Edit(source.Merge)
	b.AddLeaf(d.top("alarm").Child("", "text"), source.Root, text(message))
	d.send(&b)
}

// counter returns the first series of a metric.
func (d *script) counter(name string) int {
	for _, family := range must(d.registry.Gather()) {
		if family.GetName() == "yangbridge_"+name {
			return int(family.GetMetric()[0].GetCounter().GetValue())
		}
	}
	return 0
}

func (d *script) dropped(reason string) int {
	for _, family := range must(d.registry.Gather()) {
		for _, metric := range family.GetMetric() {
			if family.GetName() == "yangbridge_dropped_total" && metric.GetLabel()[0].GetValue() == reason {
				return int(metric.GetCounter().GetValue())
			}
		}
	}
	return 0
}

// client is a subscription in the same process.
type client struct {
	t *testing.T
	// mu orders the test with a reader that timers wake.
	mu     sync.Mutex
	record *Record
	// events has a word for each value, delete, sync_response and extension.
	events []string
	// stalled, if set, keeps the client from reading until it is closed.
	stalled chan struct{}
}

func (d *script) subscribe(r Request) *client { return d.subscribeWith(d.t.Context(), r) }

func (d *script) subscribeWith(ctx context.Context, r Request) *client {
	c := &client{t: d.t, record: NewRecord()}
	go func() {
		var end error
		for response, err := range d.server.Subscribe(ctx, r.SubscribeRequest) {
			end = err
			c.mu.Lock()
			one := NewRecord()
			one.Add(response)
			c.record.Add(response)
			c.events = append(c.events, eventsOf(one)...)
			stalled := c.stalled
			c.mu.Unlock()
			if stalled != nil {
				<-stalled
			}
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		c.record.Ended, c.record.Err = true, end
	}()
	synctest.Wait()
	return c
}

var shorten = strings.NewReplacer("/row[k=", "", "]/v", "", "]", "", "string ", "", "events:/NETCONF/m:alarm/text", "alarm")

func eventsOf(r *Record) (events []string) {
	for _, info := range r.Infos {
		word := strings.ToLower(strings.TrimPrefix(info.GetState().String(), "STATE_"))
		if verdict, _, _ := strings.Cut(info.GetSchemaChange().GetSummary(), ":"); verdict != "" {
			word += "," + verdict
		}
		events = append(events, "("+word+")")
	}
	for _, path := range r.Deletes {
		events = append(events, "-"+shorten.Replace(path))
	}
	for path, value := range r.View {
		if !strings.HasSuffix(path, "/k") {
			events = append(events, shorten.Replace(path+"="+value))
		}
	}
	if r.Syncs > 0 {
		events = append(events, "sync")
	}
	return events
}

// now returns the record, once all has come to rest.
func (c *client) now() Record {
	synctest.Wait()
	c.mu.Lock()
	defer c.mu.Unlock()
	return *c.record
}

func (c *client) info() *pb.SchemaInfo {
	r := c.now()
	return r.Info()
}

// take returns the events since the last call.
func (c *client) take() string {
	synctest.Wait()
	c.mu.Lock()
	defer c.mu.Unlock()
	events := strings.Join(c.events, " ")
	c.events = nil
	return events
}

func (c *client) got(want string) {
	c.t.Helper()
	if got := c.take(); got != want {
		c.t.Fatalf("got %q, want %q; error %v", got, want, c.now().Err)
	}
}

// stall makes the client stop reading after its next response.
func (c *client) stall() (resume func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stalled = make(chan struct{})
	return func() {
		close(c.stalled)
		synctest.Wait()
	}
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("(-want +got):\n%s", diff)
	}
}
