package schema

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

// Flaw is something in a Set's directories that no [Node] shows, and that
// leaves open which schema a device has.
type Flaw struct {
	// Module is the one concerned, if that is known.
	Module string
	// Tops are the top-level nodes of other modules that it augments or deviates.
	Tops []Name
	// Err wraps [ErrNoModule] if a text is missing.
	Err error
	// Assumed says that the Set has made the likely choice, which Err describes.
	Assumed bool
}

// Flaws returns the files that are unreadable or contradict one another, and the
// augments and deviations whose target is in no module of the Set. It reads the
// text of every implemented module.
func (s *Set) Flaws(ctx context.Context) ([]Flaw, error) {
	flaws := s.core.fileFlaws()
	if _, err := s.TopNames(ctx, ""); err != nil {
		return nil, err
	}
	b := newBuilder(ctx, s)
	for _, module := range s.core.implemented {
		flaws = append(flaws, b.strayTargets(module)...)
	}
	return flaws, b.err
}

func (c *catalog) fileFlaws() (flaws []Flaw) {
	for _, src := range c.files[""] {
		flaws = append(flaws, Flaw{Err: fmt.Errorf("%s cannot be read: %w", src.path, src.err)})
	}
	for _, name := range slices.Sorted(maps.Keys(c.files)) {
		used := c.fileInUse(name)
		if used == nil {
			continue
		}
		if _, listed := c.module(used.module); !listed && c.noLibrary {
			flaws = append(flaws, Flaw{Module: used.module, Err: fmt.Errorf("%s: %w", used.module, ErrNoModule)})
		} else if listed {
			flaws = append(flaws, c.rivalsOf(used)...)
		}
	}
	return flaws
}

// fileInUse returns nil if there is no usable file of that module or submodule.
func (c *catalog) fileInUse(name string) *source {
	newest := c.files.newest(name)
	if newest.err != nil {
		return nil
	}
	r := c.ref(name)
	if main := c.files.exact(c.ref(newest.module)); main != nil && newest.module != name {
		r = c.included(main, ref{name: name})
	}
	if src := c.files.exact(r); src != nil {
		return src
	}
	return c.orFile(r, nil)
}

// rivalsOf looks at the other files of the same name.
func (c *catalog) rivalsOf(used *source) (flaws []Flaw) {
	var passedOver []string
	for _, other := range c.files[used.name] {
		f := Flaw{Module: used.module, Tops: slices.Concat(used.targets(), other.targets())}
		switch {
		case other.sum == used.sum:
		case other.err != nil && (other.revision == used.revision || c.assumes(used.module) && (other.revision == "" || other.revision > used.revision)):
			f.Err = fmt.Errorf("%s cannot be read, and may be the right text of %s: %w", other.path, used.name, other.err)
		case other.revision != used.revision:
			passedOver = with(passedOver, other.revision)
		case !sameEssence(used, other):
			f.Err = fmt.Errorf("%s and %s are both %s, and differ: keep one of them", used.path, other.path, used.ref)
		}
		if f.Err != nil {
			flaws = append(flaws, f)
		}
	}
	if len(passedOver) > 0 && c.assumes(used.module) {
		err := fmt.Errorf("%s is used, and not %s", used.ref, strings.Join(passedOver, " or "))
		flaws = append(flaws, Flaw{Module: used.module, Tops: used.targets(), Err: err, Assumed: true})
	}
	return flaws
}

// sameEssence reports whether two texts differ only in what shapes no node. Vendors
// publish such twins: for YANG 1.0 and 1.1, or with and without extensions.
func sameEssence(a, b *source) bool {
	for prefix, imported := range a.imports {
		if other, both := b.imports[prefix]; both && other != imported {
			return false
		}
	}
	return essence(a) == essence(b)
}

func essence(src *source) string {
	text, _ := yangtext.Condense(src.text, func(keywords []string) bool { // It has been condensed before.
		switch keyword := keywords[len(keywords)-1]; keyword {
		case "yang-version", "import", "organization", "revision", "mandatory", "min-elements", "max-elements", "unique":
			return true
		default:
			return strings.Contains(keyword, ":")
		}
	})
	return strings.Map(func(r rune) rune {
		if r <= ' ' || r == '"' || r == '\'' {
			return -1
		}
		return r
	}, text)
}

// strayTargets finds what a module aims at trees that the Set does not have.
func (b *builder) strayTargets(module string) (flaws []Flaw) {
	for _, src := range b.family(b.ref(module)).sources {
		for _, target := range src.targets() {
			err := b.missingTarget(src, target)
			if err != nil {
				flaws = append(flaws, Flaw{Module: module, Tops: []Name{target}, Err: err})
			}
		}
	}
	return flaws
}

func (b *builder) missingTarget(src *source, target Name) error {
	switch {
	case target.Module == "":
		return fmt.Errorf("%s augments or deviates %s by a prefix that it does not import", src.name, target.Local)
	case !b.implements(target.Module) && !b.assumes(target.Module):
		return nil // The library says that the device has no such tree.
	}
	fam := b.family(b.ref(target.Module))
	if fam.err != nil || !src.augments[target] {
		return fam.err
	}
	if slices.ContainsFunc(fam.sources, func(s *source) bool { return slices.Contains(s.tops, target.Local) }) {
		return nil
	}
	if slices.ContainsFunc(b.expand(b.root(target.Module, nil)), func(d *draft) bool { return d.name == target }) {
		return nil
	}
	return errors.Join(fam.gap, fmt.Errorf("%s augments /%s, and there is no such node", src.name, target.qualified()))
}

// fill adds the files of import directories that s lacks, and returns their names.
func (s fileIndex) fill(imports fileIndex, library []Module) map[string]bool {
	added := map[string]bool{}
	for _, m := range library {
		r := ref{m.Name, m.Revision}
		if src := imports.exact(r); src != nil && s[m.Name] != nil && s.exact(r) == nil {
			s[m.Name] = append(s[m.Name], src)
			sortFiles(s[m.Name])
		}
	}
	for name, sources := range imports {
		if name != "" && s[name] == nil {
			s[name], added[name] = sources, true
		}
	}
	return added
}

// lendOnly marks as import-only the modules from import directories whose
// nodes no implemented module augments or deviates.
func lendOnly(library []Module, files fileIndex, imported map[string]bool) {
	lends := maps.Clone(imported)
	for changed := len(lends) > 0; changed; {
		changed = false
		for name := range files {
			src := files.newest(name)
			if lends[src.module] {
				continue
			}
			for _, module := range src.aimsAt {
				changed = changed || lends[module]
				delete(lends, module)
			}
		}
	}
	for i, m := range library {
		library[i].ImportOnly = lends[m.Name]
	}
}
