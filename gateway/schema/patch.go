package schema

import (
	"fmt"
	"maps"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

// A patch holds the statements aimed at one schema node, and leads to those
// aimed below it. A draft collects its patches as it is made, so the order in
// which modules augment one another does not matter.
type patch struct {
	next       map[Name]*patch
	augments   []augment
	refines    []located
	deviations []located
}

type augment struct {
	stmt   *yangtext.Statement
	origin origin
}

func (p *patch) at(path ...Name) *patch {
	for _, step := range path {
		if p.next[step] == nil {
			if p.next == nil {
				p.next = map[Name]*patch{}
			}
			p.next[step] = &patch{}
		}
		p = p.next[step]
	}
	return p
}

// file puts an augment, refine or deviation at the end of path.
func (p *patch) file(path []Name, st *yangtext.Statement, o origin) {
	p = p.at(path[:min(len(path), maxNesting+1)]...)
	switch st.Keyword {
	case "augment":
		p.augments = append(p.augments, augment{st, o})
	case "refine":
		p.refines = append(p.refines, located{st, o.scope})
	case "deviation":
		p.deviations = append(p.deviations, located{st, o.scope})
	}
}

// localPatch gathers the refines and augments of a uses. It is nil without any.
func localPatch(uses *yangtext.Statement, o origin) *patch {
	var p *patch
	o.local = nil
	for _, st := range uses.SubStatements() {
		if st.Keyword != "refine" && st.Keyword != "augment" {
			continue
		}
		// Whatever their prefixes, the grouping's nodes are in the user's namespace.
		path := o.scope.src.schemaPath(st.Argument)
		for i := range path {
			path[i].Module = o.module
		}
		if p == nil {
			p = &patch{}
		}
		p.file(path, st, o)
	}
	return p
}

// reportStrays records at d what p aims at children that do not exist.
func (b *builder) reportStrays(d *draft, p *patch, children []*draft) {
	if len(p.next) == 0 {
		return
	}
	strays := maps.Clone(p.next)
	for _, child := range children {
		delete(strays, child.name)
	}
	for _, name := range slices.SortedFunc(maps.Keys(strays), compareNames) {
		// Deviation modules serve whole product lines, and name modules that this device lacks.
		st := strays[name].example()
		if st.Keyword != "deviation" || b.implements(name.Module) {
			d.addProblem(fmt.Sprintf("%s %s in %s: there is no node %s", st.Keyword, st.Argument, st.scope.src.name, name.qualified()))
		}
	}
}

// example returns one of the statements at or below p.
func (p *patch) example() located {
	switch {
	case len(p.augments) > 0:
		return located{p.augments[0].stmt, p.augments[0].origin.scope}
	case len(p.refines) > 0:
		return p.refines[0]
	case len(p.deviations) > 0:
		return p.deviations[0]
	}
	return p.next[slices.MinFunc(slices.Collect(maps.Keys(p.next)), compareNames)].example()
}
