package tree

import (
	"cmp"
	"slices"
)

// Op is an operation of edit-config or of a YANG Patch.
type Op string

// The operations. None only leads to the nodes below it.
const (
	Merge   Op = "merge"
	Replace Op = "replace"
	Create  Op = "create"
	Delete  Op = "delete"
	Remove  Op = "remove"
	None    Op = "none"
)

func (op Op) removes() bool { return op == Delete || op == Remove }

// Apply returns n as changed by the children of edit. Those that name no
// operation take op. On an error nothing has changed.
func (n *Node) Apply(edit *Node, op Op) (*Node, error) {
	out := n.With(slices.Clone(n.Children))
	for _, e := range edit.Body() {
		if err := out.apply(e, cmp.Or(e.Op, op)); err != nil {
			return nil, err
		}
	}
	out.sort()
	return out, nil
}

func (n *Node) apply(edit *Node, op Op) error {
	// An edit that waited in the candidate may be older than the schema.
	d := n.Def.Child(edit.Def.Module, edit.Def.Name)
	if d == nil {
		return Unknown(n.Def, edit.Def.Module, edit.Def.Name)
	}
	// A container without presence is there whenever it is needed.
	implied := d.Kind == Container && !d.Presence
	i := n.index(edit)
	switch {
	case i >= 0 && op == Create:
		return Errorf("data-exists", "%s exists already", PathOf([]*Node{edit}))
	case i < 0 && (op == Delete || op == None && !implied):
		return Errorf("data-missing", "%s does not exist", PathOf([]*Node{edit}))
	case op == None && (edit.IsLeaf() || d.Kind == Anydata):
		return nil
	}

	var old, next *Node
	if i >= 0 {
		old = n.Children[i]
	}
	if !op.removes() {
		var err error
		next, err = edited(old, edit, d, op)
		if err != nil {
			return err
		}
	}
	switch {
	case next == nil || implied && len(next.Children) == 0:
		n.Children = slices.DeleteFunc(n.Children, func(c *Node) bool { return c == old })
	case old != nil:
		n.Children[i] = next
	default:
		n.Children = append(slices.DeleteFunc(n.Children, next.excludes), next)
	}
	return nil
}

// edited returns what takes the place of old, which may be nil.
func edited(old, edit *Node, d *Def, op Op) (*Node, error) {
	switch {
	case edit.IsLeaf():
		return d.New(edit.Text)
	case d.Kind == Anydata:
		return &Node{Def: d, Children: edit.Children}, nil
	case old != nil && op != Replace:
		return old.Apply(edit, op)
	}
	fresh := &Node{Def: d}
	for i, k := range edit.Keys() {
		fresh.Children = append(fresh.Children, &Node{Def: d.Children[i], Text: k.Text})
	}
	if old != nil {
		// Configuration cannot replace state.
		for _, c := range old.Body() {
			if c.Def.State {
				fresh.Children = append(fresh.Children, c)
			}
		}
	}
	return fresh.Apply(edit, op)
}
