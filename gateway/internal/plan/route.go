package plan

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// router divides batches among paths, in time that does not grow with their number.
// It is for one schema.
type router struct {
	paths  []source.Path
	shapes []*shape
	// above has, for each node that has been met, the shapes that end at or above it.
	above map[*schema.Node][]*shape
}

// shape is the paths that differ only in the values of their keys.
type shape struct {
	path source.Path
	// byKeys has the paths' numbers by those values.
	byKeys map[string][]int
	// matched is from byKeys, for the leaves of one entry of the present batch.
	entry   int32
	matched []int
}

func newRouter(paths []source.Path) *router {
	r := &router{paths: paths, above: map[*schema.Node][]*shape{}}
	shapes := map[string]*shape{}
	for i, p := range paths {
		var names, values []byte
		for _, step := range p {
			names = append(names, "/"+step.Module+":"+step.Name...)
			for _, key := range step.Keys {
				names = append(names, "["+key.Name...)
				values = source.AppendItem(values, source.Value(key.Value))
			}
		}
		s := shapes[string(names)]
		if s == nil {
			s = &shape{path: p, byKeys: map[string][]int{}}
			shapes[string(names)] = s
			r.shapes = append(r.shapes, s)
		}
		s.byKeys[string(values)] = append(s.byKeys[string(values)], i)
	}
	return r
}

// divide returns a division, which must be released.
func (r *router) divide(b *source.Batch) *division {
	v := divisions.Get().(*division)
	v.whole = b
	v.picks = slices.Grow(v.picks[:0], len(r.paths))[:len(r.paths)]
	for i := range v.picks {
		v.picks[i] = v.picks[i][:0]
	}
	for len(v.entries) < len(b.Entries) {
		v.entries = append(v.entries, noEntry)
	}
	for _, s := range r.shapes {
		s.entry = noEntry
	}
	for i := range b.Edits {
		end := len(b.Leaves)
		if i+1 < len(b.Edits) {
			end = b.Edits[i+1].FirstLeaf
		}
		if b.Edits[i].Op != source.Merge {
			r.pickEdit(v, int32(i))
		}
		for leaf := b.Edits[i].FirstLeaf; leaf < end; leaf++ {
			r.pickLeaf(v, pick{int32(i), int32(leaf)})
		}
	}
	return v
}

// pickEdit gives an edit that can delete to every path that its target touches.
func (r *router) pickEdit(v *division, index int32) {
	edit := &v.whole.Edits[index]
	target := pathOf(v.whole, edit.Node, edit.Entry)
	for i, p := range r.paths {
		if p.Overlaps(target) {
			v.picks[i] = append(v.picks[i], pick{index, noLeaf})
		}
	}
}

// pathOf returns the path of a node at or inside an entry.
func pathOf(b *source.Batch, n *schema.Node, entry int32) source.Path {
	if n == nil {
		return nil
	}
	step := source.Step{Module: n.Module(), Name: n.Name()}
	if entry != source.Root && b.Entries[entry].List == n {
		for i, key := range b.Keys(entry) {
			step.Keys = append(step.Keys, source.Key{Name: n.Keys()[i].Name(), Value: string(appendKey(nil, key))})
		}
		entry = b.Entries[entry].Parent
	}
	return append(pathOf(b, n.Parent(), entry), step)
}

// appendKey takes a missing key for an empty one, as the last values do.
func appendKey(text []byte, key source.Value) []byte {
	if key == nil {
		return text
	}
	return key.AppendText(text)
}

func (r *router) pickLeaf(v *division, p pick) {
	leaf := &v.whole.Leaves[p.leaf]
	for _, s := range r.shapesAbove(leaf.Node) {
		if s.entry != leaf.Entry {
			v.values = v.values[:0]
			v.appendKeys(leaf.Entry, s.path)
			s.entry, s.matched = leaf.Entry, s.byKeys[string(v.values)]
		}
		for _, i := range s.matched {
			v.picks[i] = append(v.picks[i], p)
		}
	}
}

func (r *router) shapesAbove(n *schema.Node) []*shape {
	shapes, known := r.above[n]
	if !known {
		for _, s := range r.shapes {
			if depth, along := state.Along(n, s.path); along && depth >= len(s.path) {
				shapes = append(shapes, s)
			}
		}
		r.above[n] = shapes
	}
	return shapes
}

// appendKeys adds to values what an entry and those above it have for the keys that a path names.
func (v *division) appendKeys(entry int32, p source.Path) {
	if entry == source.Root {
		return
	}
	e := &v.whole.Entries[entry]
	v.appendKeys(e.Parent, p)
	depth, _ := state.Along(e.List, nil)
	if depth > len(p) {
		return
	}
	for _, wanted := range p[depth-1].Keys {
		for i, key := range e.List.Keys() {
			if key.Name() == wanted.Name {
				v.text = appendKey(v.text[:0], v.whole.Keys(entry)[i])
				v.values = source.AppendItem(v.values, v.text)
			}
		}
	}
}
