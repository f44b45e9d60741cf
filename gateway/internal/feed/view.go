package feed

import (
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// view is what a group of clients asks of a feed. feed.mu guards all of it.
type view struct {
	feed *feed
	key  string
	item request.Item
	// members is replaced and never changed, like feed.views.
	members []*member

	binding *judge.Binding
	encoder *wire.Encoder
	// floor is the store's clock up to which values are not for this view.
	floor  uint64
	synced bool
	change *pb.SchemaChange
	info   *info

	heartbeat, resample *ticker
	// sampled is the store's clock at the last tick of resample.
	sampled uint64
}

func (v *view) use(b *judge.Binding) {
	if v.binding == nil || b.Selection != v.binding.Selection {
		v.encoder = wire.NewEncoder(b.Selection, v.item.Encoding, v.item.Echo)
	}
	v.binding = b
	v.floor = max(v.floor, v.feed.ages.floor(b))
}

func (v *view) join(m *member) {
	f := v.feed
	m.view = v
	v.members = append(slices.Clip(v.members), m)
	f.hub.Metrics.Clients.Inc()
	if !v.synced {
		// Values from before a reconnect count only once the device repeats them.
		v.floor = max(v.floor, f.attempt.began)
	}
	m.followDoubt()
	if m.streaming() && f.store.Size() > 0 {
		m.fallBehind(0)
	}
	if v.item.Heartbeat > 0 && v.heartbeat == nil {
		v.heartbeat = f.every(v.item.Heartbeat, func() { v.resend(0) })
	}
	v.refresh()
}

func (v *view) leave(m *member) {
	f := v.feed
	v.members = slices.DeleteFunc(slices.Clone(v.members), func(other *member) bool { return other == m })
	if len(v.members) == 0 {
		v.heartbeat.stop()
		v.resample.stop()
		f.views = slices.DeleteFunc(slices.Clone(f.views), func(other *view) bool { return other == v })
		f.hub.Changed()
	}
	f.hub.Metrics.Clients.Dec()
	f.hub.release(f)
}

// end tells the members that nothing more will come.
func (v *view) end(err error) {
	if len(v.members) == 0 {
		return
	}
	if err == nil && v.binding.InDoubt() {
		err = v.binding.Unverified
	}
	if err != nil && v.feed.hub.ctx.Err() == nil {
		described := v.describe()
		v.feed.hub.noteFailure(described, err)
		// The status ends the story, but only the extension has room for the findings.
		if v.change != nil {
			v.publish(described)
		}
	}
	for _, m := range v.members {
		m.end(err)
	}
}

// pass hands changes to the members, encoded once. st is nil for changes that
// the gateway made itself.
func (v *view) pass(changes []state.Change, before uint64, st *stream) {
	if len(changes) == 0 || !slices.ContainsFunc(v.members, (*member).streaming) {
		return
	}
	options := wire.Options{
		Floor:       v.floor,
		OnlyChanged: v.onlyChanges() || v.item.Trigger == source.Preferred && st != nil && st.Trigger == source.OnChange,
		NoUpdates:   v.resample != nil && v.synced,
	}
	if v.binding.InDoubt() {
		v.withhold(changes, before, options)
		return
	}
	if v.binding.Unverified != nil {
		leaves := 0
		for i := range changes {
			leaves += v.encoder.Count(&changes[i], options)
		}
		v.feed.hub.Dropped(droppedUnverified, leaves)
		options.NoUpdates = true
	}
	var shared wire.Responses
	encoded := false
	for _, m := range v.members {
		switch {
		case !m.streaming(), v.binding.Unverified != nil && !m.synced:
		case m.lag != nil, v.feed.request.EventStream == "" && m.Out.Slow():
			m.coalesce(changes, before, options)
			m.send(v.encode(changes, wire.Options{NoUpdates: true}))
			m.Out.Hold(0) // Notices a client that has stalled.
		default:
			if !encoded {
				shared, encoded = v.encode(changes, options), true
			}
			m.send(shared)
		}
	}
	shared.Release()
}

func (v *view) onlyChanges() bool { return v.item.Suppress || v.item.Trigger == source.OnChange }

func (v *view) encode(changes []state.Change, options wire.Options) wire.Responses {
	responses := v.encoder.Encode(changes, options)
	v.feed.hub.countOversized(v.encoder)
	return responses
}

// snapshot returns the last values that were written, and changed, after two
// readings of the clock. With restamp, those that still hold get the present time.
func (v *view) snapshot(writtenAfter, changedAfter uint64, restamp bool) []state.Change {
	f := v.feed
	if v.binding.Unverified != nil {
		return nil
	}
	filter := state.Filter{Floor: v.floor, WrittenAfter: writtenAfter, ChangedAfter: changedAfter, Enter: v.binding.Selection.Enters}
	if restamp {
		filter.Now = time.Now().UnixNano()
		filter.Current = func(id uint32) bool {
			st := f.streams[id]
			return st != nil && st.Trigger == source.OnChange && st.Phase == source.Active
		}
	}
	return f.store.Snapshot(filter)
}

func (v *view) resends() bool { return v.synced && v.info.GetState() == pb.State_STATE_ACTIVE }

// resend serves a heartbeat, or an interval that is not the device's.
func (v *view) resend(changedAfter uint64) {
	if v.resends() {
		responses := v.encode(v.snapshot(0, changedAfter, true), wire.Options{})
		for _, m := range v.members {
			if m.lag == nil && !m.Out.Slow() {
				m.send(responses)
			} else {
				m.skip(responses.Leaves)
			}
		}
		responses.Release()
	}
}
