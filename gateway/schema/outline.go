package schema

import (
	"regexp"
	"slices"
	"sync"

	"github.com/yangbridge/yangbridge/gateway/internal/xsdregexp"
)

// Outline describes a node for which there is no module text, such as one of a lock file.
type Outline struct {
	Module, Name string
	Kind         Kind
	// Qualified spells the name with its module.
	Qualified, Config, Secret bool
	// Keys name children.
	Keys     []string
	Type     *Type
	Children []*Outline
}

// Node returns the tree of o, as a top-level node.
func (o *Outline) Node() *Node { return o.node(nil) }

func (o *Outline) node(parent *Node) *Node {
	n := newNode(&shape{
		kind: o.Kind, module: o.Module, name: o.Name, config: o.Config, typ: o.Type,
		secret: o.Secret || parent != nil && parent.secret, extras: noExtras,
	}, parent)
	if o.Qualified {
		n.spelling = o.Module + ":" + o.Name
	}
	below := new(unfolded)
	for _, child := range o.Children {
		below.children = append(below.children, child.node(n))
	}
	for _, key := range o.Keys {
		if at := slices.IndexFunc(below.children, func(c *Node) bool { return c.name == key && c.module == o.Module }); at >= 0 {
			below.children[at].keyIndex = len(below.keys)
			below.keys = append(below.keys, below.children[at])
		}
	}
	n.unfolded.Store(below)
	return n
}

// TypeOutline describes a type that is no union, in the terms of the methods of [Type].
type TypeOutline struct {
	Base           Base
	FractionDigits int
	Range          string
	// Names are the enums or bits.
	Names              []string
	Identities         []Name
	Match, InvertMatch []string
}

// NewType returns the one type, or the union of several.
func NewType(members ...TypeOutline) *Type {
	if len(members) == 1 {
		return members[0].build()
	}
	union := &Type{base: Union}
	for _, member := range members {
		union.members = append(union.members, member.build())
	}
	return union
}

func (o TypeOutline) build() *Type {
	const maxDigits = 18
	if o.Base >= Union || o.Base == Decimal64 && (o.FractionDigits < 1 || o.FractionDigits > maxDigits) {
		return &Type{base: Unresolved}
	}
	t := &Type{base: o.Base}
	switch o.Base {
	case Decimal64:
		t.digits = o.FractionDigits
	case IdentityRef:
		t.identities = new(derivation)
		t.identities.latest.Store(&derivedNames{names: slices.Clone(o.Identities)})
	case Enumeration, Bits:
		for i, name := range o.Names {
			t.items = append(t.items, Item{name, int64(i)})
		}
	}
	if bounds := t.bounds(); bounds != nil && o.Range != "" {
		t.limits, _ = bounds.restrict(o.Range, t.digits)
	}
	for i, text := range slices.Concat(o.Match, o.InvertMatch) {
		compiled := sync.OnceValues(func() (*regexp.Regexp, error) { return xsdregexp.Compile(text) })
		t.patterns = append(t.patterns, pattern{text: text, compiled: compiled, inverted: i >= len(o.Match)})
	}
	return t
}
