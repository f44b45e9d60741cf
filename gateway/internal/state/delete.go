package state

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// delete carries out a delete that the device reported. It is passed on even
// if nothing was known under the node, unless it only repeats the previous
// one: some devices name a list entry and then each of its descendants.
func (s *Store) delete(e *Entry, node *schema.Node, time int64) {
	var gone []Place
	s.remove(e, node, func(*cell) bool { return true }, &gone)
	if n := len(s.changes); n > 0 && len(gone) == 0 && s.changes[n-1].covers(e, node) {
		return
	}
	s.changes = append(s.changes, Change{Entry: e, Time: time, IsDelete: true, Deleted: node, Gone: gone})
}

func (c *Change) covers(e *Entry, node *schema.Node) bool {
	if !c.IsDelete || !Under(node, c.Deleted) {
		return false
	}
	a, b := c.Entry, e.Within(c.Deleted)
	for ; a != nil && b != nil; a, b = a.Parent, b.Parent {
		if a.List != b.List || a.id != b.id {
			return false
		}
	}
	return a == b
}

// remove takes out the stale cells under node, and the entries that this empties.
func (s *Store) remove(e *Entry, node *schema.Node, stale func(*cell) bool, gone *[]Place) {
	for _, child := range e.children {
		if !child.removed && Under(child.List, node) {
			s.remove(child, child.List, stale, gone)
			if child.empty() {
				s.unlink(child)
			}
		}
	}
	e.compact()
	s.removeCells(e, func(c *cell) bool { return Under(c.node, node) && stale(c) }, gone)
}

func (s *Store) removeCells(e *Entry, stale func(*cell) bool, gone *[]Place) {
	e.cells = slices.DeleteFunc(e.cells, func(c cell) bool {
		if !stale(&c) {
			return false
		}
		c.release()
		s.size -= cellSize + len(c.value)
		*gone = append(*gone, Place{e, c.node})
		return true
	})
}

// sweep deletes the stale cells under node. An entry with nothing else left
// goes as one delete; one that stays keeps its keys.
func (s *Store) sweep(e *Entry, node *schema.Node, time int64, stale func(*cell) bool) {
	for _, child := range e.children {
		if child.removed || !Under(child.List, node) {
			continue
		}
		if !child.all(stale) {
			s.sweep(child, child.List, time, stale)
			continue
		}
		var gone []Place
		s.remove(child, child.List, stale, &gone)
		s.unlink(child)
		// No path names one entry of a list with no keys, only the whole list.
		if len(child.Keys) > 0 || !e.holds(child.List) {
			s.changes = append(s.changes, Change{Entry: child, Time: time, IsDelete: true, Deleted: child.List, Gone: gone})
		}
	}
	e.compact()
	var gone []Place
	s.removeCells(e, func(c *cell) bool {
		return Under(c.node, node) && (c.node == nil || c.node.KeyIndex() < 0) && stale(c)
	}, &gone)
	for i, place := range gone {
		// Deleting the node that untyped data hangs on would take typed leaves too.
		if IsValue(place.Node) {
			s.changes = append(s.changes, Change{Entry: e, Time: time, IsDelete: true, Deleted: place.Node, Gone: gone[i : i+1]})
		}
	}
}

// IsValue tells a node with a value of its own from one that only carries the
// JSON of members that the schema lacks.
func IsValue(n *schema.Node) bool {
	return n != nil && n.Kind() != schema.Container && n.Kind() != schema.List && n.Kind() != schema.Notification
}

func (e *Entry) all(test func(*cell) bool) bool {
	for i := range e.cells {
		if !test(&e.cells[i]) {
			return false
		}
	}
	return !slices.ContainsFunc(e.children, func(c *Entry) bool { return !c.removed && !c.all(test) })
}

func (e *Entry) holds(list *schema.Node) bool {
	return slices.ContainsFunc(e.children, func(c *Entry) bool { return !c.removed && c.List == list })
}

// Clear forgets everything, and reports no deletes.
func (s *Store) Clear() {
	s.root.forget()
	s.size = 0
	clear(s.streams)
}

func (e *Entry) forget() {
	e.cells, e.children, e.index, e.positions = nil, nil, nil, nil
	e.live = 0
}

// Inherit gives one stream the values of another that has ended, so that its
// next sample deletes those that it lacks.
func (s *Store) Inherit(next, ended uint32) {
	if from := s.streams[ended]; from != nil && from.owned > 0 {
		s.root.reassign(from, s.stream(next))
	}
}

func (e *Entry) reassign(from, to *stream) {
	for i := range e.cells {
		if c := &e.cells[i]; c.stream == from {
			c.release()
			c.stream = to
			to.owned++
			if c.written > to.began {
				to.fresh++
			}
		}
	}
	for _, child := range e.children {
		child.reassign(from, to)
	}
}
