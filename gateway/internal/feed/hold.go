package feed

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// The reasons for which withheld values are dropped.
const (
	droppedUnverified   = "unverified"
	droppedSchemaChange = "schema-change"
)

// hold is what has arrived for a member while the schema is in doubt.
type hold struct {
	parts []heldPart
	bytes int
	// missedAtSign is lag.missed at the last sign of a change.
	missedAtSign int
}

// heldPart is the responses for one batch, or the place of the sync_response.
type heldPart struct {
	// clock is the store's after the batch.
	clock uint64
	// deletes is those of responses. Last values cannot stand in for them, so
	// they go out even where the updates do not.
	responses, deletes wire.Responses
	sync               bool
}

func (v *view) withhold(changes []state.Change, before uint64, options wire.Options) {
	compact := func(options wire.Options) wire.Responses {
		responses := v.encode(changes, options)
		defer responses.Release()
		return responses.Clone()
	}
	clock, deletes := v.feed.store.Clock(), compact(wire.Options{NoUpdates: true})
	var all wire.Responses
	encoded := false
	for _, m := range v.members {
		switch {
		case !m.streaming():
		case m.lag != nil, v.feed.request.EventStream == "" && m.Out.Crowded():
			m.coalesce(changes, before, options)
			m.withhold(heldPart{clock: clock, responses: deletes, deletes: deletes})
		default:
			if !encoded {
				all, encoded = compact(options), true
			}
			m.withhold(heldPart{clock: clock, responses: all, deletes: deletes})
		}
	}
}

func (m *member) withhold(part heldPart) {
	if part.responses.Len() == 0 {
		return
	}
	item := outbox.Item{Responses: part.responses}
	size := item.Size() + part.deletes.Size()
	m.hold.parts = append(m.hold.parts, part)
	m.hold.bytes += size
	m.Out.Withhold(size)
}

// followDoubt starts or ends the hold, as the view's binding says.
func (m *member) followDoubt() {
	b := m.view.binding
	switch {
	case m.read != nil:
	case b.InDoubt() && m.hold == nil:
		m.hold = new(hold)
	case !b.InDoubt() && m.hold != nil:
		if b.Unverified != nil {
			m.dropUpdates(m.view.feed.store.Clock(), m.missed(), droppedUnverified)
			m.withdrawSync()
		}
		m.release()
	}
}

func (m *member) missed() int {
	if m.lag == nil {
		return 0
	}
	return m.lag.missed
}

func (m *member) markSign() {
	if m.hold != nil {
		m.hold.missedAtSign = m.missed()
	}
}

func (m *member) release() {
	parts := m.hold.parts
	m.Out.Withhold(-m.hold.bytes)
	m.hold = nil
	for _, part := range parts {
		if part.sync {
			m.sendSync()
		} else {
			m.send(part.responses)
		}
	}
	m.queueCatchUp()
}

// dropUpdates drops those that were held up to a clock, and some that were coalesced.
func (m *member) dropUpdates(upTo uint64, coalesced int, reason string) {
	dropped := coalesced
	if m.lag != nil {
		m.lag.missed -= coalesced
	}
	for i := range m.hold.parts {
		if part := &m.hold.parts[i]; part.clock <= upTo {
			dropped += part.responses.Leaves
			part.responses = part.deletes
		}
	}
	m.view.feed.hub.Dropped(reason, dropped)
}

// discardUpTo drops the updates that a new schema does not vouch for.
func (m *member) discardUpTo(clock uint64) {
	v := m.view
	m.dropUpdates(clock, m.hold.missedAtSign, droppedSchemaChange)
	m.withdrawSync()
	// A later value may have been left out for repeating one that is now dropped.
	if v.item.Trigger != source.Periodic || v.item.Suppress {
		if m.lag == nil && m.streaming() && v.feed.store.Size() > 0 {
			m.fallBehind(clock)
		} else if m.lag != nil {
			m.lag.since = min(m.lag.since, clock)
		}
	}
}

// withdrawSync takes back a sync_response that has not gone out, since some of
// the state before it is dropped.
func (m *member) withdrawSync() {
	isSync := func(part heldPart) bool { return part.sync }
	pending := m.lag != nil && m.lag.sync || slices.ContainsFunc(m.hold.parts, isSync)
	if !pending || m.UpdatesOnly {
		return
	}
	m.hold.parts = slices.DeleteFunc(m.hold.parts, isSync)
	m.synced, m.view.synced = false, false
	if m.lag != nil {
		m.lag.sync = false
	}
}

// dropHold drops all that is held, for a member that ends.
func (m *member) dropHold(reason string) {
	if m.hold != nil {
		m.dropUpdates(m.view.feed.store.Clock(), m.missed(), reason)
		m.Out.Withhold(-m.hold.bytes)
		m.hold = nil
	}
}
