package translate

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
)

// Match is a comparison after the rules that fit it.
type Match struct {
	// Result has what still differs, and what could still not be compared.
	compare.Result
	// Covered are the findings of the comparison that rules have made up for, or replaced by narrower ones.
	Covered []compare.Finding
	// Applied is in the order of the files. With none, and nothing refused, Result is as it was.
	Applied []*mapping.Rule
	// Mismatches say why rules for nodes that are still broken do not apply.
	Mismatches []string

	matcher *matcher
	root    *served
}

// Apply fails only if a module of the device's cannot be read.
func Apply(ctx context.Context, r compare.Result, rules []*mapping.Rule) (*Match, error) {
	match := &Match{Result: r}
	if r.Pair == nil || len(r.Findings) == 0 {
		return match, nil
	}
	m := newMatcher(ctx, r, rules)
	match.matcher, match.root = m, new(served)
	m.descend(match.root, r.Pair.Pinned(), r.Pair.Selected)
	m.refuseChains(match.root)
	if m.err != nil {
		return nil, m.err
	}
	match.Applied = slices.DeleteFunc(slices.Clone(rules), func(r *mapping.Rule) bool { return m.applied[r] == nil })
	if len(match.Applied) > 0 {
		match.settle()
		if err := r.Pair.Vouch(ctx, match.root.origins()); err != nil {
			return nil, err
		}
	}
	match.explain()
	return match, nil
}

// Breaking returns the findings that no rule covers.
func (m *Match) Breaking() []compare.Finding {
	return slices.DeleteFunc(slices.Clone(m.Findings), func(f compare.Finding) bool { return !f.Breaking })
}

// Modules returns those of the device's nodes that rules take data from.
func (m *Match) Modules() []string {
	modules := map[string]bool{}
	for _, r := range m.Applied {
		for o := m.matcher.applied[r].from; o != nil; o = o.parent {
			modules[o.node.Module()] = true
		}
	}
	return slices.Sorted(maps.Keys(modules))
}

// Has reports whether the pinned schema has a module in that revision, or the module plays no part.
func (m *Match) Has(module, revision string) bool {
	if pinned, ok := m.Pair.Revision(module); ok {
		return pinned == revision
	}
	return !slices.Contains(m.Modules(), module)
}

// Serves reports whether the pinned schema has a node at a path, as findings write it.
func (m *Match) Serves(path string) (found bool) {
	m.root.each(func(s *served) { found = found || s.pinned.Path == path })
	return found
}

// missing reports whether the device lacks a node, with no rule at or below it to say so.
func (s *served) missing() bool { return s.from == nil && s.lists == nil && !s.absent && !s.ruled() }

// left returns what still differs at and below a node.
func (m *matcher) left(s *served) []compare.Finding {
	if !s.missing() {
		var findings []compare.Finding
		// Where the node is gone, rules below it say where its parts went.
		if s.from != nil || s.lists != nil || s.rule != nil {
			findings = slices.DeleteFunc(slices.Clone(s.findings), func(f compare.Finding) bool { return f.Kind == "kind-changed" })
		}
		for _, child := range s.children {
			findings = append(findings, m.left(child)...)
		}
		return findings
	}
	// The comparison's own finding says more.
	own := slices.DeleteFunc(slices.Clone(m.found[s.pinned.Path]), func(f compare.Finding) bool { return !f.Breaking })
	switch {
	case len(own) > 0:
		return own
	case len(s.findings) > 0:
		return s.findings
	default:
		return []compare.Finding{compare.Removed(s.pinned)}
	}
}

// settle replaces the findings and problems of the comparison by those that are left.
func (m *Match) settle() {
	var left []compare.Finding
	for _, top := range m.root.children {
		left = append(left, m.matcher.left(top)...)
	}
	isLeft := map[[2]string]bool{}
	for _, f := range left {
		isLeft[[2]string{f.Path, f.Kind}] = true
	}
	for _, f := range m.Findings {
		switch {
		case isLeft[[2]string{f.Path, f.Kind}]:
		case f.Kind != "added" && m.touches(f.Path):
			m.Covered = append(m.Covered, f)
		default:
			left = append(left, f)
		}
	}
	m.Findings = left
	m.Uneven = slices.DeleteFunc(slices.Clone(m.Uneven), func(p compare.Problem) bool {
		return slices.ContainsFunc(m.Applied, func(r *mapping.Rule) bool { return within(p.Path, m.matcher.applied[r].pinned.Path) })
	})
}

// touches reports whether a rule applies at, above or under a path.
func (m *Match) touches(path string) bool {
	return slices.ContainsFunc(m.Applied, func(r *mapping.Rule) bool {
		serve := m.matcher.applied[r].pinned.Path
		return within(path, serve) || within(serve, path)
	})
}

func (m *Match) explain() {
	breaking := m.Breaking()
	m.root.each(func(s *served) {
		for _, r := range m.matcher.rules[s.pinned] {
			why := m.matcher.mismatches[r]
			related := func(f compare.Finding) bool { return within(f.Path, s.pinned.Path) || within(s.pinned.Path, f.Path) }
			if why != nil && s.rule == nil && slices.ContainsFunc(breaking, related) {
				m.Mismatches = append(m.Mismatches, fmt.Sprintf("the rule at %s does not apply: %v", r.Place(), why))
			}
		}
	})
}
