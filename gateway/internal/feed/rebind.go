package feed

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// verdict is what a schema means for one view.
type verdict struct {
	judge.Verdict
	view *view
	// crosses says that the view's translation begins, ends or changes.
	crosses bool
}

// rebind moves the views to a schema and to the target's present policy. It needs
// f.judging, and fails only if the device cannot be asked for modules at present.
func (f *feed) rebind(ctx context.Context, s *source.Schema) error {
	verdicts, err := f.judgeViews(ctx, s)
	if err != nil {
		return err
	}
	migration, err := f.migrationTo(ctx, s.Set)
	if err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	verdicts = f.endRefused(s, verdicts)
	startHolds(verdicts)
	retyped := f.migrate(migration, verdicts)
	newSchema := s != f.schema
	var unproven uint64
	if newSchema {
		f.schema = s
		unproven = f.staleness.note(s, f.store.Clock(), retyped)
		if s.Doubt != nil {
			f.noteSign()
		}
	}
	for _, next := range verdicts {
		f.move(next.view, next.Binding, unproven)
		if next.crosses {
			f.cross(next.view, newSchema)
		}
	}
	f.followPlans()
	for _, next := range verdicts {
		next.view.refresh()
	}
	return nil
}

func (f *feed) judgeViews(ctx context.Context, s *source.Schema) ([]verdict, error) {
	f.mu.Lock()
	views, bindings := f.views, bindingsOf(f.views)
	f.mu.Unlock()
	policy := f.target.policy.Load()
	verdicts := make([]verdict, len(views))
	for i, v := range views {
		next := f.target.judge.Decide(ctx, bindings[i], s, policy)
		if next.Err != nil && judge.Temporary(next.Err) {
			return nil, next.Err
		}
		if next.Err == nil && !f.covers(bindings[i], next.Binding) {
			next.Err = source.Errorf(source.Unsupported, "path %s names other nodes in the device's new schema: subscribe again", v.item.Query.Path)
		}
		verdicts[i] = verdict{next, v, next.Err == nil && !bindings[i].Plan.Same(next.Binding.Plan)}
	}
	return verdicts, ctx.Err()
}

// migrationTo returns nil if the last values can stay on their nodes.
func (f *feed) migrationTo(ctx context.Context, set *schema.Set) (state.Migration, error) {
	if f.schema == nil || f.schema.Set == set {
		return nil, nil
	}
	f.mu.Lock()
	tops := f.store.Tops()
	f.mu.Unlock()
	migration := state.Migration{}
	for _, top := range tops {
		next, err := set.For(top.Module()).Top(ctx, top.Module(), top.Name())
		if err != nil && !errors.Is(err, schema.ErrNoModule) && !errors.Is(err, schema.ErrBadModule) {
			return nil, err
		}
		migration[top] = next
	}
	return migration, nil
}

// endRefused reports each change, and returns the verdicts of the views that go on.
func (f *feed) endRefused(s *source.Schema, verdicts []verdict) (rest []verdict) {
	for _, next := range verdicts {
		v := next.view
		if len(v.members) == 0 {
			continue
		}
		if next.Change != nil {
			v.change = next.Change
			v.watchUnsent(next.Change)
			f.monitor.showChange(v.item.Query.Path.String(), s.ContentID, next.Change)
		}
		if next.Err != nil {
			v.refuse(next.Err)
			continue
		}
		rest = append(rest, next)
	}
	return rest
}

// startHolds comes before the migration, whose deletes are in doubt too.
func startHolds(verdicts []verdict) {
	for _, next := range verdicts {
		if next.Binding.InDoubt() {
			for _, m := range next.view.members {
				m.startHold()
			}
		}
	}
}

// migrate deletes the last values that have no place in the new schema, and
// moves the others. It returns what state.Store.Migrate does.
func (f *feed) migrate(migration state.Migration, verdicts []verdict) (retyped uint64) {
	var staying []*view
	for _, next := range verdicts {
		if next.crosses {
			next.view.beginCrossing()
		} else {
			staying = append(staying, next.view)
		}
	}
	if migration == nil {
		return 0
	}
	gone := f.store.Drop(migration, time.Now().UnixNano())
	for _, v := range staying {
		v.deliver(gone, f.store.Clock(), nil)
	}
	return f.store.Migrate(migration)
}

func (f *feed) noteSign() {
	for _, v := range f.views {
		for _, m := range v.members {
			m.noteSign()
		}
	}
}

// move gives a view its new binding. What it has held up to the clock unproven is dropped.
func (f *feed) move(v *view, b *judge.Binding, unproven uint64) {
	staleUpTo := v.staleUpTo
	v.use(b)
	if v.staleUpTo > staleUpTo {
		v.lastValuesWentStale()
		// On change, nothing else would make the device send its state again.
		if st := f.streams[0]; st != nil && st.Trigger == source.OnChange {
			f.renew()
		}
	}
	if unproven > 0 && v.holding() {
		v.discardHeld(unproven)
		f.renew()
	}
}

// cross makes a view start anew under another translation.
func (f *feed) cross(v *view, newSchema bool) {
	for _, m := range v.members {
		if m.hold != nil {
			// They were encoded under the old translation.
			m.dropAllUpdates(droppedSchemaChange)
		}
		v.awaitStateAgain(m)
	}
	if !f.target.passive {
		v.staleUpTo, v.synced = f.store.Clock(), false
		f.resubscribe()
		return
	}
	if newSchema {
		v.awaitSample()
	}
	for _, m := range v.members {
		if m.streaming() && f.store.Size() > 0 {
			v.fallBehind(m, 0)
		}
	}
}

// followPlans gives the device the pins of the revisions that it has now.
func (f *feed) followPlans() {
	if f.attempt.ctx != nil && !f.target.passive && len(f.views) > 0 && !slices.Equal(planPins(bindingsOf(f.views)), f.attempt.revisions) {
		f.resubscribe()
	}
}

// renew asks the device for its whole state again, where that can be done.
func (f *feed) renew() {
	if !f.target.passive && !f.hasEvents() {
		f.resubscribe()
	}
}
