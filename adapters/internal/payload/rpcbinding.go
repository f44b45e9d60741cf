package payload

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// binding is how one element of an RPC's reply is read, by the statements of the
// module yangbridge-rpc. Bindings are made as their elements are first met. YANG
// has no recursion, so each can also hold the state of the reply being read.
type binding struct {
	// node is nil for an element that only gives values to derived leaves.
	node     *schema.Node
	children map[string]*binding
	// clashes says that several children have one name, and only namespaces tell them apart.
	clashes bool

	attribute string
	// isNumber picks a number out of the text. factors, if any, go by the unit after it.
	isNumber bool
	factors  map[string]uint64
	captures []capture
	// isDerived says that the leaf is written at the end of its entry.
	isDerived bool

	// derived has a list's keys, in order, and then its other derived leaves.
	derived []*derivedLeaf
	// taken counts the entries of a list by their keys, within the element seenIn.
	taken map[string]int
	// seenIn is the serial number of the element in which this one was last met.
	seenIn int
}

// derivedLeaf is one whose value is known only at the end of its entry.
type derivedLeaf struct {
	node        *schema.Node
	fallback    string
	hasFallback bool
	inherits    bool
	// remembered, unless nil, has earlier values by the entry's first key.
	remembered map[string]string

	text []byte
	// rank is that of the source of text, counted from 1, or 0 if there is none.
	rank int
	// inherited is the text of the entry before.
	inherited []byte
}

// capture is one source of a derived leaf.
type capture struct {
	leaf    *derivedLeaf
	rank    int
	pattern *regexp.Regexp
	// text, if set, is the value when pattern matches.
	text string
}

func first(arguments []string) string {
	if len(arguments) == 0 {
		return ""
	}
	return arguments[0]
}

func newBinding(node *schema.Node) (*binding, error) {
	b := &binding{node: node}
	if node == nil {
		return b, nil
	}
	for _, child := range node.Children() {
		b.clashes = b.clashes || child.Spelling() != child.Name()
	}
	b.attribute = first(node.Bindings("attribute"))
	if err := b.setFactors(); err != nil {
		return nil, fmt.Errorf("%s: %w", node, err)
	}
	if node.Kind() != schema.List {
		return b, nil
	}
	b.taken = map[string]int{}
	for _, key := range node.Keys() {
		if err := b.derive(key); err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
	}
	for _, leaf := range node.Children() {
		if leaf.KeyIndex() >= 0 || len(leaf.Bindings("from"))+len(leaf.Bindings("fallback"))+len(leaf.Bindings("inherit")) == 0 {
			continue
		}
		if err := b.derive(leaf); err != nil {
			return nil, fmt.Errorf("%s: %w", leaf, err)
		}
	}
	return b, nil
}

func (b *binding) setFactors() error {
	arguments := b.node.Bindings("number")
	b.isNumber = len(arguments) > 0
	for pair := range strings.FieldsSeq(first(arguments)) {
		unit, text, _ := strings.Cut(pair, "=")
		factor, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return fmt.Errorf("rpc:number has %q, and not UNIT=FACTOR with a whole number", pair)
		}
		if b.factors == nil {
			b.factors = map[string]uint64{}
		}
		b.factors[strings.ToLower(unit)] = factor
	}
	return nil
}

// derive makes a leaf of the list b take its value from captures.
func (b *binding) derive(node *schema.Node) error {
	fallback := node.Bindings("fallback")
	leaf := &derivedLeaf{node: node, fallback: first(fallback), hasFallback: len(fallback) > 0, inherits: len(node.Bindings("inherit")) > 0}
	if len(node.Bindings("remember")) > 0 {
		leaf.remembered = map[string]string{}
	}
	b.derived = append(b.derived, leaf)
	own, err := b.descend(node.Name())
	if err != nil {
		return err
	}
	own.isDerived = true
	sources := node.Bindings("from")
	if len(sources) == 0 {
		sources = []string{node.Name()}
	}
	for i, text := range sources {
		if err := b.addCapture(capture{leaf: leaf, rank: i + 1}, strings.Fields(text)); err != nil {
			return fmt.Errorf("rpc:from %q: %w", text, err)
		}
	}
	return nil
}

func (b *binding) addCapture(c capture, fields []string) (err error) {
	if len(fields) == 0 || len(fields) > 3 {
		return fmt.Errorf("it has %d parts, and not 1 to 3", len(fields))
	}
	if len(fields) > 1 {
		c.pattern, err = regexp.Compile(fields[1])
		if err != nil {
			return err
		}
	}
	if len(fields) > 2 {
		c.text = fields[2]
	}
	element, err := b.descend(fields[0])
	if err != nil {
		return err
	}
	element.captures = append(element.captures, c)
	return nil
}

// descend returns the binding at a path of names, whether or not the schema has nodes there.
func (b *binding) descend(path string) (_ *binding, err error) {
	for name := range strings.SplitSeq(path, "/") {
		child := b.children[name]
		if child == nil {
			child, err = b.add(name)
			if err != nil {
				return nil, err
			}
		}
		b = child
	}
	return b, nil
}

// child returns nil for an element that is of no use.
func (b *binding) child(name []byte) (*binding, error) {
	if child := b.children[string(name)]; child != nil || b.node == nil || b.node.Member(name) == nil {
		return child, nil
	}
	return b.add(string(name))
}

func (b *binding) add(name string) (*binding, error) {
	var node *schema.Node
	if b.node != nil {
		node = b.node.Member([]byte(name))
	}
	child, err := newBinding(node)
	if err != nil {
		return nil, err
	}
	if b.children == nil {
		b.children = map[string]*binding{}
	}
	b.children[name] = child
	return child, nil
}
