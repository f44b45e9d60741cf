package state

import "slices"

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

// Snapshot returns last values as changes, one for each entry and time.
func (s *Store) Snapshot(f Filter) []Change {
	return s.root.snapshot(nil, &f)
}

func (e *Entry) snapshot(changes []Change, f *Filter) []Change {
	first := len(changes)
	for i := range e.cells {
		c := &e.cells[i]
		if c.written <= f.StaleUpTo {
			continue
		}
		if c.changed <= f.StaleUpTo {
			// Doing this here, and not in write, keeps it off the hot path.
			c.changed = c.written
		}
		if c.written <= f.WrittenAfter || c.changed <= f.ChangedAfter {
			continue
		}
		time := c.time
		if f.Now != 0 && f.Current(c.stream.id) {
			time = f.Now
		}
		at := slices.IndexFunc(changes[first:], func(ch Change) bool { return ch.Time == time })
		if at < 0 {
			at = len(changes) - first
			changes = append(changes, Change{Entry: e, Time: time})
		}
		change := &changes[first+at]
		change.Leaves = append(change.Leaves, Leaf{Node: c.node, Value: c.value})
	}
	for _, child := range e.children {
		if !child.removed && (f.Enter == nil || f.Enter(child)) {
			changes = child.snapshot(changes, f)
		}
	}
	return changes
}
