package query

import (
	"maps"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Query is a path with the parts of a request that shape what it selects.
type Query struct {
	Path Path
	// Prefer settles a bare name that fits several modules.
	Prefer []string
	// Models, if not empty, leaves out the nodes of other modules.
	Models []string
	// Depth is that of the Depth extension; 0 is unlimited.
	Depth int
	// OnlyConfig and OnlyState follow the data type of a Get.
	OnlyConfig, OnlyState bool
	Secrets               Secrets
}

// Selection is a Query resolved against one schema.
type Selection struct {
	Query
	// Filter is what to ask the device for. It may select more.
	Filter source.Path
	// EventStream is set under origin events.
	EventStream string
	// Roots are the nodes that the path names. A single nil is the datastore.
	Roots []*schema.Node
	// Modules are those that shape the selected nodes, sorted.
	Modules []string

	isRoot   map[*schema.Node]bool
	keys     map[*schema.Node][]keyTest
	spelling map[*schema.Node]string
	// named holds the nodes that an element other than a wildcard has matched.
	named map[*schema.Node]bool
	// clashes holds the top-level names that several modules use.
	clashes map[string]bool
}

type keyTest struct {
	index int
	value string
}

// Root returns the node named by the path that n is or lies under, and how
// many levels below it n is.
func (s *Selection) Root(n *schema.Node) (root *schema.Node, depth int, ok bool) {
	for ; !s.isRoot[n]; n, depth = n.Parent(), depth+1 {
		if n == nil {
			return nil, 0, false
		}
	}
	return n, depth, true
}

// Selects reports whether a value at n belongs in responses, keys aside.
func (s *Selection) Selects(n *schema.Node) bool { return s.covers(n) && !s.Hides(n) }

func (s *Selection) covers(n *schema.Node) bool {
	_, depth, ok := s.Root(n)
	if !state.IsValue(n) {
		// Untyped members lie one level below the node that carries them.
		depth++
	}
	switch {
	case !ok, s.Depth > 0 && depth > s.Depth:
		return false
	case n == nil:
		return true
	case s.OnlyConfig && !n.Config(), s.OnlyState && n.Config():
		return false
	default:
		return len(s.Models) == 0 || slices.Contains(s.Models, n.Module())
	}
}

// leads reports whether the path names something at or below n.
func (s *Selection) leads(n *schema.Node) bool {
	return slices.ContainsFunc(s.Roots, func(root *schema.Node) bool { return root != nil && state.Under(root, n) })
}

// Admits reports whether the keys of e and the entries above it fit the path.
func (s *Selection) Admits(e *state.Entry) bool {
	if len(s.keys) == 0 {
		return true
	}
	for ; e != nil; e = e.Parent {
		for _, test := range s.keys[e.List] {
			if e.Keys[test.index] != test.value {
				return false
			}
		}
	}
	return true
}

// Enters reports whether anything in or below e can be selected.
func (s *Selection) Enters(e *state.Entry) bool {
	_, _, inside := s.Root(e.List)
	return (inside || s.leads(e.List)) && s.Admits(e)
}

// Contains reports whether all that is at a place lies within the path, given
// that the path admits its entry.
func (s *Selection) Contains(p state.Place) bool {
	_, _, inside := s.Root(p.Node)
	return inside && (p.IsEntry() || len(s.keys[p.Node]) == 0)
}

// Keys returns the key values that n has on the way to one of the Roots, with *
// for those that the path leaves open. A root that is a whole list needs none.
func (s *Selection) Keys(n, root *schema.Node) (values []string, open bool) {
	tests := s.keys[n]
	if n == root && len(tests) == 0 {
		return nil, false
	}
	values = slices.Repeat([]string{anyOne}, len(n.Keys()))
	for _, test := range tests {
		values[test.index] = test.value
	}
	return values, slices.Contains(values, anyOne)
}

// OpenKeys reports whether a key is left open below a node, on the way to one of
// the Roots. A nil node is the datastore.
func (s *Selection) OpenKeys(below, root *schema.Node) bool {
	for n := root; n != below; n = n.Parent() {
		if _, open := s.Keys(n, root); open {
			return true
		}
	}
	return false
}

// HasOpenKeys reports whether it takes a wildcard to write one of the Roots as a path.
func (s *Selection) HasOpenKeys() bool {
	return slices.ContainsFunc(s.Roots, func(root *schema.Node) bool { return s.OpenKeys(nil, root) })
}

// Whole reports whether the path names the whole datastore or event stream.
func (s *Selection) Whole() bool { return s.isRoot[nil] }

// Spell returns the name of n in a response path.
func (s *Selection) Spell(n *schema.Node) string {
	if name, ok := s.spelling[n]; ok {
		return name
	}
	return s.Canonical(n)
}

// Canonical returns the name of n where the request does not spell it.
func (s *Selection) Canonical(n *schema.Node) string {
	if n.Parent() == nil && n.Module() != "" && (s.EventStream != "" || s.clashes[n.Name()]) {
		return n.Module() + ":" + n.Name()
	}
	return n.Spelling()
}

// Shapes reports whether a module contributes to the selected nodes.
func (s *Selection) Shapes(module string) bool {
	_, found := slices.BinarySearch(s.Modules, module)
	return found
}

func (s *Selection) contributors(set Schema) []string {
	modules := map[string]bool{}
	types := map[*schema.Type]bool{}
	var addType func(*schema.Type)
	addType = func(t *schema.Type) {
		if t == nil || types[t] {
			return
		}
		types[t] = true
		for _, identity := range t.Identities() {
			modules[identity.Module] = true
		}
		for _, member := range t.Members() {
			addType(member)
		}
	}
	add := func(n *schema.Node) {
		for _, module := range n.Contributors() {
			modules[module] = true
		}
		addType(n.Type())
	}
	entered := map[schema.Shape]bool{}
	var descend func(*schema.Node)
	descend = func(n *schema.Node) {
		if entered[n.Shape()] {
			return
		}
		entered[n.Shape()] = true
		add(n)
		for _, child := range n.Children() {
			descend(child)
		}
	}
	for _, root := range s.Roots {
		if root == nil {
			for _, m := range set.Modules() {
				modules[m.Name] = true
			}
			continue
		}
		descend(root)
		for n := root.Parent(); n != nil; n = n.Parent() {
			add(n)
			for _, key := range n.Keys() {
				add(key)
			}
		}
	}
	return slices.Sorted(maps.Keys(modules))
}
