package feed

import (
	"cmp"
	"fmt"

	"github.com/yangbridge/yangbridge/gateway/internal/translate"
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
	v.tryEndCrossing()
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
	case m.snapshot != nil:
		v.startRead(m)
	case m.lag != nil:
		m.lag.addSync()
	case m.hold != nil:
		m.hold.parts = append(m.hold.parts, heldPart{sync: true})
	default:
		m.sendSync()
	}
}

// startRead hands a member its Snapshot. A passive target goes on writing, so
// there the member stays until it has read all, to be told of what ends the view.
func (v *view) startRead(m *member) {
	m.snapshot <- &Snapshot{
		Info: v.info.SchemaInfo, Encoder: newEncoder(v.binding), translator: translate.NewTranslator(v.binding.Plan),
		monitor: v.monitor, upstream: v.upstream, filter: v.filterAfter(0),
		kept: v.keptForRead(), check: v.readCheck(m),
	}
	if !v.target.passive {
		v.endMember(m, nil)
	}
}

func (v *view) keptForRead() int {
	if v.target.passive {
		return 0
	}
	return v.upstream.store.Size()
}

// readCheck returns what tells whether the last values are still those that a read began with.
func (v *view) readCheck(m *member) func() error {
	set, plan, staleUpTo := v.binding.Schema.Set, v.binding.Plan, v.staleUpTo
	return func() error {
		switch {
		case !v.target.passive:
			return nil
		case m.gone:
			return cmp.Or(m.cause, errClosed)
		case v.binding.Unverified != nil:
			return v.binding.Unverified
		case v.binding.Schema.Set != set || !v.binding.Plan.Same(plan) || v.staleUpTo != staleUpTo:
			return fmt.Errorf("path %s: the device's schema changed while it was read: try again", v.item.Query.Path)
		default:
			return nil
		}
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
	case m.snapshot != nil && v.target.passive:
		v.endMember(m, fmt.Errorf("path %s: the device has sent nothing under it for %s", v.item.Query.Path, v.target.VerifyTimeout))
	case m.snapshot == nil && v.upstream.established:
		// A valid path with no data stays open.
		v.sync(m)
	}
}
