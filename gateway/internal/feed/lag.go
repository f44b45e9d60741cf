package feed

import (
	"maps"

	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
)

// lag stands in for the updates that a member has yet to get, because it is
// slow or has just joined. They are read from the last values when the client
// is ready, so its backlog does not grow with time.
type lag struct {
	// since is the store's clock up to which the member has had all.
	since uint64
	// held is what last values cannot stand in for: deletes and news.
	held []outbox.Item
	sync bool
	// queued says that the catch-up is in the outbox.
	queued bool
	// samples counts the updates that each entry has had.
	samples map[*state.Entry]uint32
	// kept is how many of them outlasted the last prune.
	kept   int
	missed int
}

// prune lets go of deleted entries, at a cost that is constant for each.
func (l *lag) prune() {
	if len(l.samples) > l.kept+l.kept/4 {
		maps.DeleteFunc(l.samples, func(e *state.Entry, _ uint32) bool { return e.Removed() })
		l.kept = len(l.samples)
	}
}

func (m *member) fallBehind(since uint64) {
	m.lag = &lag{since: since, samples: map[*state.Entry]uint32{}}
	m.queueCatchUp()
}

// queueCatchUp waits with that while the schema is in doubt.
func (m *member) queueCatchUp() {
	if m.lag != nil && !m.lag.queued && m.hold == nil {
		m.lag.queued = true
		m.Out.Put(outbox.Item{Lazy: m.catchUp})
	}
}

func (m *member) coalesce(changes []state.Change, before uint64, options wire.Options) {
	v := m.view
	if m.lag == nil {
		if v.resample != nil {
			before = min(before, v.sampled)
		}
		m.fallBehind(before)
	}
	for i := range changes {
		if change := &changes[i]; !options.NoUpdates && !change.IsDelete {
			if n := v.encoder.Count(change, options); n > 0 {
				m.lag.samples[change.Entry]++
				m.lag.missed += n
			}
		}
	}
	m.lag.prune()
}

// skip passes over a resend. What changed meanwhile follows when the client is ready.
func (m *member) skip(leaves int) {
	if m.lag == nil {
		m.fallBehind(m.view.sampled)
	}
	m.lag.missed += leaves
	m.Out.Hold(0)
}

func (m *member) catchUp() []outbox.Item {
	v := m.view
	v.feed.mu.Lock()
	defer v.feed.mu.Unlock()
	behind := m.lag
	items := behind.held
	for i := range items {
		m.Out.Hold(-items[i].Size())
	}
	if m.hold != nil {
		behind.held, behind.queued = nil, false
		return items
	}
	m.lag = nil
	// The store may have moved on to the very schema that ended the member.
	if !m.gone {
		var changedAfter uint64
		if v.onlyChanges() {
			changedAfter = behind.since
		}
		for entry := range behind.samples {
			behind.samples[entry]--
		}
		responses := v.encode(v.snapshot(behind.since, changedAfter, false), wire.Options{Duplicates: behind.samples})
		behind.missed -= responses.Leaves
		if responses.Len() > 0 || behind.sync {
			items = append(items, m.item(responses))
		}
		if behind.sync {
			items = append(items, outbox.Item{Lazy: m.Synced})
		}
	}
	if behind.missed > 0 {
		v.feed.hub.Dropped("coalesced", behind.missed)
	}
	return items
}
