package schema

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A catalog is the immutable choice of modules and revisions behind a Set.
type catalog struct {
	store       *Store
	files       fileIndex
	modules     []Module
	index       map[string]int    // into modules
	namespaces  map[string]string // to module names
	spares      []ref             // further revisions that the library lists, for imports
	offered     []Module
	implemented []string
	bound       []string // see Set.BoundModules
	// noLibrary is set if there is no library. Otherwise assumed holds the modules that were added to it.
	noLibrary bool
	assumed   map[string]bool
	// variants is set by Set.WithVariants.
	variants bool
	// knowsAugmenters is set if the library says who augments whom.
	knowsAugmenters bool
}

func newCatalog(store *Store, spec Spec, files, imports fileIndex) *catalog {
	c := &catalog{
		store: store, files: files, noLibrary: spec.Library == nil, assumed: map[string]bool{}, offered: slices.Clone(spec.Offered),
		index: map[string]int{}, namespaces: map[string]string{},
	}
	listed := slices.Clone(spec.Library)
	imported := files.fill(imports, listed)
	if listed == nil {
		listed = impliedLibrary(spec, files)
		lendOnly(listed, files, imported)
	} else if spec.OmitsYANG11 {
		listed = append(listed, c.assumeYANG11(spec, imported)...)
	}
	listed, c.files = withBuiltins(spec, listed, files)
	slices.SortStableFunc(listed, func(a, b Module) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), compareBools(a.ImportOnly, b.ImportOnly), strings.Compare(b.Revision, a.Revision))
	})
	for _, m := range listed {
		if i, seen := c.index[m.Name]; seen {
			c.addRepeat(&c.modules[i], m)
			continue
		}
		c.index[m.Name] = len(c.modules)
		m.Submodules = slices.Clone(m.Submodules)
		c.modules = append(c.modules, m)
	}
	for i := range c.modules {
		c.complete(&c.modules[i], spec.Prefer)
	}
	c.modules = slices.Clip(c.modules)
	c.findBound()
	return c
}

// assumeYANG11 returns the modules that a hello has had no place for.
func (c *catalog) assumeYANG11(spec Spec, imported map[string]bool) (added []Module) {
	for _, m := range impliedLibrary(spec, c.files) {
		isListed := func(other Module) bool { return other.Name == m.Name }
		isYANG10 := func(src *source) bool { return src.revision == m.Revision && !src.yang11 }
		if !imported[m.Name] && !slices.ContainsFunc(c.files[m.Name], isYANG10) && !slices.ContainsFunc(spec.Library, isListed) {
			added = append(added, m)
		}
	}
	for _, m := range added {
		c.assumed[m.Name] = true
	}
	return added
}

// opensFeatures reports whether nothing says which features of a module the device has.
func (c *catalog) opensFeatures(module string) bool {
	m, _ := c.module(module)
	return c.assumes(module) || slices.Contains(m.Features, AllFeatures)
}

func (c *catalog) assumes(module string) bool { return c.noLibrary || c.assumed[module] }

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// addRepeat folds in a module that is listed again, as one in several module sets is.
func (c *catalog) addRepeat(first *Module, m Module) {
	if m.Revision != first.Revision {
		c.spares = append(c.spares, ref{m.Name, m.Revision})
		return
	}
	first.Features = slices.Concat(first.Features, m.Features)
	first.Deviations = slices.Concat(first.Deviations, m.Deviations)
	first.AugmentedBy = slices.Concat(first.AugmentedBy, m.AugmentedBy)
}

func (c *catalog) complete(m *Module, prefer map[string]string) {
	if announced := prefer[m.Name]; announced != "" && announced != m.Revision {
		// The library's version and submodules belong to the revision that it listed.
		m.Revision, m.Version, m.Submodules = announced, "", nil
	}
	m.Features, m.Deviations, m.AugmentedBy = sortedSet(m.Features), sortedSet(m.Deviations), sortedSet(m.AugmentedBy)
	slices.SortFunc(m.Submodules, func(a, b Submodule) int { return strings.Compare(a.Name, b.Name) })
	if src := c.files.newest(m.Name); m.Namespace == "" && src != nil {
		m.Namespace = src.namespace
	}
	if _, taken := c.namespaces[m.Namespace]; m.Namespace != "" && (!taken || !m.ImportOnly) {
		c.namespaces[m.Namespace] = m.Name
	}
	if !m.ImportOnly {
		c.implemented = append(c.implemented, m.Name)
	}
	c.knowsAugmenters = c.knowsAugmenters || len(m.AugmentedBy) > 0
}

// sortedSet returns a sorted copy without repeats.
func sortedSet(names []string) []string {
	return slices.Clip(slices.Compact(slices.Sorted(slices.Values(names))))
}

// impliedLibrary stands in for a device that gave none.
func impliedLibrary(spec Spec, files fileIndex) []Module {
	var library []Module
	for name := range files {
		src := files.newest(name)
		if announced := spec.Prefer[name]; announced != "" {
			src = cmp.Or(files.exact(ref{name, announced}), src)
		}
		if src.module == name && name != "" {
			library = append(library, Module{
				Name: name, Revision: src.revision, Version: src.header.Version,
				Namespace: src.namespace, Features: src.features,
			})
		}
	}
	for name, revision := range spec.Prefer {
		if spec.Fetch != nil && files[name] == nil {
			library = append(library, Module{Name: name, Revision: revision})
		}
	}
	return library
}

// fingerprint is equal for catalogs that resolve alike.
func (c *catalog) fingerprint() [sha256.Size]byte {
	h := sha256.New()
	fmt.Fprintf(h, "%t %t %v %q\n", c.noLibrary, c.variants, c.assumed, c.spares)
	for _, m := range c.modules {
		fmt.Fprintf(h, "%q %q %q %q %q %q %q %q %t\n", m.Name, m.Revision, m.Version, m.Namespace,
			m.Features, m.Deviations, m.AugmentedBy, m.Submodules, m.ImportOnly)
	}
	for _, m := range c.offered {
		fmt.Fprintf(h, "offered %q %q %q\n", m.Name, m.Revision, m.Namespace)
	}
	for _, name := range slices.Sorted(maps.Keys(c.files)) {
		for _, src := range c.files[name] {
			h.Write(src.sum[:])
		}
	}
	return [sha256.Size]byte(h.Sum(nil))
}

// module returns the zero Module for one that is not listed.
func (c *catalog) module(name string) (Module, bool) {
	if i, ok := c.index[name]; ok {
		return c.modules[i], true
	}
	return Module{}, false
}

func (c *catalog) implements(name string) bool {
	m, ok := c.module(name)
	return ok && !m.ImportOnly
}

func (c *catalog) ref(module string) ref {
	m, _ := c.module(module)
	return ref{module, m.Revision}
}

// imported picks the text for an import. A revision-date is honoured where
// that revision is known to exist; devices often carry only a later one.
func (c *catalog) imported(r ref) ref {
	_, listed := c.index[r.name]
	if !listed || r.revision != "" && (slices.Contains(c.spares, r) || c.files.exact(r) != nil) {
		return r
	}
	return c.ref(r.name)
}

// orFile returns what the device has sent for r or, if that is unusable, the
// file that stands in for it.
func (c *catalog) orFile(r ref, fetched *source) *source {
	newest := c.files.newest(r.name)
	if fetched != nil && fetched.err == nil || newest == nil {
		return fetched
	}
	// Where the files have a later release of a module, its newest submodules are of that.
	module := c.ref(newest.module)
	if latest := c.files.newest(module.name); r.revision == "" && module.revision != "" && latest != nil && latest.revision > module.revision {
		return cmp.Or(c.files.upTo(r.name, module.revision), newest)
	}
	return newest
}

// included picks the text for an include in the module main or its submodules.
func (c *catalog) included(main *source, r ref) ref {
	if m, _ := c.module(main.name); m.Revision == main.revision || r.revision == "" {
		for _, sub := range m.Submodules {
			if sub.Name == r.name && sub.Revision != "" {
				return ref{sub.Name, sub.Revision}
			}
		}
	}
	// Submodules are mostly released with their module, under the same date.
	if twin := (ref{r.name, main.revision}); r.revision == "" && c.files.exact(twin) != nil {
		return twin
	}
	return r
}
