package schema

import "sync/atomic"

// Kind tells the sorts of [Node] apart.
type Kind uint8

// The kinds of node.
const (
	Container Kind = iota
	List
	Leaf
	LeafList
	AnyData // also anyxml
	RPC     // also action
	Notification
	Opaque // see NewOpaque
)

// Node is a resolved schema node. Choices and cases are flattened away.
// Nodes are immutable, and callers must not change the slices that they return.
type Node struct {
	*shape
	parent   *Node
	spelling string
	keyIndex int

	unfolded atomic.Pointer[unfolded]
	members  atomic.Pointer[map[string]*Node]
}

func newNode(s *shape, parent *Node) *Node {
	return &Node{shape: s, parent: parent, spelling: s.name, keyIndex: -1}
}

// NewOpaque returns a node for a path element that a device named but the
// schema lacks. Its keys are string leaves and its only children. It is not
// added to the children of parent, which may be nil.
func NewOpaque(parent *Node, module, name string, keys []string) *Node {
	s := &shape{kind: Opaque, module: module, name: name, extras: noExtras}
	s.secret = parent != nil && parent.secret
	if parent != nil && parent.module == module {
		s.namespace = parent.namespace
	}
	if module != "" {
		s.contributors = []string{module}
	}
	n, nodes := newNode(s, parent), make([]*Node, len(keys))
	for i, key := range keys {
		leaf := *s
		leaf.kind, leaf.name, leaf.typ = Leaf, key, &Type{base: String}
		nodes[i] = newNode(&leaf, n)
		nodes[i].keyIndex = i
	}
	n.unfolded.Store(&unfolded{children: nodes, keys: nodes})
	return n
}

// Shape stands for all that a node and its subtree are, but for their place.
type Shape struct{ shape *shape }

// Shape is equal for many of the nodes that come from one grouping. A tree can
// expand to millions of nodes, which are made only when asked for: a walk that
// enters each Shape once costs no more than the text of the modules.
func (n *Node) Shape() Shape { return Shape{n.shape} }

// Kind returns the sort of node.
func (n *Node) Kind() Kind { return n.kind }

// Name returns the node's name without a module.
func (n *Node) Name() string { return n.name }

// Module returns the module in whose namespace the node is.
func (n *Node) Module() string { return n.module }

// Namespace returns the XML namespace of the node's module.
func (n *Node) Namespace() string { return n.namespace }

// Parent returns nil at the top.
func (n *Node) Parent() *Node { return n.parent }

// Children returns the data children in schema order. An RPC has the
// containers input and output.
func (n *Node) Children() []*Node { return n.unfold().children }

// Operations returns the actions and notifications nested directly in the node.
func (n *Node) Operations() []*Node { return n.unfold().operations }

// Child returns a data child, or nil. An empty module asks for the child whose
// [Node.Spelling] is name.
func (n *Node) Child(module, name string) *Node {
	if child := n.byName()[name]; module == "" || child != nil && child.module == module {
		return child
	}
	return n.byName()[module+":"+name]
}

// Member returns the data child that key names, or nil, in one map lookup and
// without allocating. The key is "module:name" or "name". A bare name gives the
// child from the node's own module, else the only child of that name.
func (n *Node) Member(key []byte) *Node { return n.byName()[string(key)] }

// Spelling returns the node's name in paths. That is the bare name, but
// "module:name" where a sibling has the same name and the node is not from its
// parent's module.
func (n *Node) Spelling() string { return n.spelling }

// Keys returns the keys of a list, in order.
func (n *Node) Keys() []*Node { return n.unfold().keys }

// KeyIndex returns the node's position in its parent's Keys, or -1.
func (n *Node) KeyIndex() int { return n.keyIndex }

// Config reports whether the node is configuration. Nothing in an RPC or a
// notification is.
func (n *Node) Config() bool { return n.config }

// Presence reports whether the node is a presence container.
func (n *Node) Presence() bool { return n.presence }

// Obsolete reports whether the node, or something around it, has status obsolete.
func (n *Node) Obsolete() bool { return n.obsolete }

// Secret reports whether nacm:default-deny-all marks the node or something
// around it: an ancestor, choice, case, grouping, uses, augment, refine or deviation.
func (n *Node) Secret() bool { return n.secret }

// Units returns the units of a leaf or leaf-list, or else of its typedef.
func (n *Node) Units() string { return n.units }

// Type returns the type of a leaf or leaf-list, and nil for other nodes.
func (n *Node) Type() *Type { return n.typ }

// Contributors returns, sorted, the modules that shape the node itself: its
// own, those whose groupings, augments, typedefs, leafref targets, base
// identities or deviations it came through, and those that deviate a child away.
func (n *Node) Contributors() []string { return n.contributors }

// Declaration returns where the node's statement is written.
func (n *Node) Declaration() Declaration { return n.declaration }

// Variants returns, in a Set from [Set.WithVariants], what each deviation module
// would make of the node. They are sorted by module.
func (n *Node) Variants() []Variant { return n.variants }

// Conditions returns, in a Set from [Set.WithVariants], the if-feature
// expressions between the node and its parent that no library settles.
func (n *Node) Conditions() []string { return n.conditions }

// Problems returns what could not be resolved at the node. A top-level node
// also names unreadable modules that may have changed its tree.
func (n *Node) Problems() []string { return n.problems }

// String returns the node's path, with the module wherever it changes:
// /mod:a/b/other:c.
func (n *Node) String() string {
	above, module := "", ""
	if n.parent != nil {
		above, module = n.parent.String(), n.parent.module
	}
	if n.module == module || n.module == "" {
		return above + "/" + n.name
	}
	return above + "/" + n.module + ":" + n.name
}
