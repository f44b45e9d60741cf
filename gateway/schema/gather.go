package schema

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// An overlay is one reading of a module's trees, with the top-level augments and
// deviations that have been gathered for it so far.
type overlay struct {
	// augmenters, unless nil, are the only modules whose augments apply.
	augmenters []string
	patches    patch
	gathered   map[gathering]bool
}

type gathering struct {
	keyword, module string
	top             Name
}

func newOverlay(augmenters []string) *overlay {
	return &overlay{augmenters: augmenters, gathered: map[gathering]bool{}}
}

// gatherDeviations finds the deviations that can change the top-level node top.
func (b *builder) gatherDeviations(top *draft) {
	var modules []string
	for _, name := range with(top.parent.overlay.augmenters, top.name.Module) {
		m, _ := b.module(name)
		modules = append(append(modules, name), m.Deviations...)
	}
	b.gather(top, "deviation", modules, true)
	if !b.knowsAugmenters {
		b.gather(top, "deviation", b.mayAim("deviation", top.name), false)
	}
}

// gatherAugments finds the augments and deviations that can change what is
// below the top-level node top.
func (b *builder) gatherAugments(top *draft) {
	b.settle(top)
	if only := top.parent.overlay.augmenters; only != nil {
		b.gather(top, "augment", only, true)
		return
	}
	reached := b.gather(top, "augment", []string{top.name.Module}, true)
	if !b.knowsAugmenters {
		reached = append(reached, b.gather(top, "augment", b.mayAim("augment", top.name), false)...)
	}
	reached = with(reached, top.name.Module)
	for len(reached) > 0 {
		var augmenters, deviators []string
		for _, name := range reached {
			m, _ := b.module(name)
			augmenters = append(augmenters, m.AugmentedBy...)
			deviators = append(deviators, m.Deviations...)
		}
		b.gather(top, "deviation", slices.Concat(reached, deviators), true)
		augmenters = slices.DeleteFunc(append(augmenters, deviators...), func(m string) bool { return !b.implements(m) })
		reached = b.gather(top, "augment", augmenters, true)
	}
}

// gather files the augments or deviations that modules aim into the tree of
// top, and returns the modules that have some. Only those are parsed.
// named says that the library or a path points to these modules, so that one
// which cannot be read is a definite loss rather than a possible one.
func (b *builder) gather(top *draft, keyword string, modules []string, named bool) (relevant []string) {
	o := top.parent.overlay
	refs := make([]ref, 0, len(modules))
	for _, module := range sortedSet(modules) {
		if !o.gathered[gathering{keyword, module, top.name}] {
			refs = append(refs, b.ref(module))
		}
	}
	b.load(refs)
	var unread []string
	for _, r := range refs {
		fam := b.family(r)
		err := cmp.Or(fam.err, fam.gap)
		aims := slices.ContainsFunc(fam.sources, func(s *source) bool {
			return keyword == "augment" && s.augments[top.name] || keyword == "deviation" && s.deviates[top.name]
		})
		if aims {
			u := b.unit(r)
			err = cmp.Or(u.err, u.gap)
			o.fileAll(u, keyword, top.name)
			o.gathered[gathering{keyword, r.name, top.name}] = true
			relevant = append(relevant, r.name)
		}
		switch {
		case err == nil:
		case named || aims || r.name == top.name.Module:
			top.addProblem(err.Error())
		case keyword == "augment":
			unread = append(unread, r.name)
		}
	}
	if len(unread) > 0 {
		top.addProblem(fmt.Sprintf("modules that could not be read may augment or deviate this tree: %s (%d in all)",
			strings.Join(unread[:min(len(unread), 5)], ", "), len(unread)))
	}
	return relevant
}

func (o *overlay) fileAll(u *unit, keyword string, top Name) {
	for _, file := range u.files {
		src := file.scope.src
		for st := range substatements(file.Statement, keyword) {
			if path := src.schemaPath(st.Argument); len(path) > 0 && path[0] == top {
				o.patches.file(path, st, origin{module: src.module, scope: file.scope})
			}
		}
	}
}
