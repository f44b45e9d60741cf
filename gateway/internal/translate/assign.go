package translate

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
)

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
