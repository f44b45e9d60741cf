package feed

import (
	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
)

// fallBehind makes a member get last values in place of the updates after since.
func (v *view) fallBehind(m *member, since uint64) {
	if m.lag != nil {
		m.lag.since = min(m.lag.since, since)
		return
	}
	m.lag = &lag{since: since, samples: map[*state.Entry]uint32{}}
	v.queueCatchUp(m)
}

func (v *view) queueCatchUp(m *member) {
	if m.lag != nil && !m.lag.queued && m.hold == nil {
		m.lag.queued = true
		m.Out.Put(outbox.Item{Lazy: func() []outbox.Item { return v.catchUp(m) }})
	}
}

// coalesce passes over the updates among changes. before is the store's clock before them.
func (v *view) coalesce(m *member, changes []state.Change, before uint64, options wire.Options) {
	if m.lag == nil {
		if v.resample != nil {
			before = min(before, v.sampled)
		}
		v.fallBehind(m, before)
	}
	for i := range changes {
		if n := v.encoder.Count(&changes[i], options); n > 0 {
			m.lag.samples[changes[i].Entry]++
			m.lag.missed += n
		}
	}
	m.lag.prune()
}

// catchUp runs on the client's goroutine, once it has read all that came before.
func (v *view) catchUp(m *member) []outbox.Item {
	v.upstream.mu.Lock()
	defer v.upstream.mu.Unlock()
	behind := m.lag
	items := behind.items
	for i := range items {
		m.Out.Reserve(-items[i].Size())
	}
	if m.hold != nil {
		// The last values are in doubt, so the end of the hold queues this again.
		behind.items, behind.queued = nil, false
		return items
	}
	m.lag = nil
	// The store may have moved on to the very schema that ended the member.
	if !m.gone {
		responses := v.lastValuesFor(behind)
		behind.missed -= responses.Leaves
		if responses.Len() > 0 || behind.sync {
			items = append(items, m.item(responses))
		}
		if behind.sync {
			items = append(items, outbox.Item{Lazy: m.Synced})
		}
	}
	v.monitor.Dropped("coalesced", behind.missed)
	return items
}

func (v *view) lastValuesFor(behind *lag) wire.Responses {
	filter := state.Filter{WrittenAfter: behind.since}
	if v.onlyChanges() {
		filter.ChangedAfter = behind.since
	}
	// The value that goes out is no duplicate.
	for entry := range behind.samples {
		behind.samples[entry]--
	}
	return v.encode(v.snapshot(filter), wire.Options{Duplicates: behind.samples})
}
