package wire

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// No delete is wider than the client's path: a collector may have the rest of
// an entry from another subscription, and a filtered sample that lacks the entry
// says nothing of that rest.

// deletes passes on a delete, narrowed to the path where it reaches beyond it.
func (e *Encoder) deletes(out *Responses, change *state.Change) {
	s, at := e.selection, state.Place{Entry: change.Entry, Node: change.Deleted}
	switch {
	case !s.Admits(at.Entry):
	case !s.Contains(at) && len(change.Gone) > 0:
		e.deleteRootsOf(out, change.Gone, change.Time)
	case !s.Contains(at):
		// No value was known there. Where keys are open, there is nothing to name.
		for _, root := range s.Roots {
			if root != nil && state.Under(root, at.Node) && !s.OpenKeys(at.Entry.List, root) {
				e.deleteRoot(out, at.Entry, root, change.Time)
			}
		}
	case len(change.Gone) == 0 && s.Selects(at.Node), slices.ContainsFunc(change.Gone, e.selects):
		e.delete(out, at, change.Time)
	}
}

func (e *Encoder) selects(value state.Place) bool {
	return e.layout(value.Node).selected && e.selection.Admits(value.Entry)
}

// deleteRootsOf deletes each instance of the path that holds one of the values.
func (e *Encoder) deleteRootsOf(out *Responses, values []state.Place, time int64) {
	done := map[state.Place]bool{}
	for _, value := range values {
		if !e.selects(value) {
			continue
		}
		root, _, _ := e.selection.Root(value.Node)
		place := state.Place{Entry: value.Entry.Within(root), Node: root}
		if !done[place] {
			done[place] = true
			e.delete(out, place, time)
		}
	}
}

// DeleteValues returns the deletes of the instances of the path in a snapshot.
func (e *Encoder) DeleteValues(snapshot []state.Change, time int64) (out Responses) {
	var values []state.Place
	for _, change := range snapshot {
		for _, leaf := range change.Leaves {
			values = append(values, state.Place{Entry: change.Entry, Node: leaf.Node})
		}
	}
	e.deleteRootsOf(&out, values, time)
	return out
}

// DeletePath returns a delete of each node that the path names, with * for the
// keys that it leaves open.
func (e *Encoder) DeletePath(time int64) (out Responses) {
	for _, root := range e.selection.Roots {
		e.deleteRoot(&out, new(state.Entry), root, time)
	}
	return out
}

// deleteRoot deletes a node that the path names, below entry.
func (e *Encoder) deleteRoot(out *Responses, entry *state.Entry, root *schema.Node, time int64) {
	if e.selection.Hides(root) {
		return
	}
	var path []byte
	for n := root; n != entry.List; n = n.Parent() {
		layout := e.layout(n)
		elem := slices.Clone(layout.name)
		keys, _ := e.selection.Keys(n, root)
		for i, key := range keys {
			elem = appendBytes(elem, elemKey, appendString(slices.Clone(layout.keyNames[i]), mapValue, key))
		}
		path = append(appendBytes(nil, pathElem, elem), path...)
	}
	e.writeDelete(out, entry, path, time)
}

func (e *Encoder) delete(out *Responses, at state.Place, time int64) {
	if at.IsEntry() {
		e.writeDelete(out, at.Entry.Parent, e.layout(at.Entry.List).appendEntry(nil, at.Entry), time)
	} else {
		e.writeDelete(out, at.Entry, e.layout(at.Node).elems, time)
	}
}

func (e *Encoder) writeDelete(out *Responses, prefix *state.Entry, path []byte, time int64) {
	data := e.begin(out.data, prefix, time)
	out.end(appendBytes(data, notificationDelete, path), len(out.data))
}
