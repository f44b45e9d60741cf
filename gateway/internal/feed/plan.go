package feed

import (
	"context"
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// Plan is an item whose path resolves and whose pins do not fail.
type Plan struct {
	hub     *Hub
	item    request.Item
	binding *judge.Binding
}

// Schemas lets the plans of one request share one look at the device's library.
type Schemas map[string]*source.Schema

// Plan checks an item without subscribing to anything.
func (h *Hub) Plan(ctx context.Context, item request.Item, known Schemas) (*Plan, error) {
	p, err := h.plan(ctx, item, known)
	if err != nil && ctx.Err() == nil {
		h.noteFailure(h.describe(item, nil), err)
	}
	return p, err
}

func (h *Hub) plan(ctx context.Context, item request.Item, known Schemas) (*Plan, error) {
	if err := h.adapt(&item); err != nil {
		return nil, err
	}
	s := known[item.Datastore]
	if s == nil {
		var err error
		s, err = h.schemaOf(ctx, item.Datastore)
		if err != nil && (s == nil || s.Doubt == nil || ctx.Err() != nil) {
			return nil, err
		}
		known[item.Datastore] = s
	}
	for _, model := range item.Query.Models {
		if _, ok := s.Set.Module(model); !ok {
			return nil, source.Errorf(source.Invalid, "use_models names %q, which is not among the target's modules%s", model, query.NearestModules(s.Set, model))
		}
	}
	b, err := h.judge.Bind(ctx, item, s, h.policy.Load())
	if err != nil {
		return nil, err
	}
	if b.InDoubt() && item.Trigger == source.Once {
		return nil, b.Unverified
	}
	return &Plan{hub: h, item: item, binding: b}, nil
}

// adapt fills in what depends on the kind of target.
func (h *Hub) adapt(item *request.Item) error {
	switch {
	case !h.passive && item.Datastore == "" && item.Query.OnlyConfig && h.Datastore == "operational":
		item.Datastore = "running"
	case item.Datastore == "":
		item.Datastore = h.Datastore
	case h.passive && item.Datastore != h.Datastore:
		return source.Errorf(source.Unsupported, "a passive target cannot be asked for the datastore %s: it serves what the device sends", item.Datastore)
	}
	if h.passive && item.Query.Path.Origin == query.OriginEvents {
		return source.Errorf(source.Unsupported, "a passive target has no event streams")
	}
	if h.passive && item.TargetDefined {
		item.Trigger, item.Period = source.Preferred, 0
	}
	return nil
}

// Applies reports whether one of the client's pins bears on the path.
func (p *Plan) Applies(client pin.Pin) bool { return slices.Contains(p.binding.ClientPins, client) }

// Literal returns the path up to where it first names several nodes.
func (p *Plan) Literal() *gnmi.Path { return &gnmi.Path{Elem: p.binding.Selection.Literal} }

// Client is where the responses of a plan go. Its functions must not block.
type Client struct {
	Out                        *outbox.Outbox
	UpdatesOnly, EveryResponse bool
	// Synced takes the place of the sync_response in Out.
	Synced func() []outbox.Item
	// Ended gets why the subscription ended by itself, or nil if it completed.
	Ended func(error)
}

// Follow streams to a client until it has ended or stop is called.
func (p *Plan) Follow(ctx context.Context, c Client) (stop func(), err error) {
	m := &member{Client: c}
	if err := p.attach(ctx, m); err != nil {
		return nil, err
	}
	return m.stop, nil
}

// Read gives the present state to use, which must not block or keep it.
func (p *Plan) Read(ctx context.Context, use func(*wire.Encoder, []state.Change, *pb.SchemaInfo)) error {
	done := make(chan error, 1)
	m := &member{read: use, Client: Client{Ended: func(err error) { done <- err }}}
	if err := p.attach(ctx, m); err != nil {
		return err
	}
	defer m.stop()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (p *Plan) attach(ctx context.Context, m *member) error {
	f, err := p.hub.acquire(p)
	if err != nil {
		return err
	}
	if err := f.attach(ctx, p, m); err != nil {
		p.hub.release(f)
		return err
	}
	if err := p.hub.start(f); err != nil {
		m.stop()
		return err
	}
	return nil
}

func (f *feed) attach(ctx context.Context, p *Plan, m *member) (err error) {
	f.binding.Lock()
	defer f.binding.Unlock()
	b := p.binding
	if f.schema != nil && f.schema != b.Schema {
		// Last values hang on the nodes of the feed's own schema.
		if b, err = f.hub.judge.Rebind(ctx, b, f.schema, b.Policy); err != nil {
			return err
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.ended != nil {
		return f.ended
	}
	key := p.item.Key()
	at := slices.IndexFunc(f.views, func(v *view) bool { return v.key == key && v.binding.Policy == b.Policy })
	if at < 0 {
		v := &view{feed: f, key: key, item: p.item}
		v.use(b)
		at, f.views = len(f.views), append(slices.Clip(f.views), v)
	}
	f.views[at].join(m)
	return nil
}
