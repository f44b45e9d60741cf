package schema

import (
	"cmp"
	"slices"
	"strings"
)

// freeze turns a draft and all below it into Nodes.
func (b *builder) freeze(d *draft, parent *Node) *Node {
	n := &Node{
		kind: kinds[d.keyword], parent: parent, keyIndex: -1,
		name: d.name.Local, spelling: d.name.Local,
		module: d.name.Module, namespace: b.namespace(d.name.Module),
		config: !d.state, presence: d.presence, obsolete: d.obsolete, secret: d.secret, units: d.units,
		orderedByUser: argument(d.stmt, "ordered-by") == "user",
	}
	contributors := slices.Concat([]string{n.module}, d.origin.via, d.changedBy)
	for above := d.parent; above.transparent(); above = above.parent {
		contributors = append(contributors, above.changedBy...)
	}
	switch n.kind {
	case Leaf, LeafList:
		t := b.typeOf(d)
		n.typ, n.units = t.Type, cmp.Or(n.units, t.units)
		contributors = append(contributors, t.via...)
		for _, problem := range t.problems {
			d.addProblem(problem)
		}
	case AnyData:
	default:
		f := filling{owner: d, node: n, seen: map[Name]bool{}}
		b.fill(&f, d)
		contributors = append(contributors, f.removers...)
		n.children, n.operations = slices.Clip(n.children), slices.Clip(n.operations)
		n.members = nameSiblings(n.module, n.children)
		nameSiblings(n.module, n.operations)
		findKeys(d, n)
	}
	n.conditions, n.variants = b.openConditions(d.conditions), b.variantsOf(d)
	n.declaration = b.declaration(d.origin.scope.src)
	n.contributors = b.intern(contributors)
	n.problems = slices.Clip(d.problems)
	if len(n.problems) > 0 {
		b.problems = append(b.problems, n.String()+": "+n.problems[0])
	}
	return n
}

// filling is a node that is receiving its children.
type filling struct {
	owner    *draft
	node     *Node
	seen     map[Name]bool
	removers []string // modules that deviate a child away
}

// fill freezes the children of d, which is f.owner or a choice or case in it.
func (b *builder) fill(f *filling, d *draft) {
	for _, child := range b.expand(d) {
		switch {
		case b.removed(child):
			if child.removedBy != "" {
				f.removers = with(f.removers, child.removedBy)
			}
		case child.transparent():
			b.fill(f, child)
			for _, problem := range child.problems {
				f.owner.addProblem(problem)
			}
		case f.seen[child.name]:
			f.owner.addProblem(child.name.qualified() + " is defined twice; the first is used")
		default:
			f.seen[child.name] = true
			if n := b.freeze(child, f.node); n.kind == RPC || n.kind == Notification {
				f.node.operations = append(f.node.operations, n)
			} else {
				f.node.children = append(f.node.children, n)
			}
		}
	}
}

// nameSiblings settles the spelling of siblings under a node of the module
// home, and returns them by every name that they answer to.
func nameSiblings(home string, siblings []*Node) map[string]*Node {
	if len(siblings) == 0 {
		return nil
	}
	count := make(map[string]int, len(siblings))
	for _, n := range siblings {
		count[n.name]++
	}
	members := make(map[string]*Node, 2*len(siblings))
	for _, n := range siblings {
		qualified := n.module + ":" + n.name
		if count[n.name] > 1 && n.module != home {
			n.spelling = qualified
		}
		members[n.spelling] = n
		members[qualified] = n
	}
	return members
}

func findKeys(d *draft, list *Node) {
	if list.kind != List {
		return
	}
	for name := range strings.FieldsSeq(argument(d.stmt, "key")) {
		switch key := list.Child(list.module, d.origin.scope.src.qualify(name).Local); {
		case key == nil || key.kind != Leaf:
			d.addProblem("key " + name + " is not a leaf of the list")
		case key.keyIndex < 0:
			key.keyIndex = len(list.keys)
			list.keys = append(list.keys, key)
		}
	}
	list.keys = slices.Clip(list.keys)
}

func (b *builder) namespace(module string) string {
	m, _ := b.module(module)
	if src := b.found[ref{module, m.Revision}].src; m.Namespace == "" && src != nil {
		return src.namespace
	}
	return m.Namespace
}

// intern sorts modules in place and returns the one shared copy of that set.
func (b *builder) intern(modules []string) []string {
	slices.Sort(modules)
	modules = slices.Compact(modules)
	key := strings.Join(modules, " ")
	if b.interned[key] == nil {
		b.interned[key] = slices.Clip(slices.Clone(modules))
	}
	return b.interned[key]
}
