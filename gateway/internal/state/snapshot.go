package state

import (
	"cmp"
	"slices"
	"sync"
)

// Filter chooses the last values of a snapshot.
type Filter struct {
	// StaleUpTo is a reading of the clock up to which values do not count. One that
	// the device has repeated since then counts as changed, once.
	StaleUpTo uint64
	// WrittenAfter and ChangedAfter are readings of the clock.
	WrittenAfter, ChangedAfter uint64
	// Now, if set, replaces the time of values from the streams that Current
	// accepts: an on-change value is known to hold until the device says otherwise.
	Now     int64
	Current func(stream uint32) bool
	// Enter, if set, can rule out an entry with all that is below it.
	Enter func(*Entry) bool
}

// A Part is full at partSize, which counts what it has copied and what it has
// passed over. So it bounds both its memory and the time that filling it takes.
const (
	partSize  = 64 << 10
	entryCost = 64
	cellCost  = 16
)

// Part is a copy of some last values, which may be read while the Store is written.
type Part struct {
	// Changes has one for each entry and time.
	Changes []Change

	leaves []Leaf
	values []byte
	chosen []*cell
	size   int
}

var parts = sync.Pool{New: func() any { return new(Part) }}

// NewPart returns an empty Part.
func NewPart() *Part { return parts.Get().(*Part) }

// Release lets the memory be reused.
func (p *Part) Release() {
	// The entries would keep a whole Store alive.
	clear(p.Changes)
	clear(p.chosen[:cap(p.chosen)])
	p.Changes, p.leaves, p.values, p.size = p.Changes[:0], p.leaves[:0], p.values[:0], 0
	parts.Put(p)
}

// Full reports whether the Part should take no further entry.
func (p *Part) Full() bool { return p.size >= partSize }

// Add copies the values of one entry, without those of the entries in it.
func (p *Part) Add(e *Entry, f *Filter) {
	p.size += entryCost + cellCost*len(e.cells)
	p.chosen = p.chosen[:0]
	for i := range e.cells {
		if c := &e.cells[i]; f.passes(c) {
			p.chosen = append(p.chosen, c)
		}
	}
	for rest := p.chosen; len(rest) > 0; {
		time, first, later := f.timeOf(rest[0]), len(p.leaves), rest[:0]
		for _, c := range rest {
			if f.timeOf(c) == time {
				p.copy(c)
			} else {
				later = append(later, c)
			}
		}
		p.Changes = append(p.Changes, Change{Entry: e, Time: time, Leaves: slices.Clip(p.leaves[first:])})
		rest = later
	}
}

func (p *Part) copy(c *cell) {
	start := len(p.values)
	p.values = append(p.values, c.value...)
	p.leaves = append(p.leaves, Leaf{Node: c.node, Value: slices.Clip(p.values[start:])})
	p.size += cellSize + len(c.value)
}

func (f *Filter) passes(c *cell) bool {
	if c.written <= f.StaleUpTo {
		return false
	}
	if c.changed <= f.StaleUpTo {
		// Doing this here, and not in write, keeps it off the hot path.
		c.changed = c.written
	}
	return c.written > f.WrittenAfter && c.changed > f.ChangedAfter
}

func (f *Filter) timeOf(c *cell) int64 {
	if f.Now != 0 && f.Current(c.stream.id) {
		return f.Now
	}
	return c.time
}

// Cursor is a place in a walk over a Store, which may be written between its
// steps. The walk meets once each entry that lasts through it. The zero value is the start.
type Cursor struct {
	// next has the serials on the way down to the entry that is to be read.
	next []uint64
}

// Read fills a Part, which must not be full, from a cursor on, and reports whether the walk has ended.
func (s *Store) Read(at *Cursor, f *Filter, p *Part) (ended bool) {
	from := at.next
	at.next = nil
	return s.root.read(from, at, f, p)
}

// read starts at the entry below e that from leads to, or at e itself.
func (e *Entry) read(from []uint64, at *Cursor, f *Filter, p *Part) (ended bool) {
	first := 0
	if len(from) == 0 {
		p.Add(e, f)
	} else {
		first, _ = slices.BinarySearchFunc(e.children, from[0], func(c *Entry, serial uint64) int { return cmp.Compare(c.serial, serial) })
	}
	for _, child := range e.children[first:] {
		var below []uint64
		if len(from) > 0 && child.serial == from[0] {
			below = from[1:]
		}
		switch {
		case p.Full():
			// Nothing has filled it on the way down from the cursor, so child is unread.
		case child.removed || f.Enter != nil && !f.Enter(child):
			p.size += entryCost
			continue
		case child.read(below, at, f, p):
			continue
		}
		at.next = slices.Insert(at.next, 0, child.serial)
		return false
	}
	return true
}

// Snapshot returns all the last values that pass a filter, at once.
func (s *Store) Snapshot(f Filter) []Change {
	var at Cursor
	var all Part
	for !s.Read(&at, &f, &all) {
		all.size = 0
	}
	return all.Changes
}
