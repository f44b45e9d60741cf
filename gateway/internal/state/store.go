// Package state keeps the last values of one device subscription and works out
// what each batch changes.
package state

import (
	"sync"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Store holds last values. It is not safe for concurrent use, and the changes
// that it returns are good until the next call of a method.
type Store struct {
	root    Entry
	streams map[uint32]*stream
	// clock counts edits. It orders writes where device time cannot be trusted.
	clock uint64
	size  int
	// made counts the entries that there have been.
	made uint64

	workspace
	// borrowed is where the workspace goes back to the pool in.
	borrowed *workspace
	id       []byte
}

// workspace holds the changes of one batch. Stores share a few, since most
// devices are silent most of the time.
type workspace struct {
	changes []Change
	leaves  []Leaf
	entries []*Entry
	offsets []int
	runs    []run
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

func (s *Store) borrow() {
	if s.borrowed == nil {
		s.borrowed = workspaces.Get().(*workspace)
		s.workspace = *s.borrowed
	}
}

// ReleaseChanges says that the last changes are no longer needed.
func (s *Store) ReleaseChanges() {
	if s.borrowed != nil {
		*s.borrowed = s.workspace
		workspaces.Put(s.borrowed)
	}
	s.workspace, s.borrowed = workspace{}, nil
}

// stream counts its cells, so that a sample which rewrote them all needs no
// search for deletes.
type stream struct {
	id           uint32
	began        uint64
	owned, fresh int
}

// Entry is a list entry, or the top of the datastore if List is nil. Its exported
// fields never change, so they may be read while the Store is written.
type Entry struct {
	List   *schema.Node
	Parent *Entry
	// Keys holds canonical text, in the order of the list's keys.
	Keys []string

	id string
	// serial rises along the children of an entry, so that a Cursor finds its place again.
	serial   uint64
	cells    []cell
	next     int
	children []*Entry
	// live counts the children that are not removed. index has them, once lookup needs it.
	live  int
	index map[childID]*Entry
	// nextChild and next guess that a sample has the order of the last one.
	nextChild int
	// Entries of a list with no keys are told apart by their position.
	positions map[*schema.Node]position
	removed   bool
	// migrated stands for the entry in a later schema.
	migrated *Entry
}

// Serial tells the entry from all others of its Store, in every schema.
func (e *Entry) Serial() uint64 { return e.serial }

// Latest returns the entry as the Store has it in its present schema.
func (e *Entry) Latest() *Entry {
	for e.migrated != nil {
		e = e.migrated
	}
	return e
}

type childID struct {
	list *schema.Node
	id   string
}

type position struct {
	since uint64
	n     uint64
}

type cell struct {
	node             *schema.Node
	value            source.Value
	stream           *stream
	time             int64
	written, changed uint64
}

// Change is what happened in one entry: a delete, or else updates.
type Change struct {
	Entry  *Entry
	Time   int64
	Leaves []Leaf
	// Deleted is the deleted node inside Entry, or Entry's own list.
	Deleted *schema.Node
	// Gone lists the leaves that went with Deleted, as far as they were known.
	Gone     []Place
	IsDelete bool
}

// Leaf is one updated value.
type Leaf struct {
	Node  *schema.Node
	Value source.Value
	// Before is the clock at which the leaf last had this same value, or 0.
	Before uint64
}

// Place is a node inside an entry, or with the entry's own list the entry itself.
type Place struct {
	Entry *Entry
	Node  *schema.Node
}

// IsEntry reports whether the place is a list entry, and not a node inside one.
func (p Place) IsEntry() bool { return p.Node != nil && p.Node == p.Entry.List }

// What a cell and an entry take beside their values and keys, roughly.
const (
	cellSize  = 80
	entrySize = 256
)

// Clock returns a number that every later write exceeds.
func (s *Store) Clock() uint64 { return s.clock }

// Size estimates the memory in use, in bytes.
func (s *Store) Size() int { return s.size }

// Within returns the entry, e or one above it, that holds node n or is an
// entry of it.
func (e *Entry) Within(n *schema.Node) *Entry {
	for e.List != nil && !Under(n, e.List) {
		e = e.Parent
	}
	return e
}

// Under reports whether n is top or lies below it. A nil top is the datastore.
func Under(n, top *schema.Node) bool {
	for n != top && n != nil {
		n = n.Parent()
	}
	return n == top
}

func (s *Store) stream(id uint32) *stream {
	st := s.streams[id]
	if st == nil {
		if s.streams == nil {
			s.streams = map[uint32]*stream{}
		}
		st = &stream{id: id}
		s.streams[id] = st
	}
	return st
}

func (e *Entry) find(node *schema.Node) *cell {
	for range e.cells {
		if e.next >= len(e.cells) {
			e.next = 0
		}
		c := &e.cells[e.next]
		e.next++
		if c.node == node {
			return c
		}
	}
	return nil
}

// write stores a value. It returns Leaf.Before, and whether the present edit
// has written that leaf already.
func (s *Store) write(e *Entry, node *schema.Node, v source.Value, st *stream, time int64) (before uint64, again bool) {
	c := e.find(node)
	if c == nil {
		e.cells = append(e.cells, cell{node: node})
		e.next = len(e.cells)
		c = &e.cells[len(e.cells)-1]
		s.size += cellSize
	} else {
		again = c.written == s.clock
		c.release()
	}
	if s.setValue(c, v) {
		c.changed = s.clock
	} else {
		before = c.written
	}
	c.stream, c.time, c.written = st, time, s.clock
	st.owned++
	st.fresh++
	return before, again
}

// setValue reports whether the value has changed.
func (s *Store) setValue(c *cell, v source.Value) bool {
	if string(c.value) == string(v) {
		return false
	}
	s.size += len(v) - len(c.value)
	c.value = append(c.value[:0], v...)
	return true
}

func (c *cell) release() {
	c.stream.owned--
	if c.written > c.stream.began {
		c.stream.fresh--
	}
}
