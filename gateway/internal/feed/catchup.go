package feed

import (
	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
)

// lagOf returns a member's lag, which it starts if need be.
func (v *view) lagOf(m *member) *lag {
	if m.lag == nil {
		m.lag = &lag{entries: map[uint64]passedOver{}}
		v.queueCatchUp(m)
	}
	return m.lag
}

// fallBehind makes a member get last values in place of the updates after since.
func (v *view) fallBehind(m *member, since uint64) { v.lagOf(m).catchUpFrom(since) }

func (v *view) queueCatchUp(m *member) {
	if m.lag != nil && !m.lag.queued && m.hold == nil {
		m.lag.queued = true
		m.Out.Put(outbox.Item{Lazy: func() []outbox.Item { return v.catchUp(m) }})
	}
}

// catchUp runs on the client's goroutine, once it has read all that came before.
// It yields one step, and queues the next.
func (v *view) catchUp(m *member) []outbox.Item {
	s := step{part: state.NewPart()}
	defer s.part.Release()
	v.upstream.forClient(func() { v.take(m, &s) })
	return m.reader.finish(&s, v.monitor)
}

// take fills a step from a member's lag.
func (v *view) take(m *member, s *step) {
	behind := m.lag
	s.items, behind.items, behind.queued = behind.items, nil, false
	for i := range s.items {
		m.Out.Reserve(-s.items[i].Size())
	}
	switch {
	case m.hold != nil:
		// The last values are in doubt, so the end of the hold queues this again.
		return
	case m.gone:
		// The store may have moved on to the very schema that ended the member.
		behind.debts = nil
	default:
		v.takeDebts(m, s)
	}
	if len(behind.debts) > 0 {
		v.queueCatchUp(m)
		return
	}
	s.missed += behind.missed
	m.lag = nil
}

func (v *view) takeDebts(m *member, s *step) {
	behind := m.lag
	for len(behind.debts) > 0 && !s.part.Full() && s.synced == nil {
		next := behind.debts[0]
		if next.scan != nil {
			// A scan has its steps to itself, so that what it sends can be counted.
			if len(s.part.Changes) > 0 {
				break
			}
			v.takeScan(behind, next.scan, s)
			break
		}
		behind.pop()
		if next.entry != nil {
			v.takeEntry(behind, next.entry.Latest(), s)
		} else {
			s.synced = m.Synced
		}
	}
	s.binding = v.binding
	if len(s.part.Changes) > 0 || s.synced != nil {
		s.newInfo = m.sentInfo != m.info
		s.values = m.item(wire.Responses{})
	}
}

func (v *view) takeEntry(behind *lag, e *state.Entry, s *step) {
	missed, owed := behind.entries[e.Serial()]
	if !owed {
		return
	}
	s.settle(behind, e)
	if v.binding.Unverified == nil {
		s.part.Add(e, v.filterAfter(missed.since))
	}
}

func (v *view) takeScan(behind *lag, walk *scan, s *step) {
	if behind.waiting == walk {
		behind.waiting = nil
	}
	// A lag that only heartbeats keep alive must not cost a fast client its updates.
	behind.coalescing = walk.catchesUp
	filter := v.filterAfter(walk.since)
	if walk.ticks > 0 {
		v.atPresentTime(filter)
	}
	ended := v.binding.Unverified != nil || v.upstream.store.Read(&walk.cursor, filter, s.part)
	for _, change := range s.part.Changes {
		if missed, owed := behind.entries[change.Entry.Serial()]; owed && missed.since >= walk.since {
			s.settle(behind, change.Entry)
		}
	}
	s.skippedTicks, s.scanGoesOn = max(walk.ticks-1, 0), !ended
	if ended {
		s.missed += behind.settle(walk.missed)
		behind.pop()
	}
}

// coalesce passes over the updates of a batch.
func (v *view) coalesce(m *member, d *delivery) {
	if d.options.NoUpdates {
		return
	}
	for i, values := range d.counts() {
		if values > 0 {
			v.lagOf(m).passOver(d.origin(i), values, d.before)
		}
	}
}
