package schema

import (
	"cmp"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

// checkIdentity loads the module of a base identity and sees that it is there.
func (b *builder) checkIdentity(name Name) error {
	if name.Module == "" {
		return errors.New("its prefix is not imported")
	}
	fam := b.family(b.ref(name.Module))
	for _, src := range fam.sources {
		if slices.ContainsFunc(src.identities, func(st *yangtext.Statement) bool { return st.Argument == name.Local }) {
			return nil
		}
	}
	return cmp.Or(fam.err, fam.gap, errors.New("it is not defined in "+name.Module))
}

// An identityIndex knows which identities derive from which, for one tree. It
// is made on first use and again after more text has arrived, because the
// modules that add identities to a base are not among those that a tree needs.
type identityIndex struct {
	catalog  *catalog
	premises premises

	mu         sync.Mutex
	generation uint64
	derived    map[Name][]Name // directly
	disabled   map[Name]bool
}

// atHand returns a text without reading or fetching anything.
func (x *identityIndex) atHand(r ref) *source {
	c := x.catalog
	src := cmp.Or(c.files.exact(r), c.store.inMemory(r), x.premises[r], c.files.newest(r.name))
	if src == nil || src.err != nil {
		return nil
	}
	return src
}

func (x *identityIndex) rebuild() {
	x.derived, x.disabled = map[Name][]Name{}, map[Name]bool{}
	seen := map[string]bool{}
	var visit func(main, src *source)
	visit = func(main, src *source) {
		if src == nil || seen[src.name] {
			return
		}
		seen[src.name] = true
		x.add(src)
		for _, include := range src.includes {
			visit(main, x.atHand(x.catalog.included(main, include)))
		}
	}
	for _, m := range x.catalog.modules {
		main := x.atHand(ref{m.Name, m.Revision})
		visit(main, main)
	}
}

func (x *identityIndex) add(src *source) {
	for _, st := range src.identities {
		name := Name{src.module, st.Argument}
		if !x.catalog.enabled(src, st, func(string) {}) {
			x.disabled[name] = true
		}
		for base := range substatements(st, "base") {
			from := src.qualify(base.Argument)
			x.derived[from] = append(x.derived[from], name)
		}
	}
}

// common returns the identities that derive from every one of bases.
func (x *identityIndex) common(bases []Name, generation uint64) []Name {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.derived == nil || x.generation < generation {
		x.generation = generation
		x.rebuild()
	}
	var names []Name
	reachedFrom := map[Name]int{}
	for _, base := range bases {
		seen := map[Name]bool{base: true}
		for queue := []Name{base}; len(queue) > 0; queue = queue[1:] {
			for _, name := range x.derived[queue[0]] {
				if seen[name] {
					continue
				}
				seen[name] = true
				queue = append(queue, name)
				reachedFrom[name]++
				if reachedFrom[name] == len(bases) && !x.disabled[name] {
					names = append(names, name)
				}
			}
		}
	}
	slices.SortFunc(names, compareNames)
	return slices.Clip(names)
}

// A derivation is the bases of an identityref and the latest answer for them.
type derivation struct {
	index  *identityIndex
	bases  []Name
	latest atomic.Pointer[derivedNames]
}

type derivedNames struct {
	generation uint64
	names      []Name
}

func (d *derivation) names() []Name {
	if d.index == nil {
		return d.latest.Load().names // It is of a TypeOutline.
	}
	generation := d.index.catalog.store.generation.Load()
	latest := d.latest.Load()
	if latest == nil || latest.generation != generation {
		latest = &derivedNames{generation, d.index.common(d.bases, generation)}
		d.latest.Store(latest)
	}
	return latest.names
}
