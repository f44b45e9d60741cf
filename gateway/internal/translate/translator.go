package translate

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Translator follows a Plan. It is not safe for concurrent use, and the changes
// that it returns are good until Release, or its next call.
type Translator struct {
	plan *Plan
	// Untranslatable counts the values that a client has had to do without.
	Untranslatable int

	*workspace
	lookups map[*schema.Node]*lookup
	known   knownEntries
	// keyed is set by AddKeys, and has the entries that have been given theirs.
	keyed map[*state.Entry]bool
	// live is set within a call of Changes.
	live *Live
	// last has what clients were given for a value that has no translation, or that
	// can change on the device without changing for them.
	last map[cell]given
}

// lookup is the routes from one node of the device's.
type lookup struct {
	node   *schema.Node
	routes []*route
	// next is the lookup that followed this one last time. Samples repeat their order.
	next *lookup
}

type cell struct {
	entry *state.Entry
	route *route
}

type given struct {
	// value is empty for a delete.
	value string
	clock uint64
}

// Live describes a batch for clients that follow every change.
type Live struct {
	// Clock is the store's after the batch.
	Clock uint64
	// OnlyChanged and StaleUpTo are as in wire.Options.
	OnlyChanged bool
	StaleUpTo   uint64
}

// NewTranslator returns nil for a nil Plan.
func NewTranslator(p *Plan) *Translator {
	if p == nil {
		return nil
	}
	return &Translator{plan: p, lookups: map[*schema.Node]*lookup{}}
}

// KeepEntries gives each entry one address, through all later calls.
func (t *Translator) KeepEntries() { t.known = knownEntries{} }

// AddKeys gives every entry its key leaves, perhaps twice. It needs KeepEntries.
func (t *Translator) AddKeys() { t.keyed = map[*state.Entry]bool{} }

// Values translates last values. It leaves out those that have no translation.
func (t *Translator) Values(changes []state.Change) []state.Change { return t.translate(changes, nil) }

// Changes translates a batch. A value with no translation deletes its leaf, once.
// It must see every batch, or be told to Forget.
func (t *Translator) Changes(changes []state.Change, l Live) []state.Change {
	return t.translate(changes, &l)
}

// Forget is for a batch that Changes does not see. A nil Translator has nothing to forget.
func (t *Translator) Forget() {
	if t != nil {
		t.last = nil
	}
}

// Origins returns the device's entry for each of the last changes.
func (t *Translator) Origins() []*state.Entry { return t.origins }

// Release says that the last changes are no longer needed.
func (t *Translator) Release() {
	if t.workspace != nil {
		t.release()
	}
	t.workspace = nil
}

func (t *Translator) translate(changes []state.Change, l *Live) []state.Change {
	t.Release()
	t.workspace, t.live = workspaces.Get().(*workspace), l
	for i := range changes {
		change := &changes[i]
		if change.IsDelete {
			t.delete(change)
			continue
		}
		// The leaves of one entry may belong to several in the pinned schema.
		t.hops = t.hops[:0]
		t.update(change, nil, false)
		for next := 1; next < len(t.hops); next++ {
			t.update(change, t.hops[next], true)
		}
	}
	return t.changes
}

func (t *Translator) lookup(n *schema.Node) *lookup {
	found := t.lookups[n]
	if found == nil {
		found = &lookup{node: n, routes: t.plan.routes[n]}
		t.lookups[n] = found
	}
	return found
}

// update translates the leaves of a change that take one hop: the given one, or
// else the first. It notes the others in t.hops.
func (t *Translator) update(change *state.Change, h *hop, given bool) {
	var entry *state.Entry
	begun, lost, first, at := false, false, len(t.leaves), t.lookup(change.Entry.List)
	for i := range change.Leaves {
		leaf := &change.Leaves[i]
		if at.next == nil || at.next.node != leaf.Node {
			at.next = t.lookup(leaf.Node)
		}
		at = at.next
		for _, r := range at.routes {
			if !given {
				h, given, t.hops = r.hop, true, append(t.hops, r.hop)
			}
			if r.hop != h {
				t.noteHop(r.hop)
				continue
			}
			if !begun {
				entry, lost = t.admit(h, change.Entry)
				begun = true
			}
			switch {
			case entry == nil && lost:
				t.count(r, leaf)
			case entry == nil:
			case r.convert == nil:
				t.add(r, leaf.Value, leaf.Before)
			default:
				t.convert(r, change, leaf, entry)
			}
		}
	}
	if len(t.leaves) > first {
		t.emit(state.Change{Entry: entry, Time: change.Time, Leaves: t.leaves[first:]}, change.Entry)
		if t.keyed != nil {
			t.addKeys(h, entry, change)
		}
	}
}

func (t *Translator) addKeys(h *hop, entry *state.Entry, change *state.Change) {
	for ; h != nil; h = h.parent {
		if h.borrowed && !t.keyed[entry] {
			t.keyed[entry] = true
			t.emit(state.Change{Entry: entry, Time: change.Time, Leaves: keyLeaves(entry)}, change.Entry)
		}
		if h.to != nil {
			entry = entry.Parent
		}
	}
}

func (t *Translator) noteHop(h *hop) {
	if !slices.Contains(t.hops, h) {
		t.hops = append(t.hops, h)
	}
}

// admit is workspace.entry for the entries that the client's path selects.
func (t *Translator) admit(h *hop, e *state.Entry) (pinned *state.Entry, lost bool) {
	pinned, lost = t.entry(h, e, t.known)
	if pinned != nil && !t.plan.Served.Admits(pinned) {
		return nil, false
	}
	return pinned, lost && t.plan.Device.Admits(e)
}

func (t *Translator) add(r *route, v source.Value, before uint64) {
	// Field by field is twice as fast as copying a struct that was just built.
	t.leaves = append(t.leaves, state.Leaf{})
	leaf := &t.leaves[len(t.leaves)-1]
	leaf.Node, leaf.Value, leaf.Before = r.to.node, v, before
}

func (t *Translator) emit(change state.Change, origin *state.Entry) {
	t.changes, t.origins = append(t.changes, change), append(t.origins, origin)
}

func (t *Translator) count(r *route, leaf *state.Leaf) {
	if repeated := t.live != nil && t.live.OnlyChanged && leaf.Before > t.live.StaleUpTo; r.counted && !repeated {
		t.Untranslatable++
	}
}

func (t *Translator) convert(r *route, change *state.Change, leaf *state.Leaf, entry *state.Entry) {
	start, at := len(t.values), cell{change.Entry, r}
	values, ok := r.convert.Append(t.values, leaf.Value)
	if !ok {
		t.count(r, leaf)
		if had, known := t.last[at]; t.live != nil && t.plan.Served.EventStream == "" && (!known || had.value != "") {
			t.remember(at, given{})
			gone := []state.Place{{Entry: entry, Node: r.to.node}}
			t.emit(state.Change{Entry: entry, Time: change.Time, IsDelete: true, Deleted: r.to.node, Gone: gone}, change.Entry)
		}
		return
	}
	t.values = values
	value, before := values[start:], leaf.Before
	switch {
	case t.live == nil:
	case t.live.OnlyChanged && r.merges:
		before = t.lastGiven(at, value, before)
	case len(t.last) > 0:
		delete(t.last, at)
	}
	t.add(r, value, before)
}

// lastGiven returns Leaf.Before for a translated value, and notes that value.
func (t *Translator) lastGiven(at cell, value source.Value, before uint64) uint64 {
	had := t.last[at]
	if had.value == string(value) {
		before = had.clock
	} else {
		had.value = string(value)
	}
	t.remember(at, given{had.value, t.live.Clock})
	return before
}

func (t *Translator) remember(at cell, g given) {
	// An entry with no keys may go without a delete, and would then be kept for good.
	if at.entry.List != nil && len(at.entry.Keys) == 0 {
		return
	}
	if t.last == nil {
		t.last = map[cell]given{}
	}
	t.last[at] = g
}
