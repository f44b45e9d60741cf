package compare

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Pair is the two trees behind a Result, for comparing nodes at different places.
// Old is the pinned schema, and new the device's. It is not safe for concurrent use.
type Pair struct {
	old, new *side
	patterns patterns
	// locked is set if old is a lock that holds only part of what the query selects.
	locked []query.Query
}

// Device returns the new schema.
func (p *Pair) Device() *schema.Set { return p.new.set }

// Pinned returns the top-level nodes of the old schema that were compared.
func (p *Pair) Pinned() []*Node { return p.old.tops }

// Selected reports whether a node of the old schema is under, or on the way to, the paths.
func (p *Pair) Selected(n *Node) bool { return p.old.marks[n] }

// Shapes reports whether a module shapes the selected nodes of the old schema.
func (p *Pair) Shapes(module string) bool { return slices.Contains(p.old.modules(), module) }

// Revision returns that of a module in the old schema, if it has the module.
func (p *Pair) Revision(module string) (revision string, ok bool) {
	revision, ok = p.old.revisions[module]
	return revision, ok
}

// Modules returns the names of those on either side, sorted.
func (p *Pair) Modules() []string {
	all := maps.Clone(p.new.revisions)
	maps.Copy(all, p.old.revisions)
	return slices.Sorted(maps.Keys(all))
}

// DeviceTop returns the top-level node that a path element names in the new schema, or nil.
func (p *Pair) DeviceTop(ctx context.Context, elem string) (*Node, error) {
	module, local, qualified := strings.Cut(elem, ":")
	name := schema.Name{Module: module, Local: local}
	if !qualified {
		names, err := topsOf(ctx, p.new.set, query.Query{Path: query.Path{Elems: []*gnmi.PathElem{{Name: elem}}}})
		if err != nil || len(names) == 0 {
			return nil, err
		}
		name = names[0]
	}
	isIt := func(n *Node) bool { return n.module == name.Module && n.name == name.Local }
	if !slices.ContainsFunc(p.new.tops, isIt) {
		if err := p.new.load(ctx, []schema.Name{name}, nil); err != nil {
			return nil, err
		}
	}
	if at := slices.IndexFunc(p.new.tops, isIt); at >= 0 {
		return p.new.tops[at], nil
	}
	return nil, nil
}

// AddedTops returns the top-level nodes that only the new schema has, as module:name. Of a lock, that is not known.
func (p *Pair) AddedTops(ctx context.Context) (added []string, err error) {
	if p.old.set == nil {
		return nil, nil
	}
	had, oldErr := p.old.set.TopNames(ctx, "")
	has, newErr := p.new.set.TopNames(ctx, "")
	for _, name := range has {
		if !slices.Contains(had, name) {
			added = append(added, name.Module+":"+name.Local)
		}
	}
	return added, errors.Join(oldErr, newErr)
}

// Differences compares two nodes, apart from their places, kinds, keys and children.
func (p *Pair) Differences(was, is *Node) []Finding {
	d := differ{old: p.old, new: p.new, patterns: p.patterns}
	switch {
	case is.Obsolete && !was.Obsolete:
		d.add(was, is, "obsoleted", "current", "obsolete", true)
	case was.unresolved() != is.unresolved():
		d.add(was, is, "type-changed", strings.Join(was.Types, " | "), strings.Join(is.Types, " | "), true)
	default:
		d.conditions(was, is)
		d.properties(was, is)
		d.variants(was, is)
	}
	return d.findings
}

// Removed returns the finding for a node of the old schema that the new one lacks.
func Removed(was *Node) Finding {
	return Finding{Path: was.Path, Kind: "removed", Old: was.describe(), Module: was.module, Breaking: !was.Obsolete}
}

// Vouch fails unless nodes of the new schema are known from the text of the very revisions that it lists.
func (p *Pair) Vouch(ctx context.Context, nodes []*Node) error {
	missed := map[string]bool{}
	p.old.visit(func(n *Node) {
		for _, text := range n.Problems {
			missed[Problem{Text: text}.Missing()] = true
		}
	})
	modules := map[string]bool{}
	for _, n := range nodes {
		for _, module := range n.source.Contributors() {
			modules[module] = true
		}
		for _, text := range n.Problems {
			problem := Problem{Path: n.Path, Text: text, New: true}
			if module := problem.Missing(); module != "" && !missed[module] && !onlyAdds(text) {
				return fmt.Errorf("%w: %s", ErrUnresolved, some(DescribeForDevice([]Problem{problem})))
			}
		}
	}
	return checkText(ctx, p.new.set, slices.Sorted(maps.Keys(modules)), p.old.revisions)
}

// LoadIdentity makes both sides read the module of an identity, or every module if its name has none.
func (p *Pair) LoadIdentity(ctx context.Context, identity string) error {
	module, _, qualified := strings.Cut(identity, ":")
	for _, set := range []*schema.Set{p.old.set, p.new.set} {
		var err error
		switch {
		case set == nil:
		case qualified:
			_, err = set.Header(ctx, module)
		default:
			err = readAll(ctx, set)
		}
		if err != nil && !unreadable(err) {
			return err
		}
	}
	return nil
}

// Unlocked returns the nodes of the new schema that q selects, or passes, outside
// the paths of the lock, and the top-level ones among them. It is nil if nothing is left out.
func (p *Pair) Unlocked(ctx context.Context, q query.Query) (unlocked map[*Node]bool, tops []*Node, err error) {
	if p.locked == nil {
		return nil, nil, nil
	}
	names, err := topsOf(ctx, p.new.set, q)
	if err != nil {
		return nil, nil, err
	}
	for _, name := range names {
		top, err := p.DeviceTop(ctx, name.Module+":"+name.Local)
		if err != nil {
			return nil, nil, err
		}
		if top != nil {
			tops = append(tops, top)
		}
	}
	selected := marks{}
	selected.mark(tops, q)
	for _, path := range p.locked {
		marks{}.markPath(tops, path, func(root *Node, children []*Node) {
			delete(selected, root)
			walk(children, func(n *Node) { delete(selected, n) })
		})
	}
	return selected, slices.DeleteFunc(tops, func(top *Node) bool { return !selected[top] }), nil
}

// Pairs calls use with each comparison that Releases makes of a top-level tree whose name is wanted.
// It passes over what Releases reports as a problem or an error.
func Pairs(ctx context.Context, old, next *schema.Set, queries []query.Query, everything bool, wanted func(top string) bool, use func(Result) error) error {
	s := surveyor{old: old.WithVariants(), next: next.WithVariants(), everything: everything}
	for _, q := range queries {
		groups, _ := s.topGroups(ctx, q)
		for _, names := range groups {
			if !wanted(names[0].Local) {
				continue
			}
			before, after := blankSide(s.old, s.next, everything), blankSide(s.next, s.old, everything)
			if loadPair(ctx, &before, &after, names, names, q) != nil {
				continue
			}
			if err := use(Result{Findings: diff(&before, &after), Pair: newPair(&before, &after)}); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

func newPair(before, after *side) *Pair { return &Pair{old: before, new: after, patterns: patterns{}} }
