package translate

import (
	"fmt"
	"sync"

	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// datastore is the entry around all lists of a pinned schema.
var datastore = new(state.Entry)

// workspace holds the result of one call. Translators share a few, since most devices are silent most of the time.
type workspace struct {
	changes []state.Change
	origins []*state.Entry
	leaves  []state.Leaf
	values  []byte
	entries []state.Entry
	keys    []string
	hops    []*hop
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

func (w *workspace) release() {
	// The entries would keep a whole Store alive.
	clear(w.changes)
	clear(w.origins)
	*w = workspace{w.changes[:0], w.origins[:0], w.leaves[:0], w.values[:0], w.entries[:0], w.keys[:0], w.hops[:0]}
	workspaces.Put(w)
}

// knownEntries gives each entry of the pinned schema one address.
type knownEntries map[entryID]*state.Entry

type entryID struct {
	parent *state.Entry
	list   *schema.Node
	keys   string
}

// entry returns what an entry of the device's is in the pinned schema. That is nil if
// a rule selects another entry, or else if a key has no translation, which sets lost.
func (w *workspace) entry(h *hop, e *state.Entry, known knownEntries) (pinned *state.Entry, lost bool) {
	if h == nil {
		return datastore, false
	}
	for _, key := range h.fixed {
		if e.Keys[key.index] != key.value {
			return nil, false
		}
	}
	parent, lost := w.entry(h.parent, e.Parent, known)
	if parent == nil || h.to == nil {
		return parent, lost
	}
	keys, ok := w.keysOf(h, e)
	if !ok {
		return nil, true
	}
	if known == nil {
		w.entries = append(w.entries, state.Entry{List: h.to.node, Parent: parent, Keys: keys})
		return &w.entries[len(w.entries)-1], false
	}
	id := entryID{parent, h.to.node, fmt.Sprintf("%q", keys)}
	if len(keys) == 0 {
		id.keys = fmt.Sprint(e.Serial())
	}
	if known[id] == nil {
		known[id] = &state.Entry{List: h.to.node, Parent: parent, Keys: append([]string(nil), keys...)}
	}
	return known[id], false
}

func keyLeaves(e *state.Entry) (leaves []state.Leaf) {
	for i, key := range e.List.Keys() {
		v, ok := mapping.AppendStrict(nil, key.Type(), []byte(e.Keys[i]))
		if !ok {
			v = source.AppendBytes(nil, source.String, []byte(e.Keys[i]))
		}
		leaves = append(leaves, state.Leaf{Node: key, Value: v})
	}
	return leaves
}

func (w *workspace) keysOf(h *hop, e *state.Entry) (keys []string, ok bool) {
	if h.sameKeys {
		return e.Keys, true
	}
	first := len(w.keys)
	for _, key := range h.keys {
		text := e.Keys[key.index]
		if key.convert != nil {
			text, ok = key.convert.Key(text)
			if !ok {
				return nil, false
			}
		}
		w.keys = append(w.keys, text)
	}
	return w.keys[first:], true
}
