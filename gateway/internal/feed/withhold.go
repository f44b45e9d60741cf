package feed

import (
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// holding reports whether data waits for a confirmed schema. The members all agree.
func (v *view) holding() bool { return len(v.members) > 0 && v.members[0].hold != nil }

// withhold keeps changes for each member until the schema is confirmed. Where
// too much waits for a client, it keeps only the deletes, as for a slow one.
func (v *view) withhold(changes []state.Change, before uint64, options wire.Options) {
	deletes := v.encodeToKeep(changes, wire.Options{NoUpdates: true})
	var all wire.Responses
	encoded := false
	for _, m := range v.members {
		switch {
		case !m.streaming():
		case m.lag != nil, !v.upstream.hasEvents() && m.Out.Crowded():
			v.coalesce(m, changes, before, options)
			m.withhold(heldPart{clock: v.clock(), responses: deletes, deletes: deletes})
		default:
			if !encoded {
				all, encoded = v.encodeToKeep(changes, options), true
			}
			m.withhold(heldPart{clock: v.clock(), responses: all, deletes: deletes})
		}
	}
}

// encodeToKeep returns responses that hold no more memory than they fill.
func (v *view) encodeToKeep(changes []state.Change, options wire.Options) wire.Responses {
	responses := v.encode(changes, options)
	defer responses.Release()
	return responses.Clone()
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
	}
}

// awaitStateAgain makes a sync_response that is held wait until the device has repeated its state.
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

// lastValuesWentStale is for members that were to get them at the end of a hold.
func (v *view) lastValuesWentStale() {
	for _, m := range v.members {
		if m.hold != nil && m.lag != nil {
			v.awaitStateAgain(m)
		}
	}
}
