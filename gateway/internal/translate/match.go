package translate

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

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

func newMatcher(ctx context.Context, r compare.Result, rules []*mapping.Rule) *matcher {
	m := &matcher{
		ctx: ctx, pair: r.Pair, rules: map[*compare.Node][]*mapping.Rule{}, found: map[string][]compare.Finding{}, below: map[string][]compare.Finding{},
		pairings: map[pairingID]*pairing{}, applied: map[*mapping.Rule]*served{}, mismatches: map[*mapping.Rule]error{},
	}
	for _, f := range r.Findings {
		m.found[f.Path] = append(m.found[f.Path], f)
		for path := f.Path; strings.Count(path, "/") > 1; {
			path = path[:strings.LastIndexByte(path, '/')]
			// One of each kind is enough to tell whether a rule is needed.
			if !slices.ContainsFunc(m.below[path], func(other compare.Finding) bool { return other.Kind == f.Kind }) {
				m.below[path] = append(m.below[path], f)
			}
		}
	}
	for _, rule := range rules {
		var n *compare.Node
		siblings := r.Pair.Pinned()
		for _, elem := range rule.Serve.Elems {
			n = compare.Named(siblings, elem.GetName())
			if n == nil {
				break
			}
			siblings = n.Children()
		}
		m.rules[n] = append(m.rules[n], rule)
	}
	return m
}

// descend serves those of some nodes that are wanted, and all that are wanted below them.
func (m *matcher) descend(parent *served, nodes []*compare.Node, wanted func(*compare.Node) bool) {
	first := len(parent.children)
	for _, n := range nodes {
		if wanted(n) {
			parent.children = append(parent.children, &served{pinned: n, parent: parent})
		}
	}
	// The keys are all there before anything below asks for them.
	if isList(parent.pinned) && parent.from != nil {
		m.pairLists(parent)
	}
	for _, s := range parent.children[first:] {
		if s.isKey() {
			continue
		}
		m.serve(s)
		m.descend(s, s.pinned.Children(), wanted)
		if isList(s.pinned) {
			m.serveKeys(s)
		}
	}
}

func (m *matcher) serve(s *served) {
	inherited := m.twin(s)
	s.rule, s.from = m.choose(s, func(r *mapping.Rule) (*origin, error) { return m.locate(s, r, inherited) })
	if s.rule == nil {
		s.absent = s.parent.absent
		m.doWithout(s)
	}
	switch {
	case s.absent:
		return
	case s.rule != nil:
		m.applied[s.rule] = s
	case inherited == nil:
		return
	case inherited.node.Kind != s.pinned.Kind:
		s.report(compare.Finding{Path: s.pinned.Path, Kind: "kind-changed", Old: s.pinned.Kind, New: inherited.node.Kind, Module: inherited.node.Module(), Breaking: true})
		return
	default:
		s.from = inherited
	}
	s.convert = m.compareNodes(s, s.rule, s.from.node)
	if isValue(s.pinned) {
		s.lists = m.pairLists(s)
	}
}

func (m *matcher) doWithout(s *served) {
	if r := m.chooseAbsent(s); r != nil {
		s.rule, s.absent, m.applied[r] = r, true, s
	}
}

// refuseChains finds a name that has passed from one node to another. The comparison
// sees no change at it, so its own rule does not apply, and it would get the other's data.
func (m *matcher) refuseChains(root *served) {
	taken := map[*compare.Node]*mapping.Rule{}
	root.each(func(s *served) {
		if s.rule != nil && s.rule.Moves() && s.from != nil {
			taken[s.from.node] = s.rule
		}
	})
	root.each(func(s *served) {
		if s.rule != nil || s.from == nil || taken[s.from.node] == nil {
			return
		}
		for _, r := range m.rules[s.pinned] {
			if _, err := m.locate(s, r, nil); r.Moves() && err == nil {
				s.refuse(r, fmt.Errorf("the node seems unchanged, but the rule at %s serves another from it", taken[s.from.node].Place()))
			}
		}
	})
}

// origins returns the device's nodes that data comes from or through.
func (s *served) origins() []*compare.Node {
	all := map[*compare.Node]bool{}
	s.each(func(s *served) {
		for o := s.from; o != nil && !all[o.node]; o = o.parent {
			all[o.node] = true
		}
	})
	return slices.SortedFunc(maps.Keys(all), func(a, b *compare.Node) int { return strings.Compare(a.Path, b.Path) })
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
			if why != nil && cmp.Or(s.rule, r) == r && m.matcher.applied[r] == nil && slices.ContainsFunc(breaking, related) {
				m.Mismatches = append(m.Mismatches, fmt.Sprintf("the rule at %s does not apply: %v", r.Place(), why))
			}
		}
	})
}
