package feed

import (
	"fmt"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// trySync syncs the members once every active stream has delivered its state.
func (v *view) trySync() {
	if v.binding.Unverified != nil && !v.binding.InDoubt() {
		return
	}
	if !v.synced {
		if !v.hasWholeState() {
			return
		}
		v.synced, v.sampled = true, v.clock()
	}
	for _, m := range v.members {
		v.sync(m)
	}
}

func (v *view) hasWholeState() (delivered bool) {
	for _, st := range v.streams() {
		stale := v.target.passive && v.staleUpTo > 0 && st.written <= v.staleUpTo
		// Only a periodic stream is sure to send its state again.
		expected := !st.synced || stale && st.Trigger == source.Periodic
		if expected && st.Phase == source.Active {
			return false
		}
		delivered = delivered || st.synced && !stale
	}
	return delivered
}

func (v *view) sync(m *member) {
	if m.synced {
		return
	}
	m.synced = true
	switch {
	case m.read != nil:
		m.read(v.encoder, v.snapshot(state.Filter{}), v.info.SchemaInfo)
		v.endMember(m, nil)
	case m.lag != nil:
		m.lag.sync = true
	case m.hold != nil:
		m.hold.parts = append(m.hold.parts, heldPart{sync: true})
	default:
		m.sendSync()
	}
}

// setTimeout bounds a member's wait for evidence, and its wait for the first data.
func (v *view) setTimeout(m *member) {
	unverified := v.binding.Unverified != nil
	waiting := !m.gone && (unverified || !m.synced)
	if !waiting || unverified != m.unverified {
		m.timeout.stop()
		m.timeout, m.unverified = nil, unverified
	}
	if waiting && m.timeout == nil {
		m.timeout = v.every(v.target.VerifyTimeout, func() {
			v.timedOut(m)
			v.setTimeout(m)
		})
	}
}

func (v *view) timedOut(m *member) {
	switch unverified := v.binding.Unverified; {
	case unverified != nil:
		v.monitor.showFailure(Fail(v.describe(), pb.State_STATE_FAILED, unverified))
		v.endMember(m, unverified)
	case m.read != nil && v.target.passive:
		v.endMember(m, fmt.Errorf("path %s: the device has sent nothing under it for %s", v.item.Query.Path, v.target.VerifyTimeout))
	case m.read == nil && v.upstream.established:
		// A valid path with no data stays open.
		v.sync(m)
	}
}
