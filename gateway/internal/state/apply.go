package state

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/source"
)

// Apply writes a batch and returns its changes in order.
func (s *Store) Apply(b *source.Batch) []Change {
	s.borrow()
	s.changes = s.changes[:0]
	// Changes point into leaves, which therefore must not move.
	s.leaves = slices.Grow(s.leaves[:0], len(b.Leaves)+len(b.Edits))
	s.entries = slices.Grow(s.entries[:0], len(b.Entries))[:len(b.Entries)]
	st := s.stream(b.Stream)
	if b.Begins {
		s.clock++
		st.began, st.fresh = s.clock, 0
	}
	for i := range b.Edits {
		lastEntry, lastLeaf := len(b.Entries), len(b.Leaves)
		if i+1 < len(b.Edits) {
			lastEntry, lastLeaf = b.Edits[i+1].FirstEntry, b.Edits[i+1].FirstLeaf
		}
		s.edit(b, &b.Edits[i], lastEntry, lastLeaf, st)
	}
	if b.Ends && st.fresh < st.owned {
		s.sweep(&s.root, nil, b.Time, func(c *cell) bool { return c.stream == st && c.written <= st.began })
	}
	return s.changes
}

func (s *Store) entry(index int32) *Entry {
	if index == source.Root {
		return &s.root
	}
	return s.entries[index]
}

func (s *Store) edit(b *source.Batch, edit *source.Edit, lastEntry, lastLeaf int, st *stream) {
	s.clock++
	since := s.clock
	if b.Begins {
		since = st.began
	}
	for i := edit.FirstEntry; i < lastEntry; i++ {
		e := &b.Entries[i]
		s.entries[i] = s.child(s.entry(e.Parent), e.List, b.Keys(int32(i)), since)
	}
	target := s.entry(edit.Entry)
	switch edit.Op {
	case source.Delete:
		s.delete(target, edit.Node, b.Time)
	case source.AddItem, source.RemoveItem:
		s.editItem(target, edit, st, b)
	case source.Merge, source.Replace:
		s.merge(b, edit, lastEntry, lastLeaf, st)
		if edit.Op == source.Replace {
			s.sweep(target, edit.Node, b.Time, func(c *cell) bool {
				// A value need not repeat the keys that its target names.
				return c.stream == st && c.written < s.clock && (c.node == nil || c.node.Parent() != target.List || c.node.KeyIndex() < 0)
			})
		}
	}
	for i := lastEntry - 1; i >= edit.FirstEntry; i-- {
		s.prune(s.entries[i])
	}
	s.prune(target)
}

// updated records updates. With join, those of successive edits in one entry
// become one change. No change holds a node twice.
func (s *Store) updated(e *Entry, time int64, leaves []Leaf, repeated, join bool) {
	if n := len(s.changes); join && n > 0 && s.changes[n-1].Entry == e && !s.changes[n-1].IsDelete {
		leaves, repeated = append(s.changes[n-1].Leaves, leaves...), true
		s.changes = s.changes[:n-1]
	}
	if repeated {
		leaves = lastOfEach(leaves)
	}
	s.changes = append(s.changes, Change{Entry: e, Time: time, Leaves: leaves})
}

func lastOfEach(leaves []Leaf) []Leaf {
	kept := leaves[:0]
	for _, leaf := range leaves {
		if i := slices.IndexFunc(kept, func(k Leaf) bool { return k.Node == leaf.Node }); i >= 0 {
			kept[i].Value, kept[i].Before = leaf.Value, min(kept[i].Before, leaf.Before)
		} else {
			kept = append(kept, leaf)
		}
	}
	return slices.Clip(kept)
}

// editItem changes one item of a leaf-list. gNMI knows only the whole list.
func (s *Store) editItem(e *Entry, edit *source.Edit, st *stream, b *source.Batch) {
	var items []source.Value
	c := e.find(edit.Node)
	if c != nil && c.value.Kind() == source.List {
		items = slices.Collect(c.value.Items())
	}
	index := func(item source.Value) int {
		return slices.IndexFunc(items, func(v source.Value) bool { return string(v) == string(item) })
	}
	at := len(items)
	if i := index(edit.Item); i >= 0 {
		items, at = slices.Delete(items, i, i+1), i
	}
	if edit.Op == source.AddItem {
		switch point := index(edit.Point); {
		case edit.Place == source.Anywhere:
		case edit.Place == source.First:
			at = 0
		case edit.Place == source.Before && point >= 0:
			at = point
		case edit.Place == source.After && point >= 0:
			at = point + 1
		default:
			at = len(items)
		}
		items = slices.Insert(items, at, edit.Item)
	}
	if len(items) == 0 {
		s.delete(e, edit.Node, b.Time)
		return
	}
	list := source.AppendBytes(nil, source.List, nil)
	for _, item := range items {
		list = source.AppendItem(list, item)
	}
	before, _ := s.write(e, edit.Node, list, st, b.Time)
	s.updated(e, b.Time, []Leaf{{Node: edit.Node, Value: list, Before: before}}, false, true)
}
