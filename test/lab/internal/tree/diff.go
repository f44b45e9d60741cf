package tree

import "slices"

// Change is one difference between two trees.
type Change struct {
	Op    Op      // Create, Replace or Delete
	Chain []*Node // from a top-level node down to the one that changed
}

// Diff lists how the part of a tree that f selects has changed.
func Diff(before, after *Node, f Filter) []Change {
	d := differ{before: before, after: after}
	d.compare(nil, f.Select(before).Children, f.Select(after).Children)
	return d.changes
}

type differ struct {
	before, after *Node
	changes       []Change
}

func (d *differ) compare(parents, before, after []*Node) {
	gone := make(map[string]*Node, len(before))
	for _, n := range before {
		gone[n.id()] = n
	}
	for _, n := range after {
		id := n.id()
		old := gone[id]
		delete(gone, id)
		if old == n {
			continue
		}
		// An ancestor enters the selection with its first selected descendant,
		// which does not mean that it was created. The same goes for leaving.
		chain := append(slices.Clip(parents), n)
		switch {
		case old == nil && (n.IsLeaf() || d.before.Find(chain) == nil):
			d.changes = append(d.changes, Change{Create, chain})
		case old == nil:
			d.compare(chain, nil, n.Body())
		case !n.IsLeaf():
			d.compare(chain, old.Body(), n.Body())
		case old.Text != n.Text:
			d.changes = append(d.changes, Change{Replace, chain})
		}
	}
	for _, n := range before {
		if gone[n.id()] == nil {
			continue
		}
		chain := append(slices.Clip(parents), n)
		if n.IsLeaf() || d.after.Find(chain) == nil {
			d.changes = append(d.changes, Change{Delete, chain})
		} else {
			d.compare(chain, n.Body(), nil)
		}
	}
}
