package publisher

import (
	"bytes"
	"math"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/inbox"
)

const (
	// reorderWait is how long a message waits for those that were sent before it.
	reorderWait = 500 * time.Millisecond
	// maxHeld and maxHeldBytes end that wait early.
	maxHeld      = 4096
	maxHeldBytes = 8 << 20
	// maxRuns bounds the counters that are told apart.
	maxRuns = 256
	// maxMisses is how often in a row waiting may be in vain. Some publishers do not count.
	maxMisses = 8
)

// reorderer undoes what the network has swapped, by the Message IDs of UDP-notif.
// Whose counter an id is from, only the body would tell. So it keeps runs of
// consecutive ids, and holds a message that continues none. All that arrives
// later waits behind it, except for the messages that it waits for.
type reorderer struct {
	// deliver is told whether the message overtakes one that arrived before it.
	deliver func(m *inbox.Message, overtakes bool)

	// runs has the most recently used first.
	runs   []run
	held   []inbox.Message
	bytes  int
	misses int
}

type run struct{ publisher, last uint32 }

// add does not keep m.
func (r *reorderer) add(m *inbox.Message) {
	r.expire(m.Arrival)
	if len(r.held) == 0 && r.inTurn(m) {
		r.pass(m, false)
		return
	}
	kept := *m
	kept.Body = bytes.Clone(m.Body)
	r.held = append(r.held, kept)
	r.bytes += len(m.Body)
	if precedes(m, &r.held[0]) {
		r.drain()
	}
}

// expire ends the waits that are over. It returns the arrival of the oldest
// message that is still held, or zero.
func (r *reorderer) expire(now time.Time) time.Time {
	for len(r.held) > 0 {
		head := &r.held[0]
		if now.Before(head.Arrival.Add(reorderWait)) && len(r.held) < maxHeld && r.bytes < maxHeldBytes {
			return head.Arrival
		}
		// An id from before the gap is not one that was waited for, but follows a restart.
		lowest, gap := 0, r.gapBefore(head)
		for i := range r.held {
			if m := &r.held[i]; precedes(m, &r.held[lowest]) && head.ID-m.ID < gap {
				lowest = i
			}
		}
		r.misses++
		r.release(lowest)
		r.drain()
	}
	return time.Time{}
}

// gapBefore returns the distance from the nearest run below m.
func (r *reorderer) gapBefore(m *inbox.Message) uint32 {
	gap := uint32(math.MaxUint32)
	for _, run := range r.runs {
		if run.publisher == m.Publisher && run.last != m.ID {
			gap = min(gap, m.ID-run.last)
		}
	}
	return gap
}

func (r *reorderer) drain() {
	for len(r.held) > 0 {
		head := &r.held[0]
		at := 0
		if !r.inTurn(head) {
			at = slices.IndexFunc(r.held, func(m inbox.Message) bool { return precedes(&m, head) && r.inTurn(&m) })
		}
		if at < 0 {
			return
		}
		r.release(at)
	}
	r.held = nil
}

// precedes reports whether a could be one of the messages that b waits for.
func precedes(a, b *inbox.Message) bool {
	distance := b.ID - a.ID
	return a.HasID && b.HasID && a.From == b.From && a.Publisher == b.Publisher && distance > 0 && distance <= maxHeld
}

func (r *reorderer) inTurn(m *inbox.Message) bool {
	return !m.HasID || r.find(m.Publisher, m.ID-1) >= 0 || r.find(m.Publisher, m.ID) >= 0 || m.ID == 0 || r.misses >= maxMisses
}

func (r *reorderer) find(publisher, last uint32) int {
	return slices.Index(r.runs, run{publisher, last})
}

func (r *reorderer) release(at int) {
	m := r.held[at]
	r.bytes -= len(m.Body)
	if at == 0 {
		r.held[0] = inbox.Message{}
		r.held = r.held[1:]
	} else {
		r.held = slices.Delete(r.held, at, at+1)
	}
	r.pass(&m, at > 0)
}

func (r *reorderer) pass(m *inbox.Message, overtakes bool) {
	if m.HasID {
		r.extend(m.Publisher, m.ID)
	}
	r.deliver(m, overtakes)
}

// extend continues the run that id belongs to, or starts one in place of the least used.
func (r *reorderer) extend(publisher, id uint32) {
	at := r.find(publisher, id-1)
	if at >= 0 {
		r.misses = 0
	} else {
		if len(r.runs) < maxRuns {
			r.runs = append(r.runs, run{})
		}
		at = len(r.runs) - 1
	}
	copy(r.runs[1:], r.runs[:at])
	r.runs[0] = run{publisher, id}
}
