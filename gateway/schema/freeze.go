package schema

import (
	"cmp"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

// A shape is all that is known of a node and its subtree, but for its place.
// The uses of a grouping share their shapes, so a tree costs what its text
// does, and not what it expands to.
type shape struct {
	kind Kind

	config, presence, obsolete, secret, orderedByUser bool

	name, module, namespace, units string

	typ         *Type
	declaration Declaration
	// below holds the data children, the actions and the notifications.
	below        []*shape
	contributors []string
	// extras is never nil, and mostly noExtras.
	*extras

	// size counts the nodes of the subtree, and troubled those with a problem.
	size, troubled int32
	height         int16
	// ups is how many levels above the node its leafrefs reach, and so how much of its place it depends on.
	ups int16
}

// extras are what few nodes have.
type extras struct {
	bindings             map[string][]string
	keys                 []string
	problems, conditions []string
	variants             []Variant
}

var noExtras = &extras{}

// shapeKey is what decides the shape of a draft that nothing augments, refines or deviates.
type shapeKey struct {
	stmt                    *yangtext.Statement
	module, via             string
	state, obsolete, secret bool
}

// freeze returns the shape of a draft, or nil if the tree has no room for it.
func (b *builder) freeze(d *draft) *shape {
	if len(d.patches)+len(d.conditions)+len(d.optional)+len(d.problems) > 0 || d.stmt == nil || len(changersAbove(d)) > 0 {
		return b.newShape(d)
	}
	key := shapeKey{d.stmt, d.name.Module, strings.Join(d.origin.via, " "), d.state, d.obsolete, d.secret}
	if s := b.shapes[key]; s != nil && d.depth+int(s.height) < maxNesting {
		if !b.share(d.name.Module, int(s.size)) {
			return nil
		}
		return s
	}
	cutShort := b.cutShort
	s := b.newShape(d)
	if s.ups == 0 && b.cutShort == cutShort {
		b.shapes[key] = s
	}
	return s
}

// changersAbove returns the modules that deviate the choices and cases around d.
func changersAbove(d *draft) (modules []string) {
	for above := d.parent; above.transparent(); above = above.parent {
		modules = append(modules, above.changedBy...)
	}
	return modules
}

func (b *builder) newShape(d *draft) *shape {
	s := &shape{
		kind: kinds[d.keyword], name: d.name.Local, module: d.name.Module, namespace: b.namespace(d.name.Module),
		config: !d.state, presence: d.presence, obsolete: d.obsolete, secret: d.secret, units: d.units,
		orderedByUser: argument(d.stmt, "ordered-by") == "user",
		declaration:   b.declaration(d), extras: noExtras, size: 1,
	}
	contributors := slices.Concat([]string{s.module}, d.origin.via, d.changedBy, changersAbove(d))
	var keys []string
	switch s.kind {
	case Leaf, LeafList:
		t := b.typeOf(d)
		s.typ, s.units, s.ups = t.Type, cmp.Or(s.units, t.units), int16(min(t.ups, maxNesting))
		contributors = append(contributors, t.via...)
		for _, problem := range t.problems {
			d.addProblem(problem)
		}
	case AnyData:
	default:
		f := filling{owner: d, shape: s, seen: map[Name]bool{}}
		b.fill(&f, d)
		contributors = append(contributors, f.removers...)
		s.below, keys = slices.Clip(s.below), findKeys(d, s)
		// Leafrefs are followed in drafts of their own, so nothing needs these again.
		d.children = nil
	}
	s.contributors = b.intern(contributors)
	e := extras{keys: keys, problems: slices.Clip(d.problems), conditions: b.openConditions(d.conditions), variants: b.variantsOf(d)}
	e.bindings = bindingsIn(located{d.stmt, d.origin.scope})
	if len(e.keys)+len(e.problems)+len(e.conditions)+len(e.variants)+len(e.bindings) > 0 {
		s.extras = new(e)
	}
	if len(e.problems) > 0 {
		s.troubled++
	}
	return s
}

// filling is a shape that is receiving its children.
type filling struct {
	owner    *draft
	shape    *shape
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
			if s := b.freeze(child); s != nil {
				f.shape.add(s)
			} else {
				f.owner.addProblem(tooLarge(child.name.Module))
			}
		}
	}
}

func (s *shape) add(child *shape) {
	s.below = append(s.below, child)
	s.size, s.troubled = s.size+child.size, s.troubled+child.troubled
	s.height, s.ups = max(s.height, child.height+1), max(s.ups, child.ups-1)
}

func findKeys(d *draft, list *shape) (keys []string) {
	if list.kind != List {
		return nil
	}
	for name := range strings.FieldsSeq(argument(d.stmt, "key")) {
		local := d.origin.scope.src.qualify(name).Local
		isKey := func(s *shape) bool { return s.name == local && s.module == list.module && s.kind == Leaf }
		if slices.ContainsFunc(list.below, isKey) {
			keys = with(keys, local)
		} else {
			d.addProblem("key " + name + " is not a leaf of the list")
		}
	}
	return keys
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
