package judge

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/translate"
	"github.com/yangbridge/yangbridge/gateway/pin"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// translate judges a binding under the rules of the policy. Its Selection is nil if the device
// has no such path. It returns nil and no error where the rules have no say.
func (j Judge) translate(ctx context.Context, b Binding, old *Binding) (*Binding, error) {
	b.choosePins(b.Selection, old)
	found, err := j.match(ctx, &b)
	if err != nil || found == nil {
		return nil, err
	}
	b.keepPins(old, func(module string) bool { return shapes(b.Selection, module) || found.shape(module) })
	if err := j.check(ctx, &b, found); err != nil {
		return nil, err
	}
	if found.broken() {
		return nil, nil // The check had no evidence yet, or the pin does not apply.
	}
	m, err := b.choose(found)
	switch {
	case err != nil:
		return nil, err
	case m == nil && b.Selection == nil, m != nil && !b.exactPinsAllow(m):
		return nil, nil
	case m != nil:
		if err := b.adopt(ctx, m, old.confirmed()); err != nil {
			return nil, err
		}
	case !slices.ContainsFunc(b.Pins(), isCompatiblePin):
		return nil, nil
	}
	if err := b.listModules(ctx); err != nil {
		return nil, err
	}
	return &b, nil
}

func isCompatiblePin(p pin.Pin) bool { return p.Kind == pin.Compatible }

// match returns nil unless some rule is needed.
func (j Judge) match(ctx context.Context, b *Binding) (matches, error) {
	found, needed := matches{}, false
	candidates := slices.DeleteFunc(slices.Concat(b.Item.Pins, b.Policy.Pins), func(p pin.Pin) bool { return !isCompatiblePin(p) })
	for _, p := range append(candidates, theLock) {
		r, err := j.compare(ctx, p, b)
		var m *translate.Match
		if err == nil {
			m, err = translate.Apply(ctx, r, b.Policy.Mappings.All())
		}
		switch {
		case err != nil && !undecidable(err):
			return nil, err
		case err != nil:
			// The check says so, if the pin applies.
		case p == theLock, slices.Contains(b.Pins(), p), m.Pair != nil && m.Pair.Shapes(p.Module):
			found[p], needed = m, needed || len(m.Applied)+len(m.Mismatches) > 0
		}
	}
	if !needed {
		return nil, nil
	}
	return found, nil
}

// shape reports whether a module shapes a pinned schema that is translated, or the nodes that its data comes from.
func (found matches) shape(module string) bool {
	for _, m := range found {
		if len(m.Applied)+len(m.Mismatches) > 0 && (m.Pair.Shapes(module) || slices.Contains(m.Modules(), module)) {
			return true
		}
	}
	return false
}

func (found matches) broken() bool {
	for _, m := range found {
		if len(m.Breaking())+len(m.Uneven) > 0 {
			return true
		}
	}
	return false
}

// choose returns the pinned schema to serve, or nil for the device's own. A client's ~ pins
// say what it was built for, and failing those the target's do. The others need only hold.
func (b *Binding) choose(found matches) (*translate.Match, error) {
	var deciding []pin.Pin
	for _, pins := range [][]pin.Pin{b.ClientPins, b.TargetPins} {
		if deciding == nil && slices.ContainsFunc(pins, isCompatiblePin) {
			deciding = slices.DeleteFunc(slices.Clone(pins), func(p pin.Pin) bool { return !isCompatiblePin(p) })
		}
	}
	translates := func(p pin.Pin) bool { return found[p] != nil && len(found[p].Applied) > 0 }
	for _, candidate := range append(b.Pins(), theLock) {
		disagrees := func(p pin.Pin) bool { return p != candidate && !found[candidate].Has(p.Module, p.Value) }
		if translates(candidate) && !slices.ContainsFunc(deciding, disagrees) {
			return found[candidate], nil
		}
	}
	if at := slices.IndexFunc(deciding, translates); at >= 0 {
		m, _ := b.Schema.Evidence(deciding[at].Module)
		return nil, deciding[at].Violated(revisionOf(m), "it needs translating, and no one pinned schema has the revisions of all the ~ pins: pin those of one release")
	}
	return nil, nil
}

// exactPinsAllow reports whether the modules of all exact and version pins are served as the device has them.
func (b *Binding) exactPinsAllow(m *translate.Match) bool {
	return !slices.ContainsFunc(b.Pins(), func(p pin.Pin) bool {
		has, _ := b.Schema.Evidence(p.Module)
		return !isCompatiblePin(p) && !m.Has(p.Module, has.Revision)
	})
}

// adopt makes b serve the pinned schema of a match. before is its last confirmed binding, or nil.
func (b *Binding) adopt(ctx context.Context, m *translate.Match, before *Binding) (err error) {
	if err := b.checkStep(ctx, m, before); err != nil {
		return err
	}
	b.Plan, err = m.Plan(ctx, b.Item.Query)
	if err != nil {
		return err
	}
	b.Selection, b.Translation = b.Plan.Served, describeTranslation(m)
	for _, module := range m.Modules() {
		// A file in yang-dirs does not show that the device matches a rule.
		if said, _ := b.Schema.Evidence(module); said.Revision == "" && !b.Schema.Listed {
			b.Unverified = cmp.Or(b.Unverified, &Unverified{Pin: b.firstPin(), Module: module})
		}
	}
	b.pinRevisions()
	return nil
}

func (b *Binding) firstPin() pin.Pin { return append(b.Pins(), theLock)[0] }

// checkStep is brokenBy for a stream that begins to be translated.
func (b *Binding) checkStep(ctx context.Context, pinned *translate.Match, before *Binding) error {
	if before == nil || before.Plan != nil || b.Schema.Doubt != nil || before.Schema.Set.Same(b.Schema.Set) {
		return nil //nolint:nilerr // A schema in doubt is judged once it is confirmed.
	}
	r, err := compare.Under(ctx, before.Schema.Set, b.Schema.Set, b.Item.Query)
	var step *translate.Match
	if err == nil {
		step, err = translate.Apply(ctx, r, b.Policy.Mappings.All())
	}
	if undecidable(err) {
		return nil
	}
	if err != nil {
		return err
	}
	missed := slices.DeleteFunc(step.Breaking(), func(f compare.Finding) bool { return !pinned.Serves(f.Path) })
	if len(missed) == 0 {
		return nil
	}
	if err := brokenBy(changeOf(missed), before, b); err != nil {
		return uncovered{err, missed, true}
	}
	return nil
}

// pinRevisions has the device end the subscription itself when it leaves the revisions that the plan was made for.
func (b *Binding) pinRevisions() {
	var modules []string
	if len(b.Plan.Filter) > 0 {
		modules = append(modules, b.Plan.Filter[0].Module)
	}
	for _, p := range b.Pins() {
		if shapes(b.Plan.Device, p.Module) {
			modules = append(modules, p.Module)
		}
	}
	for _, module := range modules {
		has, _ := b.Schema.Evidence(module)
		hasOwn := slices.ContainsFunc(b.Pins(), func(p pin.Pin) bool { return p.Module == module && !isCompatiblePin(p) })
		if p := (pin.Pin{Module: module, Kind: pin.Revision, Value: has.Revision}); !hasOwn && p.Validate() == nil {
			b.Revisions = append(b.Revisions, p)
		}
	}
	b.Revisions = request.SortPins(b.Revisions)
}

func describeTranslation(m *translate.Match) *pb.SchemaChange {
	var rules []string
	for _, r := range m.Applied {
		rules = append(rules, fmt.Sprintf("%s (%s)", r.Serve, r.Place()))
	}
	return &pb.SchemaChange{Verdict: pb.Verdict_VERDICT_TRANSLATED, Summary: Clean("translated: " + firstFew(rules)), Findings: exported(m.Covered)}
}

// mayTranslate is a cheap test of whether some rule could bear on a request.
func mayTranslate(item request.Item, policy *Policy) bool {
	if policy.Locked == nil && !slices.ContainsFunc(slices.Concat(item.Pins, policy.Pins), isCompatiblePin) {
		return false
	}
	elems := item.Query.Path.Elems
	if item.Query.Path.Origin == query.OriginEvents && len(elems) > 0 {
		elems = elems[1:]
	}
	if len(elems) == 0 || elems[0].GetName() == "*" || elems[0].GetName() == "..." {
		return len(policy.Mappings.All()) > 0
	}
	top := elems[0].GetName()
	return policy.Mappings.Serve(top[strings.IndexByte(top, ':')+1:])
}
