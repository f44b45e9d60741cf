package wire

import (
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// layout is what can be worked out once for a node.
type layout struct {
	node *schema.Node
	// next is the layout that followed this one last time. Samples repeat their order.
	next *layout
	// outer is that of the list around a list, once it has been needed.
	outer    *layout
	selected bool
	// withheld says that the node would be selected if it were no secret.
	withheld bool
	// elems leads from the enclosing entry to the node, without keys.
	elems []byte
	// update is an Update at the node up to its value, with its two lengths yet
	// to be set. The first has lengthBytes reserved.
	update      []byte
	lengthBytes int
	// above is elems without the node itself, and name is its own name field.
	above, name []byte
	keyNames    [][]byte
}

func isEntry(n *schema.Node) bool { return n.Kind() == schema.List || len(n.Keys()) > 0 }

func (e *Encoder) layout(n *schema.Node) *layout {
	if p := e.layouts[n]; p != nil {
		return p
	}
	p := &layout{node: n, selected: e.selection.Selects(n), withheld: e.selection.Withholds(n)}
	if n != nil {
		if parent := n.Parent(); parent != nil && !isEntry(parent) {
			p.above = e.layout(parent).elems
		}
		p.name = appendString(nil, elemName, e.selection.Spell(n))
		p.elems = appendBytes(append([]byte(nil), p.above...), pathElem, p.name)
		for _, key := range n.Keys() {
			p.keyNames = append(p.keyNames, appendString(nil, mapKey, key.Name()))
		}
	}
	path := p.elems
	if n != nil && isEntry(n) {
		path = nil
	}
	const usualRest = 8
	p.lengthBytes = protowire.SizeVarint(uint64(len(path) + usualRest))
	p.update = append([]byte{notificationUpdate<<3 | typeBytes}, make([]byte, p.lengthBytes)...)
	p.update = appendHeader(appendBytes(p.update, updatePath, path), updateVal, 0)
	e.layouts[n] = p
	return p
}

func (e *Encoder) layoutAfter(last *layout, n *schema.Node) *layout {
	if last.next == nil || last.next.node != n {
		last.next = e.layout(n)
	}
	return last.next
}

// listLayout is layout for the list of an entry, which is mostly that of the last.
func (e *Encoder) listLayout(list *schema.Node) *layout {
	if e.list == nil || e.list.node != list {
		e.list = e.layout(list)
	}
	return e.list
}

func (e *Encoder) appendPrefix(dst []byte, entry *state.Entry) []byte {
	if entry.List == nil {
		return dst
	}
	return e.appendEntries(dst, entry, e.listLayout(entry.List))
}

// appendEntries appends the elements that lead to entry, whose layout is p, from the top.
func (e *Encoder) appendEntries(dst []byte, entry *state.Entry, p *layout) []byte {
	if outer := entry.Parent.List; outer != nil {
		if p.outer == nil || p.outer.node != outer {
			p.outer = e.layout(outer)
		}
		dst = e.appendEntries(dst, entry.Parent, p.outer)
	}
	return p.appendEntry(dst, entry)
}

// appendEntry appends the elements that lead to entry from its parent.
func (p *layout) appendEntry(dst []byte, entry *state.Entry) []byte {
	pairSize := func(i int) int { return len(p.keyNames[i]) + 1 + protowire.SizeBytes(len(entry.Keys[i])) }
	size := len(p.name)
	for i := range entry.Keys {
		size += 1 + protowire.SizeBytes(pairSize(i))
	}
	dst = append(appendHeader(append(dst, p.above...), pathElem, size), p.name...)
	for i, key := range entry.Keys {
		dst = append(appendHeader(dst, elemKey, pairSize(i)), p.keyNames[i]...)
		dst = appendString(dst, mapValue, key)
	}
	return dst
}
