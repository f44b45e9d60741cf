package translate

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// route is how the values of one node of the device's become those of one pinned node.
// A route, like a hop and a pinnedNode, does not change once its Plan is compiled.
type route struct {
	from *schema.Node
	to   *pinnedNode
	// hop is nil outside all lists.
	hop *hop
	// convert is nil for values that go out as they are. merges says that it may give two the same result.
	convert *mapping.Converter
	merges  bool
	// counted says that a client gets the values, so that the loss of one counts.
	counted bool
}

// hop is a pairing, for the data. Equal hops are the same pointer.
type hop struct {
	parent *hop
	from   *schema.Node
	fixed  []keyValue
	// to is nil where a rule selects one entry.
	to   *pinnedNode
	keys []pairedKey
	// sameKeys says that an entry's keys need no translating.
	sameKeys bool
	// borrowed says that the key leaves come from another list of the device's, which may lack the entry.
	borrowed bool
}

// pinnedNode is what deletes need to know of a node of the pinned schema.
type pinnedNode struct {
	node   *schema.Node
	parent *pinnedNode
	// from is nil for a node whose parts come from different places.
	from *schema.Node
	// routes are those to the node and to all below it.
	routes []*route
}

// router makes the routes of a Plan.
type router struct {
	nodes map[*served]*pinnedNode
	hops  map[*pairing]*hop
}

func (r router) node(s *served) *pinnedNode {
	if s == nil || s.pinned == nil {
		return nil
	}
	if r.nodes[s] == nil {
		n := &pinnedNode{node: s.node, parent: r.node(s.parent)}
		if s.from != nil {
			n.from = s.from.node.Source()
		}
		r.nodes[s] = n
	}
	return r.nodes[s]
}

func (r router) hop(p *pairing) *hop {
	if p == nil {
		return nil
	}
	if r.hops[p] == nil {
		h := &hop{parent: r.hop(p.parent), from: p.device.node.Source(), fixed: p.device.fixed, to: r.node(p.list), keys: slices.Clone(p.keys)}
		h.sameKeys, h.borrowed = len(h.fixed) == 0, p.list != nil && p.list.lists != p
		for i := range h.keys {
			key := &h.keys[i]
			if !key.converts() {
				key.convert = nil
			}
			h.sameKeys = h.sameKeys && key.index == i && key.convert == nil
		}
		r.hops[p] = h
	}
	return r.hops[p]
}

// converts reports whether the text of the key may change.
func (k pairedKey) converts() bool { return k.rule != nil && k.rule.Expect != nil }

func (r router) route(s *served, counted bool) *route {
	made := &route{from: s.from.node.Source(), to: r.node(s), hop: r.hop(s.lists), convert: s.convert, counted: counted}
	made.merges = s.convert != nil && s.convert.Merges()
	for n := made.to; n != nil; n = n.parent {
		n.routes = append(n.routes, made)
	}
	return made
}
