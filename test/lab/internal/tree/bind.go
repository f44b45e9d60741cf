package tree

import (
	"slices"
	"strings"
)

// Bind reads e as an instance of d and refuses whatever d does not allow.
// Mandatory nodes are left to Complete, since an edit may omit them.
func Bind(e *Element, d *Def) (*Node, error) {
	attr, _ := e.Attr("ietf-netconf", "operation")
	op := Op(attr)
	_, bare := e.Attr("", "operation")
	if bare || !slices.Contains([]Op{"", Merge, Replace, Create, Delete, Remove}, op) {
		return nil, Errorf("bad-attribute", "the operation on %s is unknown or not in the NETCONF namespace", d.Name).
			Detail("bad-attribute", "operation").Detail("bad-element", d.Name)
	}
	n := &Node{Def: d}
	var err error
	switch {
	case d.Kind == Anydata:
		n.Source, n.Children = e, untyped(e.Children)
	case d.Kind == Leaf && (op == Delete || op == Remove):
		// The value of a leaf that is going away does not matter.
	case n.IsLeaf():
		n, err = bindLeaf(e, d)
	default:
		err = n.bindChildren(e)
	}
	if err != nil {
		return nil, err
	}
	n.Op = op
	return n, nil
}

func bindLeaf(e *Element, d *Def) (*Node, error) {
	if len(e.Children) > 0 {
		return nil, Unknown(d, e.Children[0].Module, e.Children[0].Name)
	}
	switch d.Type.Base {
	case String:
		return d.New(e.Text)
	case Identity:
		text, ok := e.identity()
		if !ok {
			return nil, Errorf("invalid-value", "the prefix of %q is not declared", e.Text).Detail("bad-element", d.Name)
		}
		return d.New(text)
	case XPath:
		paths, err := ParseXPath(e.Text, e)
		return &Node{Def: d, Text: paths.String()}, err
	default:
		return d.New(strings.TrimSpace(e.Text))
	}
}

func (n *Node) bindChildren(e *Element) error {
	if strings.TrimSpace(e.Text) != "" {
		return Errorf("bad-element", "%s holds no text", e.Name).Detail("bad-element", e.Name)
	}
	for _, ce := range e.Children {
		d := n.Def.Child(ce.Module, ce.Name)
		if d == nil || ce.Module == "" {
			return Unknown(n.Def, ce.Module, ce.Name)
		}
		c, err := Bind(ce, d)
		if err != nil {
			return err
		}
		if n.index(c) >= 0 || slices.ContainsFunc(n.Children, c.excludes) {
			return Errorf("bad-element", "%s repeats or excludes a sibling", d.Name).Detail("bad-element", d.Name)
		}
		n.Children = append(n.Children, c)
	}
	n.sort()
	for i, key := range n.Def.Children[:n.Def.Keys] {
		if i >= len(n.Children) || n.Children[i].Def != key {
			return Missing(key.Name)
		}
	}
	return nil
}

// excludes reports whether n and other are different cases of one choice.
func (n *Node) excludes(other *Node) bool {
	return n.Def.Choice != "" && n.Def.Choice == other.Def.Choice && n.Def.Name != other.Def.Name &&
		!n.Op.removes() && !other.Op.removes()
}

// sort puts the children in schema order, which has keys first.
func (n *Node) sort() {
	slices.SortStableFunc(n.Children, func(a, b *Node) int {
		return slices.Index(n.Def.Children, a.Def) - slices.Index(n.Def.Children, b.Def)
	})
}

// untyped converts XML that has no schema, such as a subtree filter.
func untyped(elements []*Element) []*Node {
	var nodes []*Node
	for _, e := range elements {
		m, text := Module(e.Module), strings.TrimSpace(e.Text)
		identity, declared := e.identity()
		switch {
		case text == "" || len(e.Children) > 0:
			nodes = append(nodes, m.Container(e.Name, untyped(e.Children)...))
		case declared && strings.Contains(text, ":"):
			nodes = append(nodes, m.Leaf(e.Name, Identity, identity))
		default:
			nodes = append(nodes, m.String(e.Name, text))
		}
	}
	return nodes
}

// Complete checks that no mandatory node is missing at or below n.
func (n *Node) Complete() error {
	for _, d := range n.Def.Children {
		if d.Mandatory && n.Child(d.Name) == nil {
			return Missing(d.Name)
		}
	}
	for _, c := range n.Children {
		if err := c.Complete(); err != nil {
			return err
		}
	}
	return nil
}
