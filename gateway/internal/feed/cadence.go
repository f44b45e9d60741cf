package feed

import (
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/gateway/source"
)

// streams returns those of the feed's streams that can hold the view's data.
func (v *view) streams() (streams []*stream) {
	for _, st := range v.feed.streams {
		if st.Paths == nil || slices.ContainsFunc(st.Paths, v.binding.Selection.Filter.Overlaps) {
			streams = append(streams, st)
		}
	}
	slices.SortFunc(streams, func(a, b *stream) int { return int(int64(a.Stream) - int64(b.Stream)) })
	return streams
}

// trySync syncs the members once every active stream has delivered its state.
func (v *view) trySync() {
	if v.binding.Unverified != nil && !v.binding.InDoubt() {
		return
	}
	if !v.synced {
		delivered := false
		for _, st := range v.streams() {
			whole := st.synced && (!v.feed.hub.passive || v.floor == 0 || st.written > v.floor)
			// Only a periodic stream is sure to send its state again.
			if !whole && st.Phase == source.Active && (!st.synced || st.Trigger == source.Periodic) {
				return
			}
			delivered = delivered || whole
		}
		if !delivered {
			return
		}
		v.synced, v.sampled = true, v.feed.store.Clock()
	}
	for _, m := range v.members {
		m.sync()
	}
}

// pace fits the client's interval to a device that sets its own cadence.
func (v *view) pace() error {
	wanted := v.item.Period
	if !v.feed.hub.passive || wanted == 0 {
		return nil
	}
	var fastest time.Duration
	servable, matches := false, true
	for _, st := range v.streams() {
		if st.Phase == source.Terminated || st.Phase == source.Completed {
			continue
		}
		if fastest == 0 || st.Period < fastest {
			fastest = st.Period
		}
		servable = servable || st.Period <= wanted
		matches = matches && st.Period == wanted
	}
	switch {
	case fastest > 0 && !servable:
		return source.Errorf(source.Invalid, "path %s: the device sends it every %s, so an interval of %s cannot be served: ask for %[2]s or more, or for 0", v.item.Query.Path, fastest, wanted)
	case matches:
		v.resample.stop()
		v.resample = nil
	case v.resample == nil:
		v.resample = v.feed.every(wanted, v.sample)
	}
	return nil
}

func (v *view) sample() {
	if !v.resends() {
		return
	}
	if v.item.Suppress {
		v.resend(v.sampled)
	} else {
		v.resend(0)
	}
	v.sampled = v.feed.store.Clock()
}

// ticker calls a function with feed.mu held, on a schedule that does not drift.
type ticker struct {
	timer   *time.Timer
	stopped bool
}

func (f *feed) every(period time.Duration, tick func()) *ticker {
	t, start := new(ticker), time.Now()
	t.timer = time.AfterFunc(period, func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		if !t.stopped {
			t.timer.Reset(period - time.Since(start)%period)
			tick()
		}
	})
	return t
}

func (t *ticker) stop() {
	if t != nil {
		t.stopped = true
		t.timer.Stop()
	}
}
