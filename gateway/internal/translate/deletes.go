package translate

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
)

// A delete on the device takes what was served from beneath it and no more. One
// node of the pinned schema may have parts from elsewhere, and is then not deleted whole.

// deletion is one delete of the device's on its way into the pinned schema.
type deletion struct {
	state.Place
	reaches map[*route]reach
	known   knownEntries
	// index has the position of each pinned delete among the changes.
	index map[state.Place]int
}

// reach is the widest node of the pinned schema that goes with the values of a route.
type reach struct {
	node *pinnedNode
	// hop leads to the entry that holds node, or that is the one of node to go.
	hop *hop
}

func (t *Translator) delete(change *state.Change) {
	d := deletion{state.Place{Entry: change.Entry, Node: change.Deleted}, map[*route]reach{}, knownEntries{}, map[state.Place]int{}}
	for _, gone := range change.Gone {
		for _, r := range t.plan.routes[gone.Node] {
			delete(t.last, cell{gone.Entry, r})
			if entry, _ := t.entry(r.hop, gone.Entry, d.known); entry != nil {
				pinned := t.deleteFor(&d, r, gone.Entry, change.Time)
				pinned.Gone = append(pinned.Gone, state.Place{Entry: entry, Node: r.to.node})
			}
		}
	}
	if len(change.Gone) > 0 {
		return
	}
	// No value was known there, so only what the deleted place's own keys name can be deleted.
	for _, r := range t.plan.all {
		if !state.Under(r.from, d.Node) {
			continue
		}
		h := d.reach(r).hop
		if h != nil && !state.Under(d.Entry.List, h.from) {
			continue
		}
		if entry, _ := t.entry(d.selector(r), d.Entry, d.known); entry != nil {
			t.deleteFor(&d, r, d.Entry, change.Time)
		}
	}
}

// deleteFor returns the delete that takes a route's values at or below an entry of the device's.
func (t *Translator) deleteFor(d *deletion, r *route, e *state.Entry, time int64) *state.Change {
	reach := d.reach(r)
	for reach.hop != nil && e.List != reach.hop.from {
		e = e.Parent
	}
	entry, _ := t.entry(reach.hop, e, d.known)
	place := state.Place{Entry: entry, Node: reach.node.node}
	at, made := d.index[place]
	if !made {
		at, d.index[place] = len(t.changes), len(t.changes)
		t.emit(state.Change{Entry: entry, Time: time, IsDelete: true, Deleted: place.Node}, d.Entry)
	}
	return &t.changes[at]
}

// selector returns the hop of a route that leads to the entry of the deleted place.
func (d *deletion) selector(r *route) *hop {
	h := r.hop
	for h != nil && h.from != d.Entry.List {
		h = h.parent
	}
	return h
}

func (d *deletion) reach(r *route) reach {
	found, known := d.reaches[r]
	if known {
		return found
	}
	selector := d.selector(r)
	// The delete says nothing of other entries of the innermost list that it has keys for.
	bound := selector
	for bound != nil && bound.to == nil {
		bound = bound.parent
	}
	found = reach{r.to, r.hop}
	for (bound == nil || found.node != bound.to) && d.takesAll(found.node.parent, selector) {
		found.node = found.node.parent
	}
	// A list below the bound goes with all its entries.
	for found.hop != selector && (found.hop.to == nil || state.Under(found.hop.to.node, found.node.node)) {
		found.hop = found.hop.parent
	}
	d.reaches[r] = found
	return found
}

// takesAll reports whether all that a pinned node has goes with the deleted place.
func (d *deletion) takesAll(n *pinnedNode, selector *hop) bool {
	if n == nil || state.IsValue(d.Node) || n.from != nil && !state.Under(n.from, d.Node) {
		return false
	}
	return !slices.ContainsFunc(n.routes, func(r *route) bool { return !state.Under(r.from, d.Node) || d.selector(r) != selector })
}
