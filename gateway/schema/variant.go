package schema

import (
	"cmp"
	"slices"
)

// Variant is a node as the devices with one deviation module have it.
type Variant struct {
	// Module holds the deviation.
	Module string
	// Removed says that those devices lack the node. Nothing below is then set.
	Removed bool
	Config  bool
	Units   string
	// Type is nil unless the node is a leaf or leaf-list.
	Type *Type
	// Problems are what could not be resolved of Type.
	Problems []string
}

// Assumes reports whether no library says if the device has the module, and
// with which features. The Set then has every node that some choice of those
// features allows.
func (s *Set) Assumes(module string) bool { return s.core.assumes(module) }

// WithVariants returns the Set for all the devices that its files may describe,
// since a vendor's folder holds the deviations of several platforms. Those of
// a module that the Set [Set.Assumes] are not applied, but show as
// [Node.Variants]. A Set that assumes nothing is returned as it is.
func (s *Set) WithVariants() *Set {
	if s.core.variants || !s.core.noLibrary && len(s.core.assumed) == 0 {
		return s
	}
	c := *s.core.catalog
	c.variants = true
	varied := newSet(c.store.share(&c), Spec{Dirs: s.dirs, ImportDirs: s.importDirs, Fetch: s.fetch})
	varied.past = s.past
	return varied
}

// optional reports whether a deviation of d makes a Variant.
func (b *builder) optional(d *draft, deviation located) bool {
	module := deviation.scope.src.module
	return b.variants && module != d.name.Module && b.assumes(module)
}

// deviated returns a copy of d with one module's optional deviations applied.
func (b *builder) deviated(d *draft, module string) *draft {
	b.settle(d)
	copied := *d
	copied.typing, copied.problems = nil, nil
	for _, deviation := range d.optional {
		if deviation.scope.src.module == module {
			b.deviate(&copied, deviation)
		}
	}
	return &copied
}

// deviators returns the modules with optional deviations of d.
func (d *draft) deviators() (modules []string) {
	for _, deviation := range d.optional {
		modules = with(modules, deviation.scope.src.module)
	}
	return modules
}

// variantsOf leaves out the deviations that change nothing of a Node.
func (b *builder) variantsOf(d *draft) (variants []Variant) {
	modules := d.deviators()
	if d.typing != nil {
		modules = with(modules, d.typing.deviators...)
	}
	for _, module := range sortedSet(modules) {
		changed := b.deviated(d, module)
		v := Variant{Module: module, Removed: changed.absent}
		retyped := changed.typeStmt != d.typeStmt || d.typing != nil && slices.Contains(d.typing.deviators, module)
		if !v.Removed && !retyped && changed.state == d.state && changed.units == d.units {
			continue
		}
		v.Config = !v.Removed && !changed.state && !d.parent.state
		if !v.Removed && d.typing != nil {
			b.deviator = module
			t := b.typeOf(changed)
			b.deviator = ""
			v.Type, v.Units, v.Problems = t.Type, cmp.Or(changed.units, t.units), t.problems
		}
		variants = append(variants, v)
	}
	return variants
}

func retypes(deviation located) bool {
	for deviate := range substatements(deviation.Statement, "deviate") {
		if substatement(deviate, "type") != nil {
			return true
		}
	}
	return false
}
