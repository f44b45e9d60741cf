package feed

import (
	"maps"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/schema"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// A module that binds RPCs stays the same when the device is upgraded. Only the
// data can show that the new release has dropped or renamed something.

// unsent follows the leaves that a view had before an upgrade, and has not had since.
type unsent struct {
	// change is what the schemas alone say of the upgrade.
	change *pb.SchemaChange
	leaves map[string]bool
	// since is the store's clock at the upgrade.
	since    uint64
	reported int
}

// boundLeaves returns those under the view that have been written after a reading
// of the clock. Flags are left out, since they come and go.
func (v *view) boundLeaves(after uint64) map[string]bool {
	selection, bound := v.binding.Selection, v.binding.Schema.Set.BoundModules()
	if len(bound) == 0 {
		return nil
	}
	nodes := map[*schema.Node]bool{}
	for _, change := range v.upstream.store.Snapshot(state.Filter{WrittenAfter: after, Enter: selection.Enters}) {
		for _, leaf := range change.Leaves {
			nodes[leaf.Node] = true
		}
	}
	leaves := map[string]bool{}
	for n := range nodes {
		if n != nil && n.Type() != nil && n.Type().Base() != schema.Empty && selection.Selects(n) && slices.Contains(bound, n.Module()) {
			leaves[n.String()] = true
		}
	}
	return leaves
}

// watchUnsent is called at a change of schema, while the view has its old binding.
func (v *view) watchUnsent(change *pb.SchemaChange) {
	v.unsent = nil
	if leaves := v.boundLeaves(0); len(leaves) > 0 {
		v.unsent = &unsent{change: change, leaves: leaves, since: v.clock()}
	}
}

// reportUnsent is called after each sample. The report shrinks as what was
// only late, like a protocol's neighbours, comes back.
func (v *view) reportUnsent() {
	u := v.unsent
	if u == nil {
		return
	}
	sent := v.boundLeaves(u.since)
	maps.DeleteFunc(u.leaves, func(leaf string, _ bool) bool { return sent[leaf] })
	if len(u.leaves) == 0 {
		v.unsent = nil
	}
	if len(u.leaves) == u.reported {
		return
	}
	u.reported = len(u.leaves)
	v.change = judge.WithUnsent(u.change, slices.Sorted(maps.Keys(u.leaves)))
	v.monitor.showChange(v.item.Query.Path.String(), v.binding.ContentID, v.change)
	v.refresh()
}
