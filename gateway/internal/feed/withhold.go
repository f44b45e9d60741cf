package feed

import (
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// holding reports whether data waits for a confirmed schema. The members all agree.
func (v *view) holding() bool { return len(v.members) > 0 && v.members[0].hold != nil }

// withhold keeps changes for each member until the schema is confirmed. Where
// too much waits for a client, it keeps only the deletes, as for a slow one.
func (v *view) withhold(d *delivery) {
	var all wire.Responses
	encoded, events := false, v.upstream.hasEvents()
	for _, m := range v.members {
		if !m.streaming() {
			continue
		}
		keepsUp := events || !m.coalescing()
		if keepsUp && !encoded {
			all, encoded = v.encodeToKeep(d.changes, d.options), true
		}
		part := heldPart{clock: v.clock(), responses: all, deletes: d.deletes()}
		fits := events || keepsUp && m.Out.Fits(all.Size())
		if !fits {
			v.coalesce(m, d)
			part.responses = part.deletes
		}
		m.withhold(part)
	}
}

// followDoubt starts or ends a member's hold, as the binding says.
func (v *view) followDoubt(m *member) {
	switch {
	case v.binding.InDoubt():
		m.startHold()
	case m.hold != nil:
		if v.binding.Unverified != nil {
			m.dropAllUpdates(droppedUnverified)
			v.awaitStateAgain(m)
		}
		m.sendHeld()
		v.queueCatchUp(m)
	case v.binding.Unverified != nil:
		v.awaitStateAgain(m)
	}
}

// awaitStateAgain makes a sync_response that has not gone out wait until the device has repeated its state.
func (v *view) awaitStateAgain(m *member) {
	if m.withdrawSync() {
		v.synced = false
	}
}

// discardHeld drops the updates up to a clock, for which the new schema does not
// vouch. The view must be holding.
func (v *view) discardHeld(upTo uint64) {
	// A later value may have been left out because it repeated one that is now dropped.
	mayOmit := v.item.Trigger != source.Periodic || v.item.Suppress
	for _, m := range v.members {
		m.dropUpdates(upTo, m.hold.missedAtSign, droppedSchemaChange)
		v.awaitStateAgain(m)
		if mayOmit && m.streaming() && v.upstream.store.Size() > 0 {
			v.fallBehind(m, upTo)
		}
	}
}

// lastValuesWentStale is for members that have yet to get some of them.
func (v *view) lastValuesWentStale() {
	for _, m := range v.members {
		if m.lag != nil {
			v.awaitStateAgain(m)
		}
	}
}
