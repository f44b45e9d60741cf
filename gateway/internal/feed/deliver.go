package feed

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/translate"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// deliver hands changes to the members, encoded once. before is the store's
// clock before them. st is nil for changes that the gateway made itself.
func (v *view) deliver(changes []state.Change, before uint64, st *stream) {
	if len(changes) == 0 {
		return
	}
	if !slices.ContainsFunc(v.members, (*member).streaming) {
		v.translator.Forget()
		return
	}
	options := wire.Options{
		StaleUpTo:   v.staleUpTo,
		OnlyChanged: v.onlyChanges() || v.item.Trigger == source.Preferred && st != nil && st.Trigger == source.OnChange,
		NoUpdates:   v.resample != nil && v.synced,
	}
	d := delivery{view: v, changes: changes, before: before, options: options}
	if t := v.translator; t != nil {
		defer v.monitor.finishTranslating(t)
		d.changes = t.Changes(changes, translate.Live{Clock: v.clock(), OnlyChanged: options.OnlyChanged, StaleUpTo: v.staleUpTo})
		d.origins = t.Origins()
	}
	if v.holding() {
		v.withhold(&d)
		return
	}
	unverified := v.binding.Unverified != nil
	if unverified {
		v.countUnverified(d.changes, options)
		d.options.NoUpdates = true
	}
	var shared wire.Responses
	encoded, events := false, v.upstream.hasEvents()
	for _, m := range v.members {
		if !m.streaming() || unverified && !m.synced {
			continue
		}
		keepsUp := events || !d.options.NoUpdates && !m.coalescing() && !m.Out.Slow()
		if keepsUp && !encoded {
			shared, encoded = v.encode(d.changes, d.options), true
		}
		if events || keepsUp && m.Out.Fits(shared.Size()) {
			m.send(shared)
			continue
		}
		v.coalesce(m, &d)
		m.send(d.deletes())
	}
	shared.Release()
}

func (v *view) countUnverified(changes []state.Change, options wire.Options) {
	leaves := 0
	for i := range changes {
		leaves += v.encoder.Count(&changes[i], options)
	}
	for _, m := range v.members {
		if m.streaming() {
			v.monitor.Dropped(droppedUnverified, leaves)
		}
	}
}

// resend gives each member the last values that changed after a clock, as soon as
// it is ready for them. It reports whether they could be vouched for.
func (v *view) resend(changedAfter uint64) bool {
	if !v.synced || v.info.GetState() != pb.State_STATE_ACTIVE {
		return false
	}
	for _, m := range v.members {
		v.lagOf(m).addScan(changedAfter).ticks++
	}
	return true
}
