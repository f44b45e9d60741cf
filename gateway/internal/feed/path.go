package feed

import (
	"context"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// Path is an item of a request that resolves, and whose pins do not fail.
type Path struct {
	hub     *Hub
	binding *judge.Binding
}

// Schemas lets the paths of one request share one look at the device's library.
type Schemas map[string]*source.Schema

// Check judges an item without subscribing to anything.
func (h *Hub) Check(ctx context.Context, item request.Item, known Schemas) (*Path, error) {
	b, err := h.bind(ctx, item, known)
	if err == nil {
		return &Path{hub: h, binding: b}, nil
	}
	if ctx.Err() == nil {
		h.monitor.showFailure(Fail(Describe(h.Target, item, nil), pb.State_STATE_FAILED, err))
	}
	return nil, err
}

func (h *Hub) bind(ctx context.Context, item request.Item, known Schemas) (*judge.Binding, error) {
	if err := h.adapt(&item); err != nil {
		return nil, err
	}
	s, err := h.schemaFor(ctx, item.Datastore, known)
	if err != nil {
		return nil, err
	}
	for _, model := range item.Query.Models {
		if _, ok := s.Set.Module(model); !ok {
			return nil, source.Errorf(source.Invalid, "use_models names %q, which is not among the target's modules%s", model, query.NearestModules(s.Set, model))
		}
	}
	b, err := h.judge.Bind(ctx, item, s, h.policy.Load())
	if err == nil && b.InDoubt() && item.Trigger == source.Once {
		return nil, b.Unverified
	}
	return b, err
}

// schemaFor makes do with a schema in doubt, under which a stream can start.
func (h *Hub) schemaFor(ctx context.Context, datastore string, known Schemas) (*source.Schema, error) {
	if s := known[datastore]; s != nil {
		return s, nil
	}
	s, err := h.readSchema(ctx, datastore)
	inDoubt := s != nil && s.Doubt != nil && ctx.Err() == nil
	if err != nil && !inDoubt {
		return nil, err
	}
	known[datastore] = s
	return s, nil
}

// adapt fills in what depends on the kind of target.
func (h *Hub) adapt(item *request.Item) error {
	item.Query.Secrets = h.Secrets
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

// Applies reports whether one of the client's pins applies to the path.
func (p *Path) Applies(client pin.Pin) bool { return slices.Contains(p.binding.ClientPins, client) }

// Passive reports whether the path is read from what the device has sent by itself.
func (p *Path) Passive() bool { return p.hub.passive }

// DeleteAll returns a delete of all under the path, with * for the keys that it leaves open.
func (p *Path) DeleteAll() wire.Responses {
	return newEncoder(p.binding).DeletePath(time.Now().UnixNano())
}

// Follow streams to a client, from start.Now on, until it has ended or stop is called.
func (p *Path) Follow(ctx context.Context, c Client, start *Start) (stop func(), err error) {
	return p.hub.attach(ctx, p.binding, &member{Client: c}, start)
}
