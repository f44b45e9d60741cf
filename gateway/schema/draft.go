package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

// maxProblems bounds the problems recorded at one node.
const maxProblems = 32

// A draft is a schema node under construction; choices and cases are drafts
// too. Its children are made on demand, so following a leafref into another
// tree costs only the nodes along the way.
type draft struct {
	keyword string
	name    Name
	stmt    *yangtext.Statement // nil for an implicit case, input or output
	origin  origin
	parent  *draft
	depth   int
	patches []*patch // aimed at it or below it
	overlay *overlay // only on the root, which stands for a module

	expanded bool
	children []*draft
	index    map[Name]*draft

	settled bool
	properties
	typing   *typing
	problems []string
}

// origin is how a statement came to be where it is.
type origin struct {
	module     string // whose namespace the nodes take
	scope      *scope
	via        []string   // modules of the groupings and augments passed
	groupings  *expansion // being expanded
	local      []*patch   // from the enclosing uses statements, innermost first
	disabled   bool       // by a feature of one of those, or of the augment
	obsolete   bool
	conditions []condition
	secret     bool // by a mark on one of those, on its grouping, or on the augment
}

// expansion is a stack of groupings.
type expansion struct {
	grouping *yangtext.Statement
	outer    *expansion
}

// admits reports whether expanding grouping here is sure to end.
func (e *expansion) admits(grouping *yangtext.Statement) bool {
	depth := 0
	for ; e != nil && e.grouping != grouping; e = e.outer {
		depth++
	}
	return e == nil && depth < maxNesting
}

func (d *draft) addProblem(problem string) {
	if len(d.problems) < maxProblems && !slices.Contains(d.problems, problem) {
		d.problems = append(d.problems, problem)
	}
}

// transparent reports whether data skips this level.
func (d *draft) transparent() bool { return d.keyword == "choice" || d.keyword == "case" }

// with adds to a list of modules without disturbing others who hold it.
func with(modules []string, more ...string) []string {
	for _, m := range more {
		if !slices.Contains(modules, m) {
			modules = append(slices.Clip(modules), m)
		}
	}
	return modules
}

// root returns the draft whose children are a module's top-level nodes. Only
// the given modules augment it; nil means all that do.
func (b *builder) root(module string, augmenters []string) *draft {
	key := module + " " + strings.Join(augmenters, " ")
	if b.overlaid[key] == nil {
		b.overlaid[key] = &draft{keyword: "module", name: Name{Module: module}, overlay: newOverlay(augmenters), settled: true}
	}
	return b.overlaid[key]
}

// expand returns the children of d, including those that features and
// deviations remove, since other statements may still refer to them.
func (b *builder) expand(d *draft) []*draft {
	if d.expanded {
		return d.children
	}
	d.expanded = true
	switch {
	case d.overlay != nil:
		for _, file := range b.unit(b.ref(d.name.Module)).files {
			b.addAll(d, file.Statement, origin{module: d.name.Module, scope: file.scope})
		}
		return d.children
	case d.depth >= maxNesting:
		b.cutShort++
		d.addProblem("the tree is nested too deeply")
		return nil
	case d.depth == 1:
		b.gatherAugments(d)
	}
	inner := origin{module: d.name.Module, scope: d.origin.scope, via: d.origin.via, groupings: d.origin.groupings}
	if kinds[d.keyword] == RPC {
		for _, part := range []string{"input", "output"} {
			b.add(d, part, part, substatement(d.stmt, part), inner.inside(d.stmt))
		}
	} else if d.stmt != nil {
		b.addAll(d, d.stmt, inner.inside(d.stmt))
	}
	for _, p := range d.patches {
		for _, a := range p.augments {
			b.addAll(d, a.stmt, b.conditioned(d, a.origin, a.stmt).inside(a.stmt))
		}
	}
	for _, p := range d.patches {
		b.reportStrays(d, p, d.children)
	}
	return d.children
}

func (o origin) inside(block *yangtext.Statement) origin {
	o.scope = o.scope.enter(block)
	return o
}

// conditioned adds the features, status and NACM mark of a uses or augment to o.
func (b *builder) conditioned(d *draft, o origin, st *yangtext.Statement) origin {
	if more := conditionsOf(o.scope.src, st, d.addProblem); len(more) > 0 {
		o.conditions = slices.Concat(o.conditions, more)
		o.disabled = !b.allows(o.conditions)
	}
	o.obsolete = o.obsolete || argument(st, "status") == "obsolete"
	o.secret = o.secret || markedSecret(located{st, o.scope})
	return o
}

// addAll adds the nodes that a block defines to parent.
func (b *builder) addAll(parent *draft, block *yangtext.Statement, o origin) {
	for _, st := range block.SubStatements() {
		switch {
		case st.Keyword == "uses":
			b.use(parent, st, o)
		case !definesNode(st.Keyword) || st.Keyword == "input" || st.Keyword == "output":
		case st.Argument == "" || strings.Contains(st.Argument, ":"):
			parent.addProblem(fmt.Sprintf("%s %q has an invalid name", st.Keyword, st.Argument))
		case parent.keyword == "choice" && st.Keyword != "case":
			b.addShorthand(parent, st, o)
		default:
			b.add(parent, st.Keyword, st.Argument, st, o)
		}
	}
}

// addShorthand wraps a node in the case that schema paths expect around it.
func (b *builder) addShorthand(choice *draft, st *yangtext.Statement, o origin) {
	if c := b.add(choice, "case", st.Argument, nil, o); c != nil {
		o.local = nil
		b.add(c, st.Keyword, st.Argument, st, o)
	}
}

func (b *builder) add(parent *draft, keyword, local string, st *yangtext.Statement, o origin) *draft {
	if !b.spend(o.module) {
		parent.addProblem(tooLarge(o.module))
		return nil
	}
	d := &draft{keyword: keyword, name: Name{o.module, local}, stmt: st, origin: o, parent: parent, depth: parent.depth + 1}
	for _, enclosing := range [][]*patch{o.local, parent.patches} {
		for _, p := range enclosing {
			if next := p.next[d.name]; next != nil {
				d.patches = append(d.patches, next)
			}
		}
	}
	if parent.overlay != nil {
		d.patches = append(d.patches, parent.overlay.patches.at(d.name))
	}
	parent.children = append(parent.children, d)
	return d
}

func tooLarge(module string) string {
	return fmt.Sprintf("%s expands to too many nodes; the rest are left out", module)
}

func (b *builder) use(parent *draft, uses *yangtext.Statement, o origin) {
	if !b.spend(o.module) {
		parent.addProblem(tooLarge(o.module))
		return
	}
	inner := b.conditioned(parent, o, uses)
	grouping, err := b.definition("grouping", located{uses, o.scope})
	if err == nil && !o.groupings.admits(grouping.Statement) {
		b.cutShort++
		err = fmt.Errorf("grouping %s uses itself or is nested too deeply", uses.Argument)
	}
	if err != nil {
		if !inner.disabled {
			parent.addProblem(err.Error())
		}
		return
	}
	inner.scope = grouping.scope.enter(grouping.Statement)
	inner.secret = inner.secret || markedSecret(grouping)
	inner.via = with(o.via, grouping.scope.src.module)
	inner.groupings = &expansion{grouping.Statement, o.groupings}
	p := localPatch(uses, o)
	if p != nil {
		inner.local = append([]*patch{p}, o.local...)
	}
	before := len(parent.children)
	b.addAll(parent, grouping.Statement, inner)
	if p != nil && !inner.disabled {
		b.reportStrays(parent, p, parent.children[before:])
	}
}

// index returns the children of d by name, looking through choices and cases.
func (b *builder) index(d *draft) map[Name]*draft {
	if d.index == nil {
		d.index = map[Name]*draft{}
		b.fillIndex(d.index, d)
	}
	return d.index
}

func (b *builder) fillIndex(index map[Name]*draft, d *draft) {
	for _, child := range b.expand(d) {
		if child.transparent() {
			b.fillIndex(index, child)
		} else if first := index[child.name]; first == nil || b.removed(first) {
			index[child.name] = child
		}
	}
}
