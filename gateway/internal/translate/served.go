package translate

import (
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// served is a node of the pinned schema, with where the device has it.
type served struct {
	// pinned is nil for the datastore.
	pinned   *compare.Node
	parent   *served
	children []*served

	// from is nil if the device lacks the node.
	from *origin
	// rule is the node's own, if one applies.
	rule   *mapping.Rule
	absent bool
	// lists pairs the lists around a value, or of a list itself, with the device's.
	lists   *pairing
	convert *mapping.Converter
	// findings are what still differs at the node.
	findings []compare.Finding
	// node is made when a Plan is compiled.
	node *schema.Node
}

// origin is a node of the device's, and the way to it.
type origin struct {
	node   *compare.Node
	parent *origin
	// fixed are the keys whose values a rule gives.
	fixed []keyValue
}

type keyValue struct {
	index int
	value string
}

func isList(n *compare.Node) bool { return n != nil && n.Kind == "list" }

func isValue(n *compare.Node) bool {
	return n.Kind == "leaf" || n.Kind == "leaf-list" || n.Kind == "anydata"
}

func (s *served) isKey() bool { return s.pinned.IsKeyOf(s.parent.pinned) }

// keys returns those of a list, in order.
func (s *served) keys() (keys []*served) {
	for _, name := range s.pinned.Keys {
		if at := slices.IndexFunc(s.children, func(c *served) bool { return c.isKey() && c.pinned.Name() == name }); at >= 0 {
			keys = append(keys, s.children[at])
		}
	}
	return keys
}

// mover returns the nearest rule with a from at or above the node, or nil.
func (s *served) mover() *mapping.Rule {
	for ; s != nil; s = s.parent {
		if s.rule != nil && s.rule.Moves() {
			return s.rule
		}
	}
	return nil
}

// each visits all below the node, parents first.
func (s *served) each(visit func(*served)) {
	for _, child := range s.children {
		visit(child)
		child.each(visit)
	}
}

// ruled reports whether a rule applies at or below the node.
func (s *served) ruled() bool {
	return s.rule != nil || slices.ContainsFunc(s.children, (*served).ruled)
}

// steps returns the way from the top down.
func (o *origin) steps() (steps []*origin) {
	for ; o != nil; o = o.parent {
		steps = append(steps, o)
	}
	slices.Reverse(steps)
	return steps
}

// openKeys returns the positions of those that no rule gives a value.
func (o *origin) openKeys() (open []int) {
	for i := range o.node.Keys {
		if !slices.ContainsFunc(o.fixed, func(k keyValue) bool { return k.index == i }) {
			open = append(open, i)
		}
	}
	return open
}

// isOneEntry reports whether a rule gives all the keys of a list.
func (o *origin) isOneEntry() bool { return len(o.fixed) > 0 && len(o.fixed) == len(o.node.Keys) }

func (o *origin) key(index int) *origin {
	return &origin{node: compare.Named(o.node.Children(), o.node.Module()+":"+o.node.Keys[index]), parent: o}
}

var keyEscaper = strings.NewReplacer(`\`, `\\`, `]`, `\]`)

// String is as a rule's from.
func (o *origin) String() string {
	text := o.node.Path
	if o.parent != nil {
		text = o.parent.String() + strings.TrimPrefix(text, o.parent.node.Path)
	}
	for _, key := range o.fixed {
		text += "[" + o.node.Keys[key.index] + "=" + keyEscaper.Replace(key.value) + "]"
	}
	return text
}

// within reports whether a node's path is another or lies below it.
func within(path, top string) bool {
	rest, ok := strings.CutPrefix(path, top)
	return ok && (rest == "" || rest[0] == '/')
}
