package compare

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// marks holds the nodes that a path selects, those above them, and their keys.
type marks map[*Node]bool

// dataElems returns the elements that name schema nodes.
func dataElems(q query.Query) []*gnmi.PathElem {
	if q.Path.Origin == query.OriginEvents && len(q.Path.Elems) > 0 {
		return q.Path.Elems[1:]
	}
	return q.Path.Elems
}

// mark works on names alone, so that it serves a schema of which only the Nodes are left.
func (m marks) mark(tops []*Node, q query.Query) {
	m.markPath(tops, q, func(_ *Node, children []*Node) { m.below(children, q, 1) })
}

// markPath marks down to the nodes that q names, and calls named for each. Nil is the datastore.
func (m marks) markPath(tops []*Node, q query.Query, named func(n *Node, children []*Node)) {
	type attempt struct {
		parent *Node
		left   int
	}
	tried := map[attempt]bool{}
	var descend func(parent *Node, children []*Node, elems []*gnmi.PathElem) bool
	descend = func(parent *Node, children []*Node, elems []*gnmi.PathElem) (found bool) {
		if len(elems) == 0 {
			named(parent, children)
			return true
		}
		if found, ok := tried[attempt{parent, len(elems)}]; ok {
			return found
		}
		name, rest := elems[0].GetName(), elems[1:]
		if name == "..." {
			found, rest = descend(parent, children, rest), elems
		}
		for _, child := range children {
			if matches(name, child, children) && descend(child, child.children(), rest) {
				m[child], found = true, true
				for _, key := range child.children() {
					m[key] = m[key] || key.isKeyOf(child)
				}
			}
		}
		tried[attempt{parent, len(elems)}] = found
		return found
	}
	descend(nil, tops, dataElems(q))
}

func (m marks) below(nodes []*Node, q query.Query, depth int) {
	for _, n := range nodes {
		isValue := len(n.children()) == 0
		if q.Depth > 0 && (depth > q.Depth || depth == q.Depth && !isValue) || isValue && len(q.Models) > 0 && !slices.Contains(q.Models, n.module) {
			continue
		}
		m[n] = true
		m.below(n.children(), q, depth+1)
	}
}

func matches(elem string, n *Node, siblings []*Node) bool {
	if module, name, qualified := strings.Cut(elem, ":"); qualified {
		return n.module == module && n.name == name
	}
	spelledBare := func(other *Node) bool { return other.name == elem && !other.Qualified }
	return elem == "*" || elem == "..." || n.name == elem && (!n.Qualified || !slices.ContainsFunc(siblings, spelledBare))
}

// topsOf returns the top-level nodes of set that q can select under.
func topsOf(ctx context.Context, set *schema.Set, q query.Query) ([]schema.Name, error) {
	elems := dataElems(q)
	if !namesTop(q) {
		if q.Path.Origin == query.OriginEvents {
			return nil, fmt.Errorf("%w: a whole event stream has no one schema", ErrUnresolved)
		}
		return set.TopNames(ctx, "")
	}
	q.Path.Elems = append(slices.Clone(q.Path.Elems[:len(q.Path.Elems)-len(elems)]), &gnmi.PathElem{Name: elems[0].GetName()})
	selection, err := query.Resolve(ctx, set, q)
	switch {
	case err == nil:
		return []schema.Name{{Module: selection.Roots[0].Module(), Local: selection.Roots[0].Name()}}, nil
	case source.KindOf(err) == source.Invalid:
		return nil, fmt.Errorf("%w: %w", ErrUnresolved, err)
	case source.KindOf(err) == source.Unsupported && !unreadable(err):
		return nil, nil
	default:
		return nil, unresolved(err)
	}
}

func namesTop(q query.Query) bool {
	elems := dataElems(q)
	return len(elems) > 0 && elems[0].GetName() != "*" && elems[0].GetName() != "..."
}

// unreadModules says which modules topsOf has had to pass over.
func unreadModules(ctx context.Context, old, next *schema.Set) (problems []Problem) {
	for _, set := range []*schema.Set{old, next} {
		for _, m := range set.Modules() {
			if _, err := set.TopNames(ctx, m.Name); err != nil && !m.ImportOnly {
				problems = append(problems, Problem{Text: err.Error(), Old: set == old, New: set == next})
			}
		}
	}
	return problems
}

func unreadable(err error) bool {
	return errors.Is(err, schema.ErrNoModule) || errors.Is(err, schema.ErrBadModule)
}

func unresolved(err error) error {
	if unreadable(err) {
		return fmt.Errorf("%w: %w", ErrUnresolved, err)
	}
	return err
}
