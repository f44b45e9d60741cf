package feed

import (
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/plan"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/backoff"
)

// errRenew asks for a new device subscription at once.
var errRenew = errors.New("the schema has changed")

// feed is one path of the device with its views, and the plan.Sink of it.
type feed struct {
	upstream
	target  *target
	monitor *monitor
	ctx     context.Context
	// retire ends ctx, and makes the next client get a new feed.
	retire func()
	// pauses is used between attempts.
	pauses backoff.Backoff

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

// attempt is one demand on the planner.
type attempt struct {
	ctx    context.Context
	end    context.CancelCauseFunc
	demand *plan.Demand
	began  time.Time
	// connected is closed once the device has connected since then.
	connected <-chan struct{}
	path      source.Path
	// revisions are the pins that only plans have asked for.
	revisions []pin.Pin
}

func newFeed(ctx context.Context, t *target, req source.Request, retire func()) *feed {
	return &feed{
		upstream: upstream{request: req, streams: map[uint32]*stream{}},
		target:   t, monitor: t.monitor, ctx: ctx, retire: retire,
		judging: semaphore.NewWeighted(1),
	}
}

// covers reports whether the feed can go on serving a view under a new binding.
// The request of a translated one follows its plan.
func (f *feed) covers(old, next *judge.Binding) bool {
	return f.target.passive || old.Plan != nil || next.Plan != nil || next.Filter().String() == old.Filter().String()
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
	if f.attempt.ctx != nil && !f.target.passive && !selectsAll(f.attempt.path, b.Filter()) {
		f.resubscribe()
	}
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

// resubscribe ends the attempt for one with the request that the views need now.
func (f *feed) resubscribe() {
	f.attempt.end(errRenew)
	for _, st := range f.streams {
		st.synced = false
	}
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
