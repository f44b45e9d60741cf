package plan

import (
	"sync"

	"github.com/yangbridge/yangbridge/gateway/source"
)

const noEntry = source.Root - 1

// division is one batch, divided. All routers share a few.
type division struct {
	whole *source.Batch
	// picks has what each path gets, in order.
	picks [][]pick
	part  source.Batch
	// entries has the index in part of each entry of whole, or noEntry. copied lists the former.
	entries, copied []int32
	values, text    []byte
}

// pick is a leaf of an edit, or with noLeaf the edit alone.
type pick struct{ edit, leaf int32 }

const noLeaf = -1

var divisions = sync.Pool{New: func() any { return new(division) }}

// partFor returns the batch for the path with a number, until it is called again.
// No value is copied.
func (v *division) partFor(number int) *source.Batch {
	b, part := v.whole, &v.part
	v.clearPart()
	part.Time, part.Begins, part.Ends = b.Time, b.Begins, b.Ends
	edit := int32(-1)
	for _, p := range v.picks[number] {
		if p.edit != edit {
			edit = p.edit
			v.addEdit(&b.Edits[edit])
		}
		if p.leaf != noLeaf {
			leaf := b.Leaves[p.leaf]
			leaf.Entry = v.addEntry(leaf.Entry)
			part.Leaves = append(part.Leaves, leaf)
		}
	}
	return part
}

func (v *division) addEdit(edit *source.Edit) {
	v.forgetEntries()
	added := v.part.Edit(edit.Op)
	added.Node, added.Item, added.Point, added.Place = edit.Node, edit.Item, edit.Point, edit.Place
	if edit.Op != source.Merge {
		added.Entry = v.addEntry(edit.Entry)
	}
}

func (v *division) addEntry(entry int32) int32 {
	if entry == source.Root {
		return entry
	}
	if v.entries[entry] == noEntry {
		e := &v.whole.Entries[entry]
		added := v.part.AddEntry(e.List, v.addEntry(e.Parent))
		copy(v.part.Keys(added), v.whole.Keys(entry))
		v.entries[entry], v.copied = added, append(v.copied, entry)
	}
	return v.entries[entry]
}

func (v *division) forgetEntries() {
	for _, entry := range v.copied {
		v.entries[entry] = noEntry
	}
	v.copied = v.copied[:0]
}

func (v *division) clearPart() {
	v.forgetEntries()
	v.part.Reset()
}

func (v *division) release() {
	v.clearPart()
	v.whole = nil
	divisions.Put(v)
}
