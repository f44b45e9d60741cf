package feed

import (
	"context"
	"errors"
	"fmt"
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
}

// Schema implements source.Sink. No data passes until every view is judged.
func (f *feed) Schema(s *source.Schema) {
	f.binding.Lock()
	defer f.binding.Unlock()
	if s == f.schema || !f.lock() {
		return
	}
	current, tops := f.attempt, f.store.Tops()
	f.mu.Unlock()
	f.hub.saw(f.request.Datastore, s)
	verdicts, err := f.judge(current.ctx, s)
	var migration state.Migration
	if err == nil && f.schema != nil && f.schema.Set != s.Set {
		migration, err = successors(current.ctx, tops, s.Set)
	}
	if err != nil {
		current.end(fmt.Errorf("reading the device's modules: %w", err))
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.adopt(s, verdicts, migration)
}

// judge fails only if the device cannot be asked for modules at present.
func (f *feed) judge(ctx context.Context, s *source.Schema) ([]verdict, error) {
	f.mu.Lock()
	views, bindings := f.views, bindingsOf(f.views)
	f.mu.Unlock()
	policy := f.hub.policy.Load()
	verdicts := make([]verdict, len(views))
	for i, v := range views {
		next := f.hub.judge.Decide(ctx, bindings[i], s, policy)
		if next.Err != nil && judge.Temporary(next.Err) {
			return nil, next.Err
		}
		if next.Err == nil && !f.hub.passive && next.Binding.Selection.Filter.String() != f.request.Path.String() {
			next.Err = source.Errorf(source.Unsupported, "path %s names other nodes in the device's new schema: subscribe again", v.item.Query.Path)
		}
		verdicts[i] = verdict{next, v}
	}
	return verdicts, ctx.Err()
}

func successors(ctx context.Context, tops []*schema.Node, set *schema.Set) (state.Migration, error) {
	migration := state.Migration{}
	for _, top := range tops {
		next, err := set.Top(ctx, top.Module(), top.Name())
		if err != nil && !errors.Is(err, schema.ErrNoModule) && !errors.Is(err, schema.ErrBadModule) {
			return nil, err
		}
		migration[top] = next
	}
	return migration, nil
}

// adopt ends the views that fail, tells the others, and moves the last values.
func (f *feed) adopt(s *source.Schema, verdicts []verdict, migration state.Migration) {
	verdicts = slices.DeleteFunc(verdicts, func(next verdict) bool {
		v := next.view
		if next.Change != nil && len(v.members) > 0 {
			v.change = next.Change
			f.hub.noteChange(v.item, s, next.Change)
		}
		if next.Err != nil {
			for _, m := range v.members {
				m.dropHold(droppedSchemaChange)
			}
			v.end(next.Err)
		}
		return len(v.members) == 0
	})
	var retyped uint64
	if migration != nil {
		before := f.store.Clock()
		gone := f.store.Drop(migration, time.Now().UnixNano())
		for _, v := range f.views {
			v.pass(gone, before, nil)
		}
		retyped = f.store.Migrate(migration)
	}
	var unproven uint64
	if f.schema != s {
		unproven = f.ages.note(s, f.store.Clock(), retyped)
		for _, m := range f.allMembers() {
			if s.Doubt != nil {
				m.markSign()
			}
		}
	}
	f.schema = s
	renew := false
	for _, next := range verdicts {
		v := next.view
		floor := v.floor
		v.use(next.Binding)
		for _, m := range v.members {
			if unproven > 0 && m.hold != nil {
				m.discardUpTo(unproven)
				renew = true
			}
		}
		// On change, nothing else would make the device send its state again.
		if st := f.streams[0]; v.floor > floor && st != nil && st.Trigger == source.OnChange {
			renew = true
		}
	}
	if renew && !f.hub.passive && f.request.EventStream == "" {
		f.attempt.end(errRenew)
		for _, st := range f.streams {
			st.synced = false
		}
	}
	for _, next := range verdicts {
		next.view.refresh()
	}
}

func (f *feed) allMembers() (members []*member) {
	for _, v := range f.views {
		members = append(members, v.members...)
	}
	return members
}
