package feed

import (
	"cmp"
	"runtime"
	"slices"
	"sync"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// upstream is what is known of one device subscription. Its feed writes it, and
// the views read it.
type upstream struct {
	request source.Request

	// clients is held by the one client that may hold or wait for mu to copy last values.
	clients sync.Mutex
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
	// written is the store's clock after the stream's last values.
	written uint64
	// beforeSample is the store's clock before a sample that has not ended, or else 0.
	beforeSample uint64
	// partial says that values were dropped at the limit state-bytes. refilling
	// says that a sample has begun since, whose end makes up for them.
	partial, refilling bool
	// began is the store's clock after the first batch of the last sample, and sampled that of the last whole one.
	began, sampled uint64
}

// repeats reports whether the stream is sure to send its state again.
func (st *stream) repeats() bool { return st.Trigger == source.Periodic && st.Phase == source.Active }

func (st *stream) ended() bool { return st.Phase == source.Terminated || st.Phase == source.Completed }

func (st *stream) lacksValues() bool { return st.partial && !st.ended() }

// forClient runs the copying of one state.Part with mu held. However many
// clients there are, the device's data waits for at most one of them.
func (u *upstream) forClient(copyPart func()) {
	u.clients.Lock()
	defer u.clients.Unlock()
	u.mu.Lock()
	copyPart()
	u.mu.Unlock()
	// A goroutine that Unlock has woken would else lose mu to the next Lock.
	runtime.Gosched()
}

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

// dropValues forgets the last values, which are over their limit.
func (u *upstream) dropValues() {
	u.store.Clear()
	for _, st := range u.streams {
		st.partial, st.refilling = st.written > 0, false
	}
}

// noteBatch follows a stream's samples, and its way back from dropValues. It takes
// the store's clock before and after the batch.
func (st *stream) noteBatch(b *source.Batch, before, after uint64) {
	if b.Begins {
		st.began, st.beforeSample = after, before
	}
	if b.Ends {
		st.sampled, st.beforeSample = st.began, 0
	}
	st.refilling = st.refilling || b.Begins
	if st.refilling && b.Ends {
		st.partial = false
	}
}

// reportsChanges says that a stream's values hold until it sends others.
func (u *upstream) reportsChanges(id uint32) bool {
	st := u.streams[id]
	return st != nil && st.Trigger == source.OnChange && st.Phase == source.Active
}

// takeOver gives a stream the values of those on its paths that have ended, or
// whose updates have stopped: the notice of an end can be lost.
func (u *upstream) takeOver(next *stream) {
	overlaps := func(p source.Path) bool { return slices.ContainsFunc(next.Paths, p.Overlaps) }
	for id, old := range u.streams {
		over := old.ended() || old.Phase == source.Waiting
		if over && old != next && slices.ContainsFunc(old.Paths, overlaps) {
			u.store.Inherit(next.Stream, id)
		}
	}
}
