package schema

import (
	"cmp"
	"maps"
	"sync"
)

// An ownText is what one Set uses where no text has the very revision that was
// asked for. Another device, or the same after an upgrade, may have another.
type ownText struct {
	src      *source
	fromFile bool
}

// ownTexts are those that one Set has read so far.
type ownTexts struct {
	mu    sync.Mutex
	texts map[ref]ownText
	// releases says under what to archive them, by the name of the device.
	releases map[string]release
}

func (o *ownTexts) all() map[ref]ownText {
	o.mu.Lock()
	defer o.mu.Unlock()
	return maps.Clone(o.texts)
}

// contradict reports whether the two have different texts for one request.
func (o *ownTexts) contradict(other *ownTexts) bool {
	theirs := other.all()
	for r, text := range o.all() {
		if their, ok := theirs[r]; ok && !sameText(their.src, text.src) {
			return true
		}
	}
	return false
}

func (s *Set) noteOwn(r ref, text ownText) {
	s.own.mu.Lock()
	defer s.own.mu.Unlock()
	if _, noted := s.own.texts[r]; noted {
		return
	}
	s.own.texts[r] = text
	for device, of := range s.own.releases {
		s.core.store.archive.add(device, of, r, text)
	}
}

// Remember says that the named device has this Set now. The texts that the Set
// reads and that no revision identifies, such as submodules that the library
// does not list, are then kept for [Set.Recall].
func (s *Set) Remember(device string) {
	archive := s.core.store.archive
	s.own.mu.Lock()
	defer s.own.mu.Unlock()
	if of, remembered := s.own.releases[device]; remembered {
		archive.setRunning(device, of)
		return
	}
	of := s.core.release(device)
	s.own.releases[device] = of
	archive.setRunning(device, of)
	for r, text := range s.own.texts {
		archive.add(device, of, r, text)
	}
}

// Recall returns the Set that the named device had with an earlier library, in
// the release that had a module of the revision asOf. Unlike with [Set.Reopen],
// no text is of a later release: one that was not remembered, and whose
// revision does not show it to be old enough, is missing.
//
// A nil library stands for the modules in the directories. Of several
// revisions there, it takes the newest up to asOf, or else the oldest.
func (s *Set) Recall(device string, library []Module, asOf string) (*Set, error) {
	files, err := s.core.store.scan(s.dirs)
	if err != nil {
		return nil, err
	}
	spec := Spec{Library: library, Dirs: s.dirs, Fetch: s.fetch}
	if library == nil {
		spec.Fetch, spec.Prefer = nil, map[string]string{}
		for name := range files {
			if src := cmp.Or(files.upTo(name, asOf), files.oldest(name)); src != nil {
				spec.Prefer[name] = src.revision
			}
		}
	}
	earlier := newSet(s.core.store.share(newCatalog(s.core.store, spec, files, nil)), spec)
	earlier.past = &past{asOf: asOf, present: s.core.catalog, texts: s.core.store.archive.textsOf(earlier.core.release(device))}
	maps.Copy(earlier.own.texts, earlier.past.texts)
	return earlier, nil
}

// past is what a recalled Set knows of its release.
type past struct {
	asOf    string
	texts   map[ref]ownText
	present *catalog
}

// choose stands in for a text that was not remembered. It takes the device's
// present answer, or a file, only if that is not of a later release.
func (p *past) choose(c *catalog, r ref, fetched *source) *source {
	if r.revision != "" && p.present.ref(r.name) == r {
		// The device still lists this revision, whatever the text says of itself.
		return c.orFile(r, fetched)
	}
	limit := func(src *source) string { return cmp.Or(r.revision, c.ref(src.module).revision, p.asOf) }
	if fetched != nil && fetched.err == nil && fetched.revision != "" && fetched.revision <= limit(fetched) {
		return fetched
	}
	oldest := c.files.oldest(r.name)
	if oldest == nil {
		return nil
	}
	if src := c.files.upTo(r.name, limit(oldest)); src != nil {
		return src
	}
	// A submodule may be newer than its module, in files that have no later release of that.
	if module := c.files.newest(oldest.module); module != nil && module.name != r.name && module.ref == c.ref(module.name) {
		return oldest
	}
	return nil
}
