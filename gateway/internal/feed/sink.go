package feed

import (
	"fmt"

	"github.com/yangbridge/yangbridge/gateway/source"
)

// cancelled reports whether the attempt has been called off. What its Source
// still sends is ignored, since the schema of that may not have been judged.
func (f *feed) cancelled() bool { return f.attempt.ctx.Err() != nil }

// Schema implements source.Sink. No data passes until every view is judged.
func (f *feed) Schema(s *source.Schema) {
	if f.judging.Acquire(f.ctx, 1) != nil {
		return // The feed has ended.
	}
	defer f.judging.Release(1)
	f.mu.Lock()
	current, cancelled := f.attempt, f.cancelled()
	f.mu.Unlock()
	if s == f.schema || cancelled {
		return
	}
	f.target.record(f.request.Datastore, s)
	if err := f.rebind(current.ctx, s); err != nil {
		current.end(fmt.Errorf("reading the device's modules: %w", err))
	}
}

// State implements source.Sink.
func (f *feed) State(s source.State) {
	f.updateStream(s.Stream, func(st *stream) { st.State = s })
}

// Sync implements source.Sink.
func (f *feed) Sync(id uint32) {
	f.updateStream(id, func(st *stream) { st.synced = true })
}

func (f *feed) updateStream(id uint32, update func(*stream)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.cancelled() {
		return
	}
	st, _ := f.stream(id)
	update(st)
	f.refreshViews()
}

// Data implements source.Sink. This is the hot path.
func (f *feed) Data(b *source.Batch) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.cancelled() {
		return
	}
	st, isNew := f.stream(b.Stream)
	if isNew {
		f.refreshViews()
	}
	if b.Begins && f.target.passive {
		f.takeOver(st)
	}
	before := f.store.Clock()
	changes := f.store.Apply(b)
	defer f.store.ReleaseChanges()
	// Deletes alone, as at the end of a sample, do not bring back the state.
	if b.Begins || len(b.Leaves) > 0 {
		st.written = f.store.Clock()
	}
	st.noteBatch(b, before, f.store.Clock())
	if !f.hasEvents() && f.store.Size() > f.target.MaxStateBytes {
		f.monitor.Dropped("state-limit", 1)
		f.endViews(f.target.errStateLimit())
		f.dropValues()
		return
	}
	for _, v := range f.views {
		v.deliver(changes, before, st)
		if b.Begins {
			v.reportUnsent()
		}
		if !v.synced && st.synced {
			v.trySync()
		}
		if b.Ends {
			v.tryEndCrossing()
		}
	}
	if f.hasEvents() {
		f.store.Clear()
	}
}
