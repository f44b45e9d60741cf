package feed

import (
	"slices"
	"strconv"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/translate"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// crossing is the time from a change of a view's translation until the device has repeated
// its state. The last values cannot tell what clients must delete then: a leaf that has left
// its place on the device may be about to come from another.
type crossing struct {
	// had is the values that members may have, by the binding that they got them under.
	had []had
	// after is the store's clock after which a sample must begin to show what is gone.
	after uint64
	// patience ends the wait on a passive target that sends no further sample.
	patience *ticker
}

type had struct {
	binding *judge.Binding
	values  []state.Place
}

// servedValues returns the places of the last values that a binding selects, from a clock on.
func (v *view) servedValues(staleUpTo uint64) (values []state.Place) {
	b := v.binding
	changes := v.upstream.store.Snapshot(state.Filter{StaleUpTo: staleUpTo, Enter: b.Device().Enters})
	if t := translate.NewTranslator(b.Plan); t != nil {
		defer t.Release()
		t.KeepEntries()
		changes = t.Values(changes)
	}
	for _, change := range changes {
		for _, leaf := range change.Leaves {
			if state.IsValue(leaf.Node) && b.Selection.Selects(leaf.Node) && b.Selection.Admits(change.Entry) {
				values = append(values, state.Place{Entry: change.Entry, Node: leaf.Node})
			}
		}
	}
	return values
}

// beginCrossing comes while the view and the store still have the old schema.
func (v *view) beginCrossing() {
	if v.upstream.hasEvents() || v.item.Trigger == source.Once {
		return
	}
	if v.crossing == nil {
		v.crossing = new(crossing)
	}
	noted := pathSet{}
	for _, earlier := range v.crossing.had {
		noted.add(earlier.binding.Selection, earlier.values)
	}
	values := slices.DeleteFunc(v.servedValues(0), func(p state.Place) bool { return noted[pathOf(v.binding.Selection, p)] })
	if len(values) > 0 {
		v.crossing.had = append(v.crossing.had, had{v.binding, values})
	}
}

// awaitSample makes a crossing on a passive target wait for a sample that has yet to begin.
func (v *view) awaitSample() {
	c := v.crossing
	if c == nil {
		return
	}
	c.after = v.clock()
	c.patience.stop()
	c.patience = v.every(v.target.VerifyTimeout, func() {
		if !slices.ContainsFunc(v.streams(), (*stream).repeats) && v.binding.Unverified == nil {
			v.endCrossing()
		}
	})
}

// tryEndCrossing ends it once the device has repeated its state.
func (v *view) tryEndCrossing() {
	c := v.crossing
	if c == nil || v.binding.Unverified != nil || v.holding() {
		return
	}
	if !v.target.passive && !v.synced {
		return
	}
	if c.patience != nil {
		streams := slices.DeleteFunc(v.streams(), func(st *stream) bool { return st.Phase != source.Active })
		if len(streams) == 0 || slices.ContainsFunc(streams, func(st *stream) bool { return st.sampled <= c.after }) {
			return
		}
	}
	v.endCrossing()
}

// endCrossing deletes what members may have, and the view no longer does.
func (v *view) endCrossing() {
	c := v.crossing
	v.dropCrossing()
	present, now := pathSet{}, time.Now().UnixNano()
	present.add(v.binding.Selection, v.servedValues(v.staleUpTo))
	for _, earlier := range c.had {
		deletes := newEncoder(earlier.binding).Encode(present.deletesOf(earlier, now), wire.Options{})
		for _, m := range v.members {
			if m.streaming() {
				m.send(deletes)
			}
		}
		deletes.Release()
	}
}

func (v *view) dropCrossing() {
	if v.crossing != nil {
		v.crossing.patience.stop()
	}
	v.crossing = nil
}

// pathSet holds values and their entries by the paths that clients know, which outlast a schema.
type pathSet map[string]bool

func (s pathSet) add(in *query.Selection, values []state.Place) {
	for _, value := range values {
		s[pathOf(in, value)] = true
		for e := value.Entry; e.List != nil; e = e.Parent {
			entry := pathOf(in, state.Place{Entry: e, Node: e.List})
			if s[entry] {
				break
			}
			s[entry] = true
		}
	}
}

// deletesOf returns the deletes of the values that s lacks. An entry with nothing left goes as one.
func (s pathSet) deletesOf(h had, now int64) (deletes []state.Change) {
	index := map[state.Place]int{}
	for _, value := range h.values {
		if s[pathOf(h.binding.Selection, value)] {
			continue
		}
		widest := value
		for e := value.Entry; e.List != nil && !s[pathOf(h.binding.Selection, state.Place{Entry: e, Node: e.List})]; e = e.Parent {
			widest = state.Place{Entry: e, Node: e.List}
		}
		at, made := index[widest]
		if !made {
			at, index[widest] = len(deletes), len(deletes)
			deletes = append(deletes, state.Change{Entry: widest.Entry, Time: now, IsDelete: true, Deleted: widest.Node})
		}
		deletes[at].Gone = append(deletes[at].Gone, value)
	}
	return deletes
}

func pathOf(in *query.Selection, p state.Place) string {
	return string(appendPath(nil, in, p.Entry, p.Node))
}

func appendPath(dst []byte, in *query.Selection, e *state.Entry, n *schema.Node) []byte {
	switch n {
	case nil:
		return dst
	case e.List:
		dst = append(append(appendPath(dst, in, e.Parent, n.Parent()), '/'), in.Spell(n)...)
		for i, key := range n.Keys() {
			dst = strconv.AppendQuote(append(append(dst, ' '), key.Name()...), e.Keys[i])
		}
		return dst
	default:
		return append(append(appendPath(dst, in, e, n.Parent()), '/'), in.Spell(n)...)
	}
}
