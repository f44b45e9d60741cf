package feed

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
)

// maxDebts bounds the memory of a lag. Past it, one scan stands in for further entries.
const maxDebts = 1 << 14

// lag is what a member has yet to get from the last values: because it has just
// joined or is slow, or for a heartbeat or a sample of the gateway's own. It is
// read a part at a time when the client is ready, so the backlog grows neither
// with the state nor with time.
type lag struct {
	// coalescing says that new updates wait in the last values too.
	coalescing bool
	// queued says that the next step is in the outbox. It is not while the schema is in doubt.
	queued bool
	// items go out before the next step reads values, which are newer than all of them.
	items []outbox.Item

	// debts is in the order in which they arose, so that none waits for good.
	debts []debt
	// entries has those among debts that no scan has covered since, by serial.
	entries map[uint64]passedOver
	// waiting is the scan among debts that has not begun, if there is one.
	waiting *scan
	// missed counts the values that were passed over, and that no step has settled.
	missed int
}

// debt is an entry, a scan, or with neither the sync_response.
type debt struct {
	entry *state.Entry
	scan  *scan
}

// passedOver is the updates of one entry that a member did not get.
type passedOver struct {
	// since is the store's clock before the first.
	since           uint64
	updates, values uint32
}

// scan is a walk over all the last values of a view.
type scan struct {
	// since is the store's clock up to which the member needs no value.
	since uint64
	// ticks counts the heartbeats and samples that the scan stands for.
	ticks int
	// catchesUp says that it also stands for updates, or for the first state.
	catchesUp bool
	// forAll says that until it begins, it stands for every entry that is passed over.
	forAll bool
	// missed counts the values that were passed over and have no entry in the lag.
	missed int
	cursor state.Cursor
}

// addScan asks for the values after a clock. Scans that have not begun become one.
func (l *lag) addScan(since uint64) *scan {
	if l.waiting == nil {
		l.waiting = &scan{since: since}
		l.debts = append(l.debts, debt{scan: l.waiting})
	}
	l.waiting.since = min(l.waiting.since, since)
	return l.waiting
}

// catchUpFrom lets a scan stand in for the updates after a clock.
func (l *lag) catchUpFrom(since uint64) *scan {
	walk := l.addScan(since)
	walk.catchesUp, l.coalescing = true, true
	return walk
}

// passOver notes values of an entry that were written after a clock.
func (l *lag) passOver(e *state.Entry, values int, since uint64) {
	l.coalescing = true
	l.missed += values
	missed, known := l.entries[e.Serial()]
	switch {
	case known:
	case l.waiting != nil && l.waiting.forAll:
		l.waiting.missed += values
		return
	case len(l.debts) >= maxDebts:
		l.overflow(since).missed += values
		return
	default:
		missed.since = since
		l.debts = append(l.debts, debt{entry: e})
	}
	missed.updates++
	missed.values += uint32(values)
	l.entries[e.Serial()] = missed
}

// overflow returns a scan for the updates after a clock. It takes over the entries
// that are owed, which it would else repeat, unless the sync_response waits for them.
func (l *lag) overflow(since uint64) *scan {
	walk := l.catchUpFrom(since)
	walk.forAll = true
	last := slices.Index(l.debts, debt{}) + 1
	kept := slices.DeleteFunc(l.debts[last:], func(d debt) bool {
		if d.entry == nil {
			return false
		}
		if missed, owed := l.entries[d.entry.Serial()]; owed {
			walk.since, walk.missed = min(walk.since, missed.since), walk.missed+int(missed.values)
			delete(l.entries, d.entry.Serial())
		}
		return true
	})
	l.debts = l.debts[:last+len(kept)]
	return walk
}

// settle takes values out of missed, and returns how many were still in it.
func (l *lag) settle(values int) int {
	values = min(values, l.missed)
	l.missed -= values
	return values
}

func (l *lag) pop() { l.debts[0], l.debts = debt{}, l.debts[1:] }

func (l *lag) addSync() { l.debts = append(l.debts, debt{}) }

// removeSync reports whether the sync_response was among the debts.
func (l *lag) removeSync() bool {
	at := slices.Index(l.debts, debt{})
	if at >= 0 {
		l.debts = slices.Delete(l.debts, at, at+1)
	}
	return at >= 0
}
