package judge

import (
	"context"
	"errors"

	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// Bind resolves a new item and checks its pins.
func (j Judge) Bind(ctx context.Context, item request.Item, s *source.Schema, policy *Policy) (*Binding, error) {
	return j.bind(ctx, item, s, policy, nil)
}

// Rebind is Bind for an item that has been bound before.
func (j Judge) Rebind(ctx context.Context, old *Binding, s *source.Schema, policy *Policy) (*Binding, error) {
	return j.bind(ctx, old.Item, s, policy, old)
}

// Verdict is what a schema means for a running subscription.
type Verdict struct {
	// Binding is nil if Err is set.
	Binding *Binding
	Err     error
	// Change is set if the schema is confirmed, and differs from the last that was.
	Change *pb.SchemaChange
}

// Decide moves a running subscription to a schema and a policy. New pins that
// the device does not meet leave the old ones in force. Rules that have been withdrawn never stay.
func (j Judge) Decide(ctx context.Context, old *Binding, s *source.Schema, policy *Policy) Verdict {
	if old.Schema == s && old.Policy == policy {
		return Verdict{Binding: old}
	}
	// Pins that were taken on in doubt have never been met.
	before, met := old.confirmed(), old.Policy
	if before != nil {
		met = before.Policy
	}
	var v Verdict
	v.Binding, v.Err = j.Rebind(ctx, old, s, policy)
	if v.Err != nil && met != policy {
		v.Binding, v.Err = j.Rebind(ctx, old, s, met.with(policy.Mappings))
	}
	if before == nil && !old.Pinned() {
		// Its clients have had data of the schema that was in doubt.
		before = old
	}
	if before == nil || s.Doubt != nil || v.Err != nil && Temporary(v.Err) {
		return v
	}
	if change, translated := describeTranslated(before, s, v); translated {
		v.Change = change
		return v
	}
	v.Change = describeChange(ctx, before, s)
	if v.Err == nil && v.Change.GetVerdict() == pb.Verdict_VERDICT_BREAKING {
		if err := brokenBy(v.Change, before, v.Binding); err != nil {
			v.Binding, v.Err = nil, err
		}
	}
	return v
}

func (p *Policy) with(rules *mapping.Rules) *Policy {
	if p.Mappings == rules {
		return p
	}
	return &Policy{Pins: p.Pins, Locked: p.Locked, Mappings: rules}
}

// describeTranslated is describeChange where rules have a part, before or now. Clients then
// know only the pinned schema, so it is that which the device's is compared with.
func describeTranslated(before *Binding, s *source.Schema, v Verdict) (change *pb.SchemaChange, translated bool) {
	left, isUncovered := errors.AsType[uncovered](v.Err)
	switch {
	case isUncovered && (left.narrowed || before.Plan != nil):
		return changeOf(left.findings), true
	case v.Err != nil:
		return nil, before.Plan != nil
	case v.Binding.Plan == nil && before.Plan != nil:
		return changeOf(v.Binding.findings), true
	case Same(before.Schema, s) && before.Plan.Same(v.Binding.Plan):
		return nil, before.Plan != nil
	default:
		return v.Binding.Translation, v.Binding.Plan != nil
	}
}

func (j Judge) bind(ctx context.Context, item request.Item, s *source.Schema, policy *Policy, old *Binding) (*Binding, error) {
	b := &Binding{Item: item, Schema: s, Policy: policy, ContentID: Clean(s.ContentID)}
	if s.Doubt != nil {
		b.beforeDoubt = old.confirmed()
	}
	stillRuns := s.Doubt != nil && old != nil
	if stillRuns && (old.Schema.Set == s.Set || old.Plan != nil) {
		return b.carryOver(old)
	}
	var unresolved error
	b.Selection, unresolved = resolve(ctx, s.Set, item.Query, old)
	switch {
	case unresolved == nil:
	case Temporary(unresolved):
		return nil, unresolved
	case stillRuns && old.Pinned():
		// Only a confirmed schema can say that the path is gone, and which pin that breaks.
		return b.carryOver(old)
	}
	// In doubt no module is read, unless a stream could not start at all.
	if mayTranslate(item, policy) && (s.Doubt == nil || unresolved != nil) {
		if translated, err := j.translate(ctx, *b, old); translated != nil || err != nil {
			return translated, err
		}
	}
	if unresolved != nil {
		return nil, j.explain(ctx, b, old, unresolved)
	}
	b.choosePins(b.Selection, old)
	if err := j.check(ctx, b, nil); err != nil {
		return nil, err
	}
	if err := b.listModules(ctx); err != nil {
		return nil, err
	}
	return b, nil
}

// resolve falls back on modules that the device does not list. One that it did
// list has been removed, whatever files there are.
func resolve(ctx context.Context, set *schema.Set, q query.Query, old *Binding) (*query.Selection, error) {
	selection, err := query.Resolve(ctx, set, q)
	if err == nil || Temporary(err) {
		return selection, err
	}
	module := query.UnlistedModule(ctx, set, q)
	if module == "" || old != nil && old.Schema.Set.For(module) == old.Schema.Set {
		return nil, err
	}
	return query.Resolve(ctx, set.For(module), q)
}

// explain returns the error for a path that does not resolve. An upgrade may
// have removed it, and then a pin or the lock says more.
func (j Judge) explain(ctx context.Context, b, old *Binding, unresolved error) error {
	var top *query.Selection
	if q := b.Item.Query; len(q.Path.Elems) > 1 {
		q.Path.Elems = q.Path.Elems[:1]
		top, _ = query.Resolve(ctx, b.Schema.Set, q)
	}
	b.choosePins(top, old)
	if err := j.check(ctx, b, nil); refuses(err) {
		return err
	}
	return unresolved
}
