package schema

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

// maxSubmodules stops a device that answers each include with another.
const maxSubmodules = 4096

// A family is the text of a module and of its submodules, not yet parsed.
type family struct {
	sources []*source // the module first
	err     error     // the module cannot be read
	gap     error     // a submodule cannot be read
	// universal is set if every Set of the same core finds the same texts.
	universal bool
}

// load finds several texts at once.
func (b *builder) load(refs []ref) {
	refs = slices.DeleteFunc(slices.Clone(refs), func(r ref) bool {
		_, done := b.found[r]
		return done
	})
	if len(refs) == 0 || b.err != nil {
		return
	}
	var found []finding
	found, b.err = b.set.findAll(b.ctx, refs)
	if b.err != nil {
		return
	}
	for i, r := range refs {
		b.found[r] = found[i]
		if !found[i].universal {
			b.premises[r] = found[i].src
		}
		if err := found[i].usable(r); err != nil {
			b.store.warn("doing without a module", r.String(), err.Error())
		}
	}
}

func (b *builder) family(r ref) *family {
	if fam := b.families[r]; fam != nil {
		return fam
	}
	fam := &family{}
	b.families[r] = fam
	b.load([]ref{r})
	fam.err = b.found[r].usable(r)
	if fam.err != nil {
		return fam
	}
	main := b.found[r].src
	fam.universal = b.found[r].universal
	if main.module != main.name {
		return fam // some libraries list submodules as modules
	}
	fam.sources = []*source{main}
	seen := map[string]bool{r.name: true}
	for i := 0; i < len(fam.sources); i++ {
		var wanted []ref
		for _, include := range fam.sources[i].includes {
			if !seen[include.name] && len(seen) < maxSubmodules {
				seen[include.name] = true
				wanted = append(wanted, b.included(main, include))
			}
		}
		b.load(wanted)
		for _, sub := range wanted {
			switch found := b.found[sub]; {
			case found.usable(sub) != nil:
				fam.gap = cmp.Or(fam.gap, found.usable(sub))
			case found.src.module != r.name:
				fam.gap = cmp.Or(fam.gap, fmt.Errorf("%s is not a submodule of %s: %w", sub, r.name, ErrBadModule))
			default:
				fam.sources = append(fam.sources, found.src)
				fam.universal = fam.universal && found.universal
				b.mainOf[found.src] = main
			}
		}
	}
	return fam
}

// A unit is a parsed family. Its files all see each other's definitions, as in
// YANG 1.1; what YANG 1.0 allows is a subset of that.
type unit struct {
	files    []located
	defs     definitions
	err, gap error
}

// located is a statement and the scope in which its names are looked up.
type located struct {
	*yangtext.Statement
	scope *scope
}

type definitionKey struct{ keyword, name string }

type definitions map[definitionKey]located

// A scope holds the groupings and typedefs of one block.
type scope struct {
	src   *source
	defs  definitions
	outer *scope
}

func (b *builder) unit(r ref) *unit {
	if u := b.units[r]; u != nil {
		return u
	}
	fam := b.family(r)
	u := &unit{defs: definitions{}, err: fam.err, gap: fam.gap}
	b.units[r] = u
	for i, src := range fam.sources {
		root, err := src.statements()
		if err != nil {
			err = unparsable(src.ref, err)
			b.store.warn("doing without a module", src.String(), err.Error())
			if i == 0 {
				u.err = err
				break
			}
			u.gap = cmp.Or(u.gap, err)
			continue
		}
		file := &scope{src: src, defs: u.defs}
		file.define(root)
		u.files = append(u.files, located{root, file})
	}
	return u
}

func isDefinition(st *yangtext.Statement) bool {
	return st.Keyword == "grouping" || st.Keyword == "typedef"
}

func (s *scope) define(block *yangtext.Statement) {
	for _, st := range block.SubStatements() {
		if key := (definitionKey{st.Keyword, st.Argument}); isDefinition(st) && s.defs[key].Statement == nil {
			s.defs[key] = located{st, s}
		}
	}
}

// enter returns the scope inside a block.
func (s *scope) enter(block *yangtext.Statement) *scope {
	if !slices.ContainsFunc(block.SubStatements(), isDefinition) {
		return s
	}
	inner := &scope{src: s.src, defs: definitions{}, outer: s}
	inner.define(block)
	return inner
}

// definition finds the grouping or typedef that a uses or type statement names.
func (b *builder) definition(keyword string, use located) (located, error) {
	src := use.scope.src
	key := definitionKey{keyword, src.qualify(use.Argument).Local}
	prefix, _, prefixed := strings.Cut(use.Argument, ":")
	if !prefixed || prefix == src.header.Prefix {
		for s := use.scope; s != nil; s = s.outer {
			if def, ok := s.defs[key]; ok {
				return def, nil
			}
		}
		return located{}, fmt.Errorf("%s %s is not defined in %s", keyword, key.name, src.module)
	}
	imported, ok := src.imports[prefix]
	if !ok {
		return located{}, fmt.Errorf("%s %s: %s imports no such prefix", keyword, use.Argument, src.name)
	}
	u := b.unit(b.imported(imported))
	if def, ok := u.defs[key]; ok {
		return def, nil
	}
	if err := cmp.Or(u.err, u.gap); err != nil {
		return located{}, fmt.Errorf("%s %s: %w", keyword, use.Argument, err)
	}
	return located{}, fmt.Errorf("%s %s is not defined in %s", keyword, key.name, imported.name)
}
