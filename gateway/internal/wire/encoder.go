// Package wire writes changes straight to the protobuf bytes of
// gnmi.SubscribeResponse messages, with no structs between.
package wire

import (
	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Sizes that keep a response under the 4 MB that gRPC clients accept.
const (
	splitAt  = 1 << 20
	maxValue = 3<<20 - 1<<16
)

// Encoder writes what one path selects. It is not safe for concurrent use.
type Encoder struct {
	selection *query.Selection
	encoding  gnmi.Encoding
	// head is the start of every prefix: origin, target and event stream.
	head    []byte
	layouts map[*schema.Node]*layout
	// Oversized counts the values that were too large for any response.
	Oversized int
	// Withheld counts the values that serve-secrets left out.
	Withheld int

	list         *layout
	prefix       []byte
	bytesPerLeaf int
}

// Options narrow what Encode writes.
type Options struct {
	// OnlyChanged leaves out a value that the client has had, which is one
	// that was already the same at a clock above StaleUpTo.
	OnlyChanged bool
	StaleUpTo   uint64
	// NoUpdates leaves only the deletes.
	NoUpdates bool
	// Duplicates, if set, counts the values of an entry that were coalesced.
	Duplicates map[*state.Entry]uint32
}

// NewEncoder returns an Encoder that echoes target unless it is empty.
func NewEncoder(s *query.Selection, encoding gnmi.Encoding, target string) *Encoder {
	e := &Encoder{selection: s, encoding: encoding, layouts: map[*schema.Node]*layout{}, bytesPerLeaf: 64}
	if s.Path.Origin != "" {
		e.head = appendString(e.head, pathOrigin, s.Path.Origin)
	}
	if target != "" {
		e.head = appendString(e.head, pathTarget, target)
	}
	if s.EventStream != "" {
		e.head = appendBytes(e.head, pathElem, appendString(nil, elemName, s.EventStream))
	}
	return e
}

// Encode returns the responses for changes, which any number of clients may share.
func (e *Encoder) Encode(changes []state.Change, o Options) Responses {
	offered := len(changes)
	for i := range changes {
		offered += len(changes[i].Leaves)
	}
	b := newBuffer(offered * e.bytesPerLeaf)
	out := Responses{data: b.data, ends: b.ends, buffer: b}
	for i := range changes {
		switch change := &changes[i]; {
		case change.IsDelete:
			e.deletes(&out, change)
		case !o.NoUpdates && e.selection.Admits(change.Entry):
			e.updates(&out, change, &o)
		}
	}
	b.data, b.ends = out.data, out.ends
	if out.Len() == 0 {
		b.release()
		return Responses{}
	}
	// The guess falls slowly, since outgrowing a buffer costs more than a roomy one.
	e.bytesPerLeaf = max(len(out.data)/offered+1, e.bytesPerLeaf-e.bytesPerLeaf/16-1)
	return out
}

func (e *Encoder) updates(out *Responses, change *state.Change, o *Options) {
	var duplicates []byte
	if n := o.Duplicates[change.Entry]; n > 0 {
		duplicates = appendVarint(nil, updateDuplicates, uint64(n))
	}
	data, start, p := out.data, len(out.data), e.listLayout(change.Entry.List)
	plain := e.encoding == gnmi.Encoding_PROTO && duplicates == nil && !o.OnlyChanged
	for leaves := change.Leaves; len(leaves) > 0; {
		leaf := &leaves[0]
		leaves, p = leaves[1:], e.layoutAfter(p, leaf.Node)
		if o.OnlyChanged && leaf.Before > o.StaleUpTo || !e.takes(p) {
			continue
		}
		if len(leaf.Value) > maxValue/8 && len(appendValue(nil, leaf.Value, e.encoding)) > maxValue {
			e.Oversized++
			continue
		}
		if len(data) == start {
			data = e.begin(data, change.Entry, change.Time)
		}
		data = e.appendUpdate(data, p, leaf.Value, duplicates)
		out.Leaves++
		if plain {
			var n int
			data, p, n = appendShortUpdates(data, start+splitAt, p, leaves)
			out.Leaves, leaves = out.Leaves+n, leaves[n:]
		}
		if len(data)-start > splitAt {
			out.end(data, start)
			data, start = out.data, len(out.data)
		}
	}
	if len(data) > start {
		out.end(data, start)
	}
}

// takes reports whether a value belongs in responses, and counts a secret that does not.
func (e *Encoder) takes(p *layout) bool {
	if p.withheld {
		e.Withheld++
	}
	return p.selected
}

// appendUpdate guesses that each length takes one byte, and makes room if not.
func (e *Encoder) appendUpdate(data []byte, p *layout, v source.Value, duplicates []byte) []byte {
	start := len(data)
	data = append(data, p.update...)
	value := len(data)
	data = append(setLength(appendValue(data, v, e.encoding), value, 1), duplicates...)
	return setLength(data, start+1+p.lengthBytes, p.lengthBytes)
}

// begin starts a response whose prefix is the path of entry. Responses.end completes it.
func (e *Encoder) begin(data []byte, entry *state.Entry, time int64) []byte {
	data = appendVarint(append(data, responseUpdate<<3|typeBytes, 0, 0), notificationTimestamp, uint64(time))
	if len(e.head) == 0 && entry.List == nil {
		return data
	}
	e.prefix = e.appendPrefix(append(e.prefix[:0], e.head...), entry)
	return appendBytes(data, notificationPrefix, e.prefix)
}

func (r *Responses) end(data []byte, start int) {
	r.data = setLength(data, start+3, 2)
	r.ends = append(r.ends, len(r.data))
}

// Count returns how many updates Encode would write for change.
func (e *Encoder) Count(change *state.Change, o Options) (n int) {
	if o.NoUpdates || !e.selection.Admits(change.Entry) {
		return 0
	}
	for _, leaf := range change.Leaves {
		if (!o.OnlyChanged || leaf.Before <= o.StaleUpTo) && e.layout(leaf.Node).selected {
			n++
		}
	}
	return n
}
