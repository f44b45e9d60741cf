package feed

import (
	"errors"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/plan"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/translate"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// end tells the members that nothing more will come. A nil error says that the
// subscription has completed.
func (v *view) end(err error) {
	if len(v.members) == 0 {
		return
	}
	if err == nil && v.binding.InDoubt() {
		err = v.binding.Unverified
	}
	if err != nil && !errors.Is(err, errClosed) && !errors.Is(err, plan.ErrApart) {
		failed := Fail(v.describe(), pb.State_STATE_FAILED, err)
		v.monitor.showFailure(failed)
		// The gRPC status has the error, but only the extension has room for the findings.
		if v.change != nil {
			v.publish(failed)
		}
	}
	for _, m := range v.members {
		v.endMember(m, err)
	}
}

// refuse is end for a schema that the view cannot go on under.
func (v *view) refuse(err error) {
	for _, m := range v.members {
		m.dropHeld(droppedSchemaChange)
	}
	v.end(err)
}

func (v *view) endMember(m *member, err error) {
	if !m.gone {
		m.cause = err
		v.leave(m)
		m.Ended(err)
	}
}

// stop is for a client that leaves by itself. It takes the lock.
func (v *view) stop(m *member) {
	v.upstream.mu.Lock()
	defer v.upstream.mu.Unlock()
	if !m.gone {
		v.leave(m)
	}
}

func (v *view) leave(m *member) {
	m.gone = true
	m.timeout.stop()
	m.dropHeld(droppedUnverified)
	if m.Leaving != nil {
		m.Leaving(v.undo)
	}
	v.members = without(v.members, m)
	if len(v.members) == 0 {
		v.heartbeat.stop()
		v.resample.stop()
		v.dropCrossing()
		v.remove()
		v.monitor.changed.Raise()
	}
	v.target.Metrics.Clients.Dec()
	v.countTranslated(-1)
	m.release()
}

// undo returns the deletes of all that a member may have had. It names each
// entry where it can, since few clients understand a wildcard in a delete.
func (v *view) undo() wire.Responses {
	now := time.Now().UnixNano()
	// Without evidence, the last values are not those that members have had.
	if !v.binding.Selection.HasOpenKeys() || v.binding.Unverified != nil || v.crossing != nil {
		return v.encoder.DeletePath(now)
	}
	values := v.upstream.store.Snapshot(state.Filter{Enter: v.binding.Device().Enters})
	if t := translate.NewTranslator(v.binding.Plan); t != nil {
		defer t.Release()
		t.KeepEntries()
		values = t.Values(values)
	}
	return v.encoder.DeleteValues(values, now)
}

// without leaves list as it is.
func without[T comparable](list []T, element T) []T {
	return slices.DeleteFunc(slices.Clone(list), func(other T) bool { return other == element })
}
