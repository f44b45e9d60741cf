package feed

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/semaphore"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// errRenew asks for a new device subscription at once.
var errRenew = errors.New("the schema has changed")

// feed is one device subscription with its views, and the Sink of it.
type feed struct {
	upstream
	target  *target
	monitor *monitor
	ctx     context.Context
	// retire ends ctx, and makes the next client get a new feed.
	retire func()
	repins chan source.Repin

	// judging is held while views are judged, which can wait for the device. So it
	// is no mutex: a client that leaves stops waiting for it.
	judging *semaphore.Weighted
	schema  *source.Schema

	// upstream.mu guards the rest. views is replaced and never changed, so that a
	// loop over it may end views.
	views   []*view
	attempt attempt
	ended   error
}

// attempt is one call of Source.Subscribe.
type attempt struct {
	ctx  context.Context
	end  context.CancelCauseFunc
	pins []pin.Pin
}

func newFeed(ctx context.Context, t *target, req source.Request, retire func()) *feed {
	return &feed{
		upstream: upstream{request: req, streams: map[uint32]*stream{}},
		target:   t, monitor: t.monitor, ctx: ctx, retire: retire, repins: make(chan source.Repin),
		judging: semaphore.NewWeighted(1),
	}
}

// requestFor returns what a device that can be asked is asked, to serve a binding.
func requestFor(b *judge.Binding) source.Request {
	return source.Request{
		Datastore: b.Item.Datastore, EventStream: b.Selection.EventStream, Path: b.Selection.Filter,
		Trigger: b.Item.Trigger, Period: b.Item.Period,
	}
}

// covers reports whether the feed has the data of a binding.
func (f *feed) covers(b *judge.Binding) bool {
	return f.target.passive || requestFor(b).Path.String() == f.request.Path.String()
}

// attach puts a member into the view for a binding, and returns that.
func (f *feed) attach(ctx context.Context, b *judge.Binding, m *member) (*view, error) {
	if f.judging.Acquire(ctx, 1) != nil {
		return nil, context.Cause(ctx)
	}
	defer f.judging.Release(1)
	if f.schema != nil && f.schema != b.Schema {
		// Last values hang on the nodes of the feed's own schema.
		rebound, err := f.target.judge.Rebind(ctx, b, f.schema, b.Policy)
		if err != nil {
			return nil, err
		}
		b = rebound
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.ended != nil {
		return nil, f.ended
	}
	v := f.viewFor(b)
	v.join(m)
	return v, nil
}

func (f *feed) viewFor(b *judge.Binding) *view {
	key := b.Item.Key()
	for _, v := range f.views {
		if v.key == key && v.binding.Policy == b.Policy {
			return v
		}
	}
	v := &view{target: f.target, monitor: f.monitor, upstream: &f.upstream, key: key, item: b.Item}
	v.remove = func() { f.views = without(f.views, v) }
	v.use(b)
	f.views = append(slices.Clip(f.views), v)
	return v
}

func (f *feed) refreshViews() {
	for _, v := range f.views {
		v.refresh()
	}
}

func (f *feed) endViews(err error) {
	for _, v := range f.views {
		v.end(err)
	}
}

// subscriptions returns the streams that run, for the status.
func (f *feed) subscriptions() (all []Subscription) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, v := range f.views {
		if v.item.Trigger != source.Once {
			all = append(all, Subscription{v.info.SchemaInfo, len(v.members)})
		}
	}
	return all
}

func bindingsOf(views []*view) []*judge.Binding {
	bindings := make([]*judge.Binding, len(views))
	for i, v := range views {
		bindings[i] = v.binding
	}
	return bindings
}

// devicePins leaves out the pins that only the gateway can judge.
func devicePins(bindings []*judge.Binding) (pins []pin.Pin) {
	for _, b := range bindings {
		pins = append(pins, b.Pins()...)
	}
	return request.SortPins(slices.DeleteFunc(pins, func(p pin.Pin) bool { return p.Kind == pin.Compatible }))
}
