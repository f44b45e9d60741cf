package compare

import (
	"slices"
	"strconv"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Name returns the node's name without a module.
func (n *Node) Name() string { return n.name }

// Module returns the module in whose namespace the node is.
func (n *Node) Module() string { return n.module }

// Source returns nil for a node of a lock.
func (n *Node) Source() *schema.Node { return n.source }

// Children returns those of a Set, or those that a lock holds.
func (n *Node) Children() []*Node { return n.children() }

// IsKeyOf reports whether the node, a child of list, is one of its keys.
func (n *Node) IsKeyOf(list *Node) bool { return n.isKeyOf(list) }

// Named returns the one of some siblings that a path element names, or nil.
func Named(siblings []*Node, elem string) *Node {
	var found *Node
	for _, n := range siblings {
		if !matches(elem, n, siblings) {
			continue
		}
		if found != nil {
			return nil
		}
		found = n
	}
	return found
}

// Outline returns that of the node without its children.
func (n *Node) Outline() *schema.Outline {
	o := &schema.Outline{
		Module: n.module, Name: n.name, Qualified: n.Qualified, Config: !n.State, Keys: n.Keys,
		Secret: n.source != nil && n.source.Secret(), Type: n.Type(),
	}
	for kind, name := range kindNames {
		if name == n.Kind {
			o.Kind = kind
		}
	}
	return o
}

// Type returns nil for a node that is no leaf or leaf-list. That of a lock has only what a lock file holds.
func (n *Node) Type() *schema.Type {
	if n.typ != nil || n.Kind != kindNames[schema.Leaf] && n.Kind != kindNames[schema.LeafList] {
		return n.typ
	}
	var identities []schema.Name
	for _, identity := range n.Identities {
		identities = append(identities, schema.Name{Module: moduleOf(identity), Local: localName(identity)})
	}
	var outlines []schema.TypeOutline
	for _, m := range n.members(nil) {
		name, digits, _ := strings.Cut(m.base(), "/")
		o := schema.TypeOutline{Names: m.Names, Identities: identities, Match: m.Match, InvertMatch: m.InvertMatch}
		_, o.Range, _ = strings.Cut(m.Type, " ")
		o.FractionDigits, _ = strconv.Atoi(digits)
		for base := range schema.Union {
			if base.String() == name {
				o.Base = base
			}
		}
		outlines = append(outlines, o)
	}
	return schema.NewType(outlines...)
}

// AboutValues reports whether a finding is one that converting the leaf's values can make up for.
func (f Finding) AboutValues() bool {
	subject, _, _ := strings.Cut(f.Kind, "-")
	return slices.Contains([]string{"type", "range", "fraction", "units", "enum", "identity"}, subject)
}
