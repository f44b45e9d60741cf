package feed

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Expects implements plan.Sink.
func (f *feed) Expects(s *source.Schema) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return !slices.ContainsFunc(f.views, func(v *view) bool { return !judge.Interchangeable(v.binding.Schema, s) })
}

// Lend implements plan.Sink. The borrower cannot know the age of a value, so one
// that any view would have to leave out rules out all.
func (f *feed) Lend(path source.Path) *state.Store {
	f.mu.Lock()
	defer f.mu.Unlock()
	st := f.streams[0]
	if f.cancelled() || st == nil || st.partial || f.staleness.doubt != nil {
		return nil
	}
	staleUpTo := max(f.subscribedAt, f.staleness.upToForAny())
	if st.Trigger == source.OnChange {
		// No later sample would tell the borrower what this one lacks.
		staleUpTo = max(staleUpTo, st.beforeSample)
	}
	values := new(state.Store)
	if !values.Copy(&f.store, path, staleUpTo) {
		return nil
	}
	return values
}

// Borrow implements plan.Sink.
func (f *feed) Borrow(values *state.Store) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.cancelled() || values.Size() == 0 {
		return
	}
	f.store.Copy(values, nil, 0)
	for _, v := range f.views {
		for _, m := range v.members {
			if m.streaming() {
				v.fallBehind(m, 0)
			}
		}
	}
}
