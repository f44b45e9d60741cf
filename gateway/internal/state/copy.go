package state

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Along reports whether a node lies above, at or below the end of a path, keys
// aside. depth is the number of steps that name it.
func Along(n *schema.Node, path source.Path) (depth int, along bool) {
	if n == nil {
		return 0, true
	}
	depth, along = Along(n.Parent(), path)
	if along && depth < len(path) {
		along = n.Name() == path[depth].Name && n.Module() == path[depth].Module
	}
	return depth + 1, along
}

// Copy fills an empty Store with the values of another under a path. It gives up
// if one of them was last written by the clock staleUpTo.
func (s *Store) Copy(from *Store, path source.Path, staleUpTo uint64) (whole bool) {
	s.clock++
	return s.copyEntry(&s.root, &from.root, path, staleUpTo)
}

func (s *Store) copyEntry(to, from *Entry, path source.Path, staleUpTo uint64) (whole bool) {
	for i := range from.cells {
		c := &from.cells[i]
		if depth, along := Along(c.node, path); !along || depth < len(path) {
			continue
		}
		if c.written <= staleUpTo {
			return false
		}
		s.write(to, c.node, c.value, s.stream(c.stream.id), c.time)
	}
	for _, child := range from.children {
		if child.removed || !child.leadsAlong(path) {
			continue
		}
		e := s.addChild(to, child.List, child.id, child.Keys)
		if !s.copyEntry(e, child, path, staleUpTo) {
			return false
		}
		if e.empty() {
			s.unlink(e)
		}
	}
	to.compact()
	return true
}

func (e *Entry) leadsAlong(path source.Path) bool {
	depth, along := Along(e.List, path)
	if !along || depth > len(path) {
		return along
	}
	for i, key := range e.List.Keys() {
		differs := func(k source.Key) bool { return k.Name == key.Name() && k.Value != e.Keys[i] }
		if slices.ContainsFunc(path[depth-1].Keys, differs) {
			return false
		}
	}
	return true
}
