package state

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Tops returns the top-level nodes that the store has data under.
func (s *Store) Tops() []*schema.Node {
	var tops []*schema.Node
	add := func(n *schema.Node) {
		for n != nil && n.Parent() != nil {
			n = n.Parent()
		}
		if n != nil && !slices.Contains(tops, n) {
			tops = append(tops, n)
		}
	}
	for i := range s.root.cells {
		add(s.root.cells[i].node)
	}
	for _, child := range s.root.children {
		if !child.removed {
			add(child.List)
		}
	}
	return tops
}

// Migration maps the nodes of an old schema to those of a new one. It starts
// with the top-level nodes; nil marks one that has no successor.
type Migration map[*schema.Node]*schema.Node

func (m Migration) successor(old *schema.Node) *schema.Node {
	next, known := m[old]
	if known || old.Parent() == nil {
		return next
	}
	if parent := m.successor(old.Parent()); parent != nil {
		next = parent.Child(old.Module(), old.Name())
	}
	if next != nil && !sameShape(old, next) {
		next = nil
	}
	m[old] = next
	return next
}

func sameShape(a, b *schema.Node) bool {
	return a.Kind() == b.Kind() && a.Spelling() == b.Spelling() &&
		slices.EqualFunc(a.Keys(), b.Keys(), func(x, y *schema.Node) bool {
			return x.Name() == y.Name() && x.Type().Base() == y.Type().Base()
		})
}

// Drop deletes the values that have no place in the new schema. Its changes
// still speak of the old one, so encode them before Migrate.
func (s *Store) Drop(m Migration, time int64) []Change {
	for old, next := range m {
		if next != nil && !sameShape(old, next) {
			m[old] = nil
		}
	}
	s.changes = s.changes[:0]
	s.sweep(&s.root, nil, time, func(c *cell) bool { return c.node == nil || m.successor(c.node) == nil })
	return s.changes
}

// Migrate moves the values that Drop left to the new schema, so that the next
// sample can tell what was deleted meanwhile. It returns the clock of the last
// write to a leaf that now has another type, or 0.
func (s *Store) Migrate(m Migration) (retyped uint64) { return s.root.migrate(m) }

func sameType(a, b *schema.Type) bool {
	if a == nil || b == nil {
		return a == b
	}
	return a.Base() == b.Base() && slices.EqualFunc(a.Members(), b.Members(), sameType)
}

func (e *Entry) migrate(m Migration) (retyped uint64) {
	for i := range e.cells {
		c := &e.cells[i]
		next := m.successor(c.node)
		if next != nil && !sameType(c.node.Type(), next.Type()) {
			retyped = max(retyped, c.written)
		}
		c.node = next
	}
	e.positions = nil
	e.children = slices.DeleteFunc(e.children, func(c *Entry) bool { return c.removed })
	e.index = nil
	for i, old := range e.children {
		child := *old
		child.List, child.Parent = m.successor(old.List), e
		old.forget()
		old.migrated = &child
		e.children[i] = &child
		retyped = max(retyped, child.migrate(m))
	}
	return retyped
}
