package mappings

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

// node is one of a made-up schema, before or after its upgrade.
type node struct {
	name, kind string
	parent     *node
	children   []*node
	keys       []*node
	// statements are those of a leaf.
	statements string
	// values are those that a leaf takes.
	values []string

	// after is where a node of the old schema is in the new, or nil if it is gone.
	after *node
	// before is, for a key of the new schema, the old one. A key without one has a single value that counts.
	before *node
}

func (n *node) add(name, kind string) *node {
	child := &node{name: name, kind: kind, parent: n}
	n.children = append(n.children, child)
	return child
}

func (n *node) isValue() bool { return n.kind == "leaf" || n.kind == "leaf-list" }

func (n *node) isKey() bool { return slices.Contains(n.parent.keys, n) }

func (n *node) each(visit func(*node)) {
	for _, child := range n.children {
		visit(child)
		child.each(visit)
	}
}

func (n *node) yang() string {
	body := n.statements
	if n.kind == "list" {
		var names []string
		for _, key := range n.keys {
			names = append(names, key.name)
		}
		body = fmt.Sprintf("key %q; ", strings.Join(names, " "))
	}
	for _, child := range n.children {
		body += child.yang()
	}
	if n.parent == nil {
		return body
	}
	return fmt.Sprintf("%s %s { %s } ", n.kind, n.name, body)
}

// choice has the position of each old key's value.
type choice map[*node]int

// path has the keys that are chosen, and those that the upgrade has added.
func (n *node) path(keys choice) string {
	if n.parent == nil {
		return ""
	}
	path := n.parent.path(keys) + "/" + n.name
	for _, key := range slices.SortedFunc(slices.Values(n.keys), func(a, b *node) int { return strings.Compare(a.name, b.name) }) {
		at, chosen := keys[key]
		if key.before != nil {
			at, chosen = keys[key.before]
		}
		if chosen || key.values[0] == served {
			path += "[" + key.name + "=" + key.values[at] + "]"
		}
	}
	return path
}

// served is the value of a new key whose entry stands for what there was before.
const served = "main"

// form is a type, with values that mean the same in each form of its kind.
type form struct {
	statements, rule string
	values           []string
}

// kinds have the old form first.
var kinds = [][]form{
	{
		{"type uint32; units milliseconds;", "", []string{"0", "7", "4294967295"}},
		{"type int64; units nanoseconds;", "expect: {type: int64, units: ns}, scale: 1/1000000", []string{"0", "7000000", "4294967295000000"}},
		{"type decimal64 { fraction-digits 3; } units seconds;", "expect: {type: decimal64, units: seconds}, scale: 1000", []string{"0.0", "0.007", "4294967.295"}},
	},
	{
		{"type decimal64 { fraction-digits 2; }", "", []string{"-3.0", "0.0", "90.0"}},
		{"type int16;", "expect: {type: int16}", []string{"-3", "0", "90"}},
	},
	{
		{"type boolean;", "", []string{"false", "true"}},
		{"type enumeration { enum NONE; enum ALL; enum OTHER; }", "expect: {type: enumeration}, values: {NONE: false, ALL: true}", []string{"NONE", "ALL"}},
	},
	{{"type string;", "", []string{"a", "b", "c/d"}}},
	// The rest can be keys.
	{
		{"type enumeration { enum up; enum down; }", "", []string{"up", "down"}},
		{"type enumeration { enum UP; enum DOWN; }", "expect: {type: enumeration}, values: {UP: up, DOWN: down}", []string{"UP", "DOWN"}},
		{"type uint8;", "expect: {type: uint8}, values: {1: up, 2: down}", []string{"1", "2"}},
	},
	{
		{"type uint64; units bits;", "", []string{"8", "18446744073709551608"}},
		{"type uint64; units octets;", "expect: {type: uint64, units: octets}, scale: 8", []string{"1", "2305843009213693951"}},
		{"type string;", "expect: {type: string}", []string{"8", "18446744073709551608"}},
	},
	{{"type string;", "", []string{"x", "y"}}},
}

const firstKeyKind = 4

// upgrade is a schema, random changes to it, and the rules that make up for them.
type upgrade struct {
	*rand.Rand
	old, next *node
	rules     strings.Builder
	forms     map[*node][]form
	names     int
}

func (u *upgrade) oneIn(n int) bool { return u.IntN(n) == 0 }

// Names that begin with n are in the new schema only.
func (u *upgrade) name(initial string) string {
	u.names++
	return initial + strconv.Itoa(u.names)
}

func newUpgrade(seed uint64) *upgrade {
	u := &upgrade{Rand: rand.New(rand.NewPCG(seed, 0)), old: new(node), next: new(node), forms: map[*node][]form{}}
	u.grow(u.old.add("top", "container"), 3)
	u.old.after = u.next
	u.change(u.old.children[0], u.next)
	return u
}

func (u *upgrade) leaf(parent *node, kind string, forms []form) *node {
	leaf := parent.add(u.name("o"), kind)
	leaf.statements, leaf.values, u.forms[leaf] = forms[0].statements, forms[0].values, forms
	return leaf
}

func (u *upgrade) grow(parent *node, depth int) {
	for range 1 + u.IntN(3) {
		switch kind := u.IntN(6); {
		case depth > 0 && kind < 2:
			u.grow(parent.add(u.name("o"), "container"), depth-1)
		case depth > 0 && kind < 4:
			list := parent.add(u.name("o"), "list")
			for range 1 + u.IntN(2) {
				list.keys = append(list.keys, u.leaf(list, "leaf", kinds[firstKeyKind+u.IntN(len(kinds)-firstKeyKind)]))
			}
			u.grow(list, depth-1)
		case u.oneIn(5):
			u.leaf(parent, "leaf-list", kinds[u.IntN(len(kinds))])
		default:
			u.leaf(parent, "leaf", kinds[u.IntN(len(kinds))])
		}
	}
}

func (u *upgrade) rule(old *node, parts ...string) {
	parts = slices.DeleteFunc(parts, func(part string) bool { return part == "" })
	if len(parts) > 0 {
		fmt.Fprintf(&u.rules, "- {serve: /m:%s, %s}\n", old.path(nil)[1:], strings.Join(parts, ", "))
	}
}

func (u *upgrade) addedKey(list *node) {
	key := list.add(u.name("n"), "leaf")
	key.statements, key.values = "type string;", []string{served, "other"}
	list.keys = append(list.keys, key)
}

// change puts an old node into the new schema, by default under parent.
func (u *upgrade) change(old, parent *node) {
	if !old.isKey() && u.oneIn(14) {
		u.rule(old, "absent: true")
		return
	}
	name, kind, moved := old.name, old.kind, true
	switch how := u.IntN(12); {
	case how == 0:
		name = u.name("n")
	case old.isKey():
		moved = false
	case how == 1:
		parent = parent.add(u.name("n"), "container")
	case how == 2:
		parent = u.elsewhere(old, parent)
	case how == 3 && kind == "container":
		name, kind = []string{name, u.name("n")}[u.IntN(2)], "list"
	default:
		moved = false
	}
	old.after = parent.add(name, kind)
	if kind == "list" && (old.kind != "list" || u.oneIn(6)) {
		u.addedKey(old.after)
		moved = true
	}
	conversion := u.convert(old)
	for _, child := range old.children {
		if child.isKey() {
			u.changeKey(child)
		}
	}
	from := ""
	if moved {
		from = fmt.Sprintf("from: '/m:%s'", old.after.path(nil)[1:])
	}
	u.rule(old, from, conversion)
	for _, child := range old.children {
		if !child.isKey() {
			u.change(child, old.after)
		}
	}
	if !old.isValue() && u.oneIn(3) {
		extra := old.after.add(u.name("n"), "leaf")
		extra.statements, extra.values = "type string;", []string{"extra"}
	}
}

func (u *upgrade) changeKey(key *node) {
	u.change(key, key.parent.after)
	key.after.before = key
	key.parent.after.keys = append(key.parent.after.keys, key.after)
}

func (u *upgrade) convert(old *node) (rule string) {
	if !old.isValue() {
		return ""
	}
	to := u.forms[old][0]
	if u.oneIn(2) {
		to = u.forms[old][u.IntN(len(u.forms[old]))]
	}
	old.after.statements, old.after.values = to.statements, to.values
	return to.rule
}

// elsewhere returns a new container outside a node's old parent: in the same entry,
// or in another tree that has lists of its own with the same keys.
func (u *upgrade) elsewhere(old, parent *node) *node {
	var lists []*node
	for above := old.parent; above != nil; above = above.parent {
		if above.kind == "list" {
			lists = slices.Insert(lists, 0, above)
		}
	}
	switch {
	case len(lists) > 0 && u.oneIn(2):
		return lists[len(lists)-1].after.add(u.name("n"), "container")
	case u.oneIn(4):
		return parent.add(u.name("n"), "container")
	}
	at := u.next.add(u.name("n"), "container")
	for _, list := range lists {
		at = at.add(u.name("n"), "list")
		for _, key := range list.keys {
			twin := at.add(key.name, "leaf")
			twin.statements, twin.values, twin.before = key.statements, key.values, key
			at.keys = append(at.keys, twin)
		}
	}
	return at
}
