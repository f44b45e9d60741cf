package schema

import "slices"

// Unlisted returns a Set that also has the modules which the device does not list:
// those of the directories, and those that it only offers. It is nil if there are
// none. It is a Set apart, so that such modules never augment or deviate the
// device's own trees, and never count as what the device has.
func (s *Set) Unlisted() *Set {
	s.unlistedOnce.Do(func() {
		c := s.core
		library := slices.Clone(c.offered)
		for _, m := range impliedLibrary(Spec{}, c.files) {
			if !slices.ContainsFunc(c.offered, func(offered Module) bool { return offered.Name == m.Name }) {
				library = append(library, m)
			}
		}
		library = slices.DeleteFunc(library, func(m Module) bool { _, listed := c.module(m.Name); return listed || isBuiltin(m.Name) })
		if len(library) == 0 {
			return
		}
		spec := Spec{Library: append(library, c.modules...), Dirs: s.dirs, Fetch: s.fetch}
		s.unlisted = newSet(c.store.share(newCatalog(c.store, spec, c.files, nil)), spec)
	})
	return s.unlisted
}

// For returns the Set that types the trees of a module: s itself, unless only
// [Set.Unlisted] has that module.
func (s *Set) For(module string) *Set {
	if _, listed := s.core.module(module); listed || s.Unlisted() == nil {
		return s
	}
	if _, known := s.Unlisted().Module(module); !known {
		return s
	}
	return s.Unlisted()
}
