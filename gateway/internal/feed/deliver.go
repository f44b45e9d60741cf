package feed

import (
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// deliver hands changes to the members, encoded once. before is the store's
// clock before them. st is nil for changes that the gateway made itself.
func (v *view) deliver(changes []state.Change, before uint64, st *stream) {
	if len(changes) == 0 || !slices.ContainsFunc(v.members, (*member).streaming) {
		return
	}
	options := wire.Options{
		StaleUpTo:   v.staleUpTo,
		OnlyChanged: v.onlyChanges() || v.item.Trigger == source.Preferred && st != nil && st.Trigger == source.OnChange,
		NoUpdates:   v.resample != nil && v.synced,
	}
	if v.holding() {
		v.withhold(changes, before, options)
		return
	}
	unverified := v.binding.Unverified != nil
	if unverified {
		v.countUnverified(changes, options)
		options.NoUpdates = true
	}
	var shared wire.Responses
	encoded := false
	for _, m := range v.members {
		switch {
		case !m.streaming(), unverified && !m.synced:
		case m.lag != nil, !v.upstream.hasEvents() && m.Out.Slow():
			v.coalesce(m, changes, before, options)
			m.send(v.encode(changes, wire.Options{NoUpdates: true}))
			m.Out.CheckStall()
		default:
			if !encoded {
				shared, encoded = v.encode(changes, options), true
			}
			m.send(shared)
		}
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

// resend sends the last values that changed after a clock, and reports whether
// they could be vouched for. Those that are known to hold get the present time.
func (v *view) resend(changedAfter uint64) bool {
	if !v.synced || v.info.GetState() != pb.State_STATE_ACTIVE {
		return false
	}
	filter := state.Filter{ChangedAfter: changedAfter, Now: time.Now().UnixNano(), Current: v.upstream.reportsChanges}
	responses := v.encode(v.snapshot(filter), wire.Options{})
	defer responses.Release()
	for _, m := range v.members {
		if m.lag == nil && !m.Out.Slow() {
			m.send(responses)
			continue
		}
		// What changed meanwhile follows when the client is ready.
		if m.lag == nil {
			v.fallBehind(m, v.sampled)
		}
		m.lag.missed += responses.Leaves
		m.Out.CheckStall()
	}
	return true
}
