package state

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/source"
)

// merge writes an edit's leaves and groups them by entry, with a counting sort,
// since a nested list may come between the leaves of its parent.
func (s *Store) merge(b *source.Batch, edit *source.Edit, lastEntry, lastLeaf int, st *stream) {
	leaves := b.Leaves[edit.FirstLeaf:lastLeaf]
	groups := lastEntry - edit.FirstEntry + 1
	group := func(entry int32) int { return max(int(entry)-edit.FirstEntry+1, 0) }
	s.offsets = slices.Grow(s.offsets[:0], groups+1)[:groups+1]
	clear(s.offsets)
	s.runs = appendRuns(s.runs[:0], leaves)
	for _, r := range s.runs {
		s.offsets[group(r.entry)+1] += int(r.leaves)
	}
	for g, e := range s.entries[edit.FirstEntry:lastEntry] {
		if e.cells == nil {
			e.cells = slices.Grow(e.cells, s.offsets[g+2])
		}
	}
	start := len(s.leaves)
	s.offsets[0] = start
	for g := range groups {
		s.offsets[g+1] += s.offsets[g]
	}
	s.leaves = s.leaves[:start+len(leaves)]
	repeated := false
	for _, r := range s.runs {
		at := &s.offsets[group(r.entry)]
		again := s.writeRun(s.entry(r.entry), leaves[:r.leaves], s.leaves[*at:], st, b.Time)
		repeated = repeated || again
		leaves = leaves[r.leaves:]
		*at += int(r.leaves)
	}
	for g, end := range s.offsets[:groups] {
		if end > start {
			e := &s.root
			if g > 0 {
				e = s.entries[edit.FirstEntry+g-1]
			}
			s.updated(e, b.Time, s.leaves[start:end:end], repeated, len(b.Edits) > 1)
		}
		start = end
	}
}

// run is a number of successive leaves that are in one entry.
type run struct{ entry, leaves int32 }

func appendRuns(runs []run, leaves []source.Leaf) []run {
	for len(leaves) > 0 {
		entry, n := leaves[0].Entry, 1
		for n < len(leaves) && leaves[n].Entry == entry {
			n++
		}
		runs, leaves = append(runs, run{entry, int32(n)}), leaves[n:]
	}
	return runs
}

// writeRun writes leaves of one entry, and describes each in out. It reports
// whether the present edit has written one of them already.
func (s *Store) writeRun(e *Entry, leaves []source.Leaf, out []Leaf, st *stream, time int64) (repeated bool) {
	for {
		n := s.rewrite(e, leaves, out, st, time)
		if n == len(leaves) {
			return repeated
		}
		leaf := &leaves[n]
		before, again := s.write(e, leaf.Node, leaf.Value, st, time)
		out[n] = Leaf{Node: leaf.Node, Value: leaf.Value, Before: before}
		leaves, out, repeated = leaves[n+1:], out[n+1:], repeated || again
	}
}

// rewrite is the hot loop. It does what write would for as long as the leaves follow
// the stream's last sample, cell by cell, and returns how many did.
func (s *Store) rewrite(e *Entry, leaves []source.Leaf, out []Leaf, st *stream, time int64) (n int) {
	if e.next >= len(e.cells) {
		e.next = 0
	}
	cells := e.cells[e.next:]
	cells = cells[:min(len(cells), len(leaves))]
	leaves, out = leaves[:len(cells)], out[:len(cells)]
	for ; n < len(cells); n++ {
		c, leaf, described := &cells[n], &leaves[n], &out[n]
		if c.node != leaf.Node || c.stream != st || c.written == s.clock {
			break
		}
		if c.written <= st.began {
			st.fresh++
		}
		// Field by field is twice as fast as copying a struct that was just built.
		described.Node, described.Value, described.Before = leaf.Node, leaf.Value, c.written
		c.time, c.written = time, s.clock
		var changed bool
		if len(c.value) == len(leaf.Value) && len(c.value) <= shortValue {
			changed = overwrite(c.value, leaf.Value)
		} else {
			changed = s.setValue(c, leaf.Value)
		}
		if changed {
			described.Before, c.changed = 0, s.clock
		}
	}
	e.next += n
	return n
}

// shortValue is the size up to which a loop beats the calls that compare and copy.
const shortValue = 8

// overwrite copies a value over one of the same size, and reports whether they differed.
func overwrite(old, v source.Value) bool {
	var difference byte
	for i, b := range v {
		difference |= old[i] ^ b
		old[i] = b
	}
	return difference != 0
}
