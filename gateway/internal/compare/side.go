package compare

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// side is one of the schemas that are compared.
type side struct {
	// set is nil for a lock.
	set       *schema.Set
	tops      []*Node
	revisions map[string]string
	// versions are those of the modules that declare the marked leaves without units.
	versions map[string]string
	marks    marks
	// events says that notifications count as nodes.
	events bool
	// adopted are the modules whose optional deviations apply.
	adopted map[string]bool
}

func newSide(set *schema.Set) *side {
	s := &side{set: set, revisions: map[string]string{}, versions: map[string]string{}, marks: marks{}}
	for _, m := range set.Modules() {
		s.revisions[m.Name] = m.Revision
	}
	return s
}

func load(ctx context.Context, set *schema.Set, names []schema.Name, queries []query.Query) (*side, error) {
	s := newSide(set)
	return s, s.load(ctx, names, queries)
}

// load takes those of the named trees that the Set has, and marks what the queries select.
func (s *side) load(ctx context.Context, names []schema.Name, queries []query.Query) error {
	s.events = s.events || slices.ContainsFunc(queries, func(q query.Query) bool { return q.Path.Origin == query.OriginEvents })
	for _, name := range sortedNames(names) {
		top, err := s.set.Top(ctx, name.Module, name.Local)
		if err != nil {
			return unresolved(err)
		}
		if top == nil || top.Kind() == schema.RPC {
			continue
		}
		if n := s.convert(top, nil); n != nil {
			s.tops = append(s.tops, n)
		}
	}
	for _, q := range queries {
		s.marks.mark(s.tops, q)
	}
	s.noteVersions()
	return nil
}

func (s *side) noteVersions() {
	s.visit(func(n *Node) {
		if declaration := n.source.Declaration(); n.typ != nil && n.Units == "" && declaration.Version() != "" {
			s.versions[declaration.Module()] = declaration.Version()
		}
	})
}

// sortedNames returns a copy without repeats.
func sortedNames(names []schema.Name) []schema.Name {
	return slices.Compact(slices.SortedFunc(slices.Values(names), func(a, b schema.Name) int {
		return strings.Compare(a.Module+":"+a.Local, b.Module+":"+b.Local)
	}))
}

// visit calls f for the marked nodes, parents first.
func (s *side) visit(f func(*Node)) {
	var descend func([]*Node)
	descend = func(nodes []*Node) {
		for _, n := range nodes {
			if s.marks[n] {
				f(n)
				descend(n.below)
			}
		}
	}
	descend(s.tops)
}

func (s *side) count() (n int) {
	s.visit(func(*Node) { n++ })
	return n
}

// modules returns those that shape the marked nodes, sorted.
func (s *side) modules() []string {
	all := map[string]bool{}
	s.visit(func(n *Node) {
		all[n.module] = true
		for _, module := range slices.Concat(n.Via, identityModules(n)) {
			all[module] = true
		}
	})
	return slices.Sorted(maps.Keys(all))
}

// checkText fails if set types one of the modules by the text of another
// revision than it lists, which would hide the very change that is looked for.
// It passes over those that have the same revision in alike.
func checkText(ctx context.Context, set *schema.Set, modules []string, alike map[string]string) error {
	for _, name := range modules {
		m, _ := set.Module(name)
		if m.Revision == "" || m.Revision == alike[name] {
			continue
		}
		header, err := set.Header(ctx, name)
		if err != nil && !unreadable(err) {
			return err
		}
		if err == nil && header.Revision != m.Revision {
			return fmt.Errorf("%w: the text of %s@%s is not to be had, only that of %s: put it into the target's yang-dirs", ErrUnresolved, name, m.Revision, header.Revision)
		}
	}
	return nil
}

// loadIdentities makes set read the modules that the side's identities come
// from. No tree needs those, so without this the identities would seem gone.
func (s *side) loadIdentities(ctx context.Context, set *schema.Set) (err error) {
	seen := map[string]bool{}
	s.visit(func(n *Node) {
		for _, module := range identityModules(n) {
			if _, listed := set.Module(module); listed && !seen[module] && err == nil {
				_, err = set.Header(ctx, module)
			}
			seen[module] = true
		}
	})
	return unresolved(err)
}
