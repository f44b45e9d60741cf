package publisher

import (
	"fmt"
	"iter"
	"slices"

	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// maxPaths bounds the paths of one stream. Past it, the stream covers everything.
const maxPaths = 256

// data delivers the update or patch that was just read.
func (t *Tracker) data(s *stream, in notif.Message, m *yangpush.Message) {
	b := &t.reader.Data.Batch
	b.Time = m.Time(in.Arrival)
	widened := s.cover(b)
	learned := s.learnTrigger(m, b)
	if widened || learned || s.state.Phase != source.Active {
		s.state.Phase, s.state.Reason = source.Active, ""
		t.report(s)
	}
	if m.Kind == yangpush.Change {
		t.checkPatch(s, m)
	} else {
		// A first patch that is missing shows in the messages' numbers.
		s.patches.Forget()
	}
	switch sink, _ := t.sink(s); {
	case sink != nil:
		t.deliver(s, in, m, b)
	case !t.serves(s):
		t.drop(OtherDatastore, fmt.Errorf("subscription %d is to the datastore %s, which is not the target's datastore", s.id, s.datastore))
	case len(s.state.Paths) > 0:
		t.Monitor.Dropped(NoSubscriber, 1)
	}
	if m.Incomplete {
		t.Monitor.Dropped(IncompleteUpdate, 1)
		t.lose(s, 1)
	}
}

func (t *Tracker) deliver(s *stream, in notif.Message, m *yangpush.Message, b *source.Batch) {
	t.reader.Account(t.Monitor)
	t.admission.outlet.Pass(t.stamp)
	t.admission.delivered, s.delivered = t.stamp, t.stamp
	switch {
	case t.cfg.Verbatim:
		sink, number := t.sink(s)
		b.Stream = number
		sink.Data(b)
	case m.Kind == yangpush.Update:
		t.samples(s).Update(b, in.Arrival, in.Publisher)
	default:
		if s.samples.AwaitsInitialState() && !s.announced {
			t.spoil(s) // The initial state was lost along with its announcement.
		}
		t.samples(s).Patch(b, in.Arrival)
	}
}

// checkPatch follows the patch ids. A publisher that does not count them up
// has not built RFC 8641's patches: its "replace" holds only what changed.
func (t *Tracker) checkPatch(s *stream, m *yangpush.Message) {
	missing, advanced := s.patches.Next(m.PatchID)
	if missing > 0 && advanced && s.state.Lost == s.lostAtPatch {
		t.Monitor.Dropped(PatchGap, int(missing))
		t.lose(s, missing)
	}
	s.lostAtPatch = s.state.Lost
	if !advanced {
		t.reader.Data.MergeReplaces()
	}
}

// cover adds the top-level nodes of b that no path of the stream leads into,
// and reports whether there were any.
func (s *stream) cover(b *source.Batch) (changed bool) {
	for top := range tops(b) {
		if slices.Contains(s.tops, top) {
			continue
		}
		if len(s.tops) == maxPaths {
			s.tops = s.tops[:0]
		}
		s.tops = append(s.tops, top)
		if path := pathOf(top); !overlaps(s.state.Paths, path) {
			if len(s.state.Paths) >= maxPaths {
				path = source.Path{}
			}
			// A sink may have kept the old slice.
			s.state.Paths, changed = append(slices.Clip(s.state.Paths), path), true
		}
	}
	return changed
}

// tops yields the top-level nodes that b touches, some of them repeatedly. Nil
// stands for data of modules that the schema lacks.
func tops(b *source.Batch) iter.Seq[*schema.Node] {
	return func(yield func(*schema.Node) bool) {
		var previous *schema.Node
		visit := func(n *schema.Node) bool {
			if n != nil && n == previous {
				return true
			}
			previous = n
			for n != nil && n.Parent() != nil {
				n = n.Parent()
			}
			return yield(n)
		}
		for i := range b.Edits {
			if e := &b.Edits[i]; (e.Node != nil || e.Op != source.Merge) && !visit(e.Node) {
				return
			}
		}
		for i := range b.Entries {
			if e := &b.Entries[i]; e.Parent == source.Root && !visit(e.List) {
				return
			}
		}
		for i := range b.Leaves {
			if l := &b.Leaves[i]; l.Entry == source.Root && !visit(l.Node) {
				return
			}
		}
	}
}

func pathOf(top *schema.Node) source.Path {
	if top == nil {
		return source.Path{}
	}
	return source.Path{{Module: top.Module(), Name: top.Name()}}
}

func overlaps(paths []source.Path, path source.Path) bool {
	return slices.ContainsFunc(paths, path.Overlaps)
}
