package feed

import (
	"cmp"
	"slices"
	"sync"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// upstream is what is known of one device subscription. Its feed writes it, and
// the views read it.
type upstream struct {
	request source.Request

	// mu also guards the views and their members.
	mu        sync.Mutex
	store     state.Store
	staleness staleness
	streams   map[uint32]*stream
	// established says that the device has accepted the subscription before.
	established bool
	// subscribedAt is the store's clock at the last call of Source.Subscribe.
	// Older values may no longer hold.
	subscribedAt uint64
	// down says why there is no device subscription at present.
	down *source.State
}

// stream is one of the subscriptions that a Source has with the device.
type stream struct {
	source.State
	synced bool
	// written is the store's clock after the stream's last data.
	written uint64
}

func (st *stream) ended() bool { return st.Phase == source.Terminated || st.Phase == source.Completed }

// hasEvents reports whether the data is notifications, which have no last values.
func (u *upstream) hasEvents() bool { return u.request.EventStream != "" }

// stream also takes data as acceptance, so that a simple Source needs no State.
func (u *upstream) stream(id uint32) (st *stream, isNew bool) {
	if st := u.streams[id]; st != nil {
		return st, false
	}
	st = &stream{State: source.State{Stream: id}}
	u.streams[id], u.established, u.down = st, true, nil
	return st, true
}

// streamsUnder returns those that can hold data under a path, in order.
func (u *upstream) streamsUnder(path source.Path) (streams []*stream) {
	for _, st := range u.streams {
		if st.Paths == nil || slices.ContainsFunc(st.Paths, path.Overlaps) {
			streams = append(streams, st)
		}
	}
	slices.SortFunc(streams, func(a, b *stream) int { return cmp.Compare(a.Stream, b.Stream) })
	return streams
}

// reportsChanges says that a stream's values hold until it sends others.
func (u *upstream) reportsChanges(id uint32) bool {
	st := u.streams[id]
	return st != nil && st.Trigger == source.OnChange && st.Phase == source.Active
}

// takeOver gives a stream the values of those on its paths that have ended.
func (u *upstream) takeOver(next *stream) {
	overlaps := func(p source.Path) bool { return slices.ContainsFunc(next.Paths, p.Overlaps) }
	for id, old := range u.streams {
		if old.ended() && old != next && slices.ContainsFunc(old.Paths, overlaps) {
			u.store.Inherit(next.Stream, id)
		}
	}
}
