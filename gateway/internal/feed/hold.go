package feed

import (
	"math"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
)

// The reasons for which values that waited for a client or for evidence are dropped.
const (
	droppedCoalesced    = "coalesced"
	droppedUnverified   = "unverified"
	droppedSchemaChange = "schema-change"
)

// startHold leaves out a read, which fails in doubt.
func (m *member) startHold() {
	if m.hold == nil && m.snapshot == nil {
		m.hold = new(hold)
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

// missed counts the values that were coalesced, and have yet to be counted as dropped.
func (m *member) missed() int {
	if m.lag == nil {
		return 0
	}
	return m.lag.missed
}

// noteSign marks the point after which the next confirmed schema vouches for data.
func (m *member) noteSign() {
	if m.hold != nil {
		m.hold.missedAtSign = m.missed()
	}
}

// dropUpdates drops those that were held up to a clock, and a number of coalesced ones.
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
	m.monitor.Dropped(reason, dropped)
}

func (m *member) dropAllUpdates(reason string) { m.dropUpdates(math.MaxUint64, m.missed(), reason) }

// withdrawSync takes back a sync_response that has not gone out, and reports
// whether there was one. It is for when some of the state before it is dropped.
func (m *member) withdrawSync() (pending bool) {
	if m.UpdatesOnly {
		return false
	}
	if m.lag != nil {
		pending = m.lag.removeSync()
	}
	if isSync := func(part heldPart) bool { return part.sync }; m.hold != nil && slices.ContainsFunc(m.hold.parts, isSync) {
		m.hold.parts, pending = slices.DeleteFunc(m.hold.parts, isSync), true
	}
	if pending {
		m.synced = false
	}
	return pending
}

func (m *member) endHold() []heldPart {
	held := m.hold
	m.hold = nil
	m.Out.Withhold(-held.bytes)
	return held.parts
}

// sendHeld ends the hold with all that is left of it, in order.
func (m *member) sendHeld() {
	for _, part := range m.endHold() {
		if part.sync {
			m.sendSync()
		} else {
			m.send(part.responses)
		}
	}
}

// dropHeld is for a member that ends.
func (m *member) dropHeld(reason string) {
	if m.hold != nil {
		m.dropAllUpdates(reason)
		m.endHold()
	}
}
