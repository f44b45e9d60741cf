// Package compare says what the difference between two schemas means to a
// reader of telemetry, under the paths that it reads.
//
// Both sides become trees of Nodes, which hold only what such a reader can
// notice. A lock file stores those trees.
package compare

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Node is a schema node as a reader sees it. The JSON names are those of the lock file.
type Node struct {
	Path string `json:"path"`
	Kind string `json:"kind"`
	// Qualified says that responses spell the name with its module.
	Qualified bool     `json:"qualified,omitempty"`
	Keys      []string `json:"keys,omitempty"`
	State     bool     `json:"state,omitempty"`
	Obsolete  bool     `json:"obsolete,omitempty"`
	// Types has one for each member of a union, like "uint8 1..5" or "decimal64/2".
	Types []string `json:"types,omitempty"`
	// Members is set where it takes more than Types to tell which member a value is of.
	Members []Member `json:"members,omitempty"`
	Units   string   `json:"units,omitempty"`
	// Names are the enums and bits.
	Names      []string `json:"names,omitempty"`
	Identities []string `json:"identities,omitempty"`
	// Via are the modules that shape the node, beside its own.
	Via      []string `json:"via,omitempty"`
	Problems []string `json:"problems,omitempty"`

	module, name string
	// source and typ are nil in a Node of a lock.
	source *schema.Node
	typ    *schema.Type
	// removers are the deviation modules that may take the node, or one above it, from a device.
	removers []string
	// alike says that the subtree is the same on the other side. Nothing below is then marked.
	alike bool
	// pending is set until the children of source have been converted.
	pending *side
	below   []*Node
}

var kindNames = map[schema.Kind]string{
	schema.Container: "container", schema.List: "list", schema.Leaf: "leaf", schema.LeafList: "leaf-list",
	schema.AnyData: "anydata", schema.Notification: "notification",
}

// convert returns nil for a node that an adopted deviation removes. The parent may be nil.
func (s *side) convert(n *schema.Node, parent *Node) *Node {
	c := &Node{
		Kind: kindNames[n.Kind()], Qualified: n.Parent() != nil && n.Spelling() != n.Name(),
		State: !n.Config(), Obsolete: n.Obsolete(), Units: n.Units(), Problems: n.Problems(),
		module: n.Module(), name: n.Name(), source: n, pending: s,
	}
	switch {
	case parent == nil:
		c.Path = n.String()
	case parent.module == c.module:
		c.Path, c.removers = parent.Path+"/"+c.name, parent.removers
	default:
		c.Path, c.removers = parent.Path+"/"+c.module+":"+c.name, parent.removers
	}
	for _, module := range n.Contributors() {
		if module != n.Module() {
			c.Via = append(c.Via, module)
		}
	}
	for _, key := range n.Keys() {
		c.Keys = append(c.Keys, key.Name())
	}
	c.setType(n.Type())
	return s.adopt(c)
}

// children converts them on first use, since most paths select little of a tree.
func (n *Node) children() []*Node {
	s := n.pending
	if s == nil {
		return n.below
	}
	n.pending = nil
	for _, child := range s.childrenOf(n.source) {
		if c := s.convert(child, n); c != nil {
			n.below = append(n.below, c)
		}
	}
	return n.below
}

func (s *side) childrenOf(n *schema.Node) []*schema.Node {
	children := n.Children()
	for _, op := range n.Operations() {
		if s.events && op.Kind() == schema.Notification {
			children = append(slices.Clip(children), op)
		}
	}
	return children
}

// walk visits nodes and all below them, parents first.
func walk(nodes []*Node, visit func(*Node)) {
	for _, n := range nodes {
		visit(n)
		walk(n.children(), visit)
	}
}

func (n *Node) isKeyOf(list *Node) bool {
	return list != nil && n.module == list.module && slices.Contains(list.Keys, n.name)
}
