package state

import (
	"encoding/binary"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// child finds or makes the entry of list with those keys. An entry that lacks
// keys is identified by its position among those written since the clock read
// since.
func (s *Store) child(parent *Entry, list *schema.Node, keys []source.Value, since uint64) *Entry {
	id := s.id[:0]
	keyed := len(keys) > 0
	for _, key := range keys {
		keyed = keyed && key != nil
		id = source.AppendItem(id, key)
	}
	if !keyed {
		id = binary.AppendUvarint(id, parent.nextPosition(list, since))
	}
	s.id = id

	if parent.nextChild >= len(parent.children) {
		parent.nextChild = 0
	}
	if len(parent.children) > 0 {
		if e := parent.children[parent.nextChild]; e.is(list, id) {
			parent.nextChild++
			return e
		}
	}
	if e := parent.lookup(list, id); e != nil {
		return e
	}
	texts := make([]string, len(keys))
	for i, key := range keys {
		if key != nil {
			texts[i] = string(key.AppendText(nil))
		}
	}
	return s.addChild(parent, list, string(id), texts)
}

func (s *Store) addChild(parent *Entry, list *schema.Node, id string, keys []string) *Entry {
	s.made++
	e := &Entry{List: list, Parent: parent, id: id, serial: s.made, Keys: keys}
	parent.children = append(parent.children, e)
	parent.live++
	parent.nextChild = 0
	if parent.index != nil {
		parent.index[childID{list, id}] = e
	}
	s.size += entrySize + 2*len(id)
	return e
}

// fewChildren is how many are searched one by one. Most entries have fewer, and an
// index would take more memory than they do.
const fewChildren = 8

func (e *Entry) lookup(list *schema.Node, id []byte) *Entry {
	if e.index == nil && len(e.children) > fewChildren {
		e.buildIndex()
	}
	if e.index != nil {
		return e.index[childID{list, string(id)}]
	}
	for _, child := range e.children {
		if child.is(list, id) {
			return child
		}
	}
	return nil
}

func (e *Entry) buildIndex() {
	e.index = make(map[childID]*Entry, e.live)
	for _, child := range e.children {
		if !child.removed {
			e.index[childID{child.List, child.id}] = child
		}
	}
}

func (e *Entry) is(list *schema.Node, id []byte) bool {
	return e.List == list && e.id == string(id) && !e.removed
}

func (e *Entry) nextPosition(list *schema.Node, since uint64) uint64 {
	if e.positions == nil {
		e.positions = map[*schema.Node]position{}
	}
	p := e.positions[list]
	if p.since != since {
		p = position{since: since}
	}
	p.n++
	e.positions[list] = p
	return p.n
}

func (e *Entry) empty() bool { return len(e.cells) == 0 && e.live == 0 }

// unlink takes an empty entry out of its parent. It stays in the parent's
// slice until compact, so that removing many entries takes linear time.
func (s *Store) unlink(e *Entry) {
	if e.removed {
		return
	}
	e.removed = true
	e.Parent.live--
	delete(e.Parent.index, childID{e.List, e.id})
	s.size -= entrySize + 2*len(e.id)
}

func (e *Entry) compact() {
	if len(e.children) > 2*e.live {
		e.children = slices.DeleteFunc(e.children, func(c *Entry) bool { return c.removed })
	}
}

// prune unlinks e and the entries above it as far as they hold nothing.
func (s *Store) prune(e *Entry) {
	for ; e.Parent != nil && e.empty(); e = e.Parent {
		s.unlink(e)
		e.Parent.compact()
	}
}
