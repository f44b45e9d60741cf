package schema

import "slices"

// unfolded is the Nodes directly below one. They are made from its shape on first use.
type unfolded struct {
	children, operations, keys []*Node
}

var nothingBelow = &unfolded{}

func (n *Node) unfold() *unfolded {
	if u := n.unfolded.Load(); u != nil {
		return u
	}
	return n.unfoldFirst()
}

func (n *Node) unfoldFirst() *unfolded {
	if len(n.below) == 0 {
		return nothingBelow
	}
	u, nodes := &unfolded{children: make([]*Node, 0, len(n.below))}, make([]Node, len(n.below))
	if len(n.keys) > 0 {
		u.keys = make([]*Node, len(n.keys))
	}
	for i, s := range n.below {
		child := &nodes[i]
		child.shape, child.parent, child.spelling, child.keyIndex = s, n, s.name, -1
		if s.kind == RPC || s.kind == Notification {
			u.operations = append(u.operations, child)
			continue
		}
		u.children = append(u.children, child)
		if k := slices.Index(n.keys, s.name); k >= 0 && s.module == n.module {
			u.keys[k], child.keyIndex = child, k
		}
	}
	u.children, u.operations = slices.Clip(u.children), slices.Clip(u.operations)
	spellSiblings(n.module, u.children)
	spellSiblings(n.module, u.operations)
	// Nodes are compared by address, so all callers must get the same ones.
	n.unfolded.CompareAndSwap(nil, u)
	return n.unfolded.Load()
}

// spellSiblings settles the spelling of siblings under a node of the module home.
func spellSiblings(home string, siblings []*Node) {
	if !slices.ContainsFunc(siblings, func(n *Node) bool { return n.module != home }) {
		return
	}
	count := make(map[string]int, len(siblings))
	for _, n := range siblings {
		count[n.name]++
	}
	for _, n := range siblings {
		if count[n.name] > 1 && n.module != home {
			n.spelling = n.module + ":" + n.name
		}
	}
}

// byName returns the data children by every name that they answer to.
func (n *Node) byName() map[string]*Node {
	if members := n.members.Load(); members != nil {
		return *members
	}
	return n.indexChildren()
}

func (n *Node) indexChildren() map[string]*Node {
	children := n.Children()
	if len(children) == 0 {
		return nil
	}
	members := make(map[string]*Node, 2*len(children))
	for _, child := range children {
		members[child.spelling] = child
		members[child.module+":"+child.name] = child
	}
	n.members.Store(&members)
	return members
}

// firstProblem returns one of the subtree, which must have some, after its path.
func (n *Node) firstProblem() string {
	for len(n.problems) == 0 {
		below := slices.Concat(n.Children(), n.Operations())
		n = below[slices.IndexFunc(below, func(child *Node) bool { return child.troubled > 0 })]
	}
	return n.String() + ": " + n.problems[0]
}
