package publisher

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// maxAnnounced bounds the modules that notifications can name, and maxText
// what they can say of each.
const (
	maxAnnounced = 4096
	maxText      = 1024
)

// offlineTime is how long files stand in for modules that could not be fetched.
const offlineTime = time.Minute

// announced joins what a device's notifications say of its schema with its
// library, and keeps only what has not been overtaken.
type announced struct {
	schema *source.Schema
	// dirty says that schema may be out of date.
	dirty bool

	contentID string
	// contentIDStamp is the last message with contentID.
	contentIDStamp evidence.Stamp
	modules        map[string]announcement

	library *source.Schema
	// known is when library was found to have replaced another.
	known evidence.Stamp
	// outdated is the content-id of a library that is known to be replaced.
	outdated string
	// offline, unless zero, is when the modules of library could not be fetched.
	offline time.Time

	files files
}

type announcement struct {
	revision, version string
	subscription      uint32
	stamp             evidence.Stamp
	// void is set by a restart or a loss. The same content-id brings the announcement back.
	void bool
}

func (a *announced) open(store *schema.Store, dirs []string) error {
	a.modules, a.files, a.dirty = map[string]announcement{}, files{store: store, dirs: dirs}, true
	return a.settle()
}

// hasContentID passes over the constant 0 that some publishers fill in.
func hasContentID(m *yangpush.Message) bool {
	return m.ContentID != "" && m.ContentID != "0" && len(m.ContentID) <= maxText
}

// hear takes a subscription-started or -modified, or a change of library.
func (a *announced) hear(m *yangpush.Message, stamp evidence.Stamp) {
	if stamp < a.known && a.isOfAnotherLibrary(m) {
		return // The read that found the library came later, and outranks it.
	}
	a.dirty = true
	switch {
	case hasContentID(m):
		a.hearContentID(m.ContentID, m.Kind == yangpush.LibraryChanged)
		a.contentIDStamp = stamp
	case m.Kind == yangpush.LibraryChanged:
		a.contentID = ""
		clear(a.modules)
	case m.Kind == yangpush.Started || len(m.Modules) > 0:
		// With no content-id to vouch for them, old terms end with the new ones.
		maps.DeleteFunc(a.modules, func(_ string, old announcement) bool { return old.subscription == m.ID })
	}
	for _, module := range m.Modules {
		_, known := a.modules[module.Name]
		if (known || len(a.modules) < maxAnnounced) && len(module.Name)+len(module.Revision)+len(module.Version) <= maxText {
			a.modules[module.Name] = announcement{revision: module.Revision, version: module.Version, subscription: m.ID, stamp: stamp}
		}
	}
}

func (a *announced) isOfAnotherLibrary(m *yangpush.Message) bool {
	if m.Kind == yangpush.LibraryChanged && hasContentID(m) {
		return !yangpush.SameContentID(m.ContentID, a.library.ContentID)
	}
	return slices.ContainsFunc(m.Modules, func(said schema.Module) bool { return contradicts(a.library, said.Name, said.Revision) })
}

func contradicts(library *source.Schema, module, revision string) bool {
	listed, ok := library.Set.Module(module)
	return ok && revision != "" && revision != listed.Revision
}

func (a *announced) hearContentID(id string, changed bool) {
	if yangpush.SameContentID(id, a.contentID) {
		for name, module := range a.modules {
			module.void = false
			a.modules[name] = module
		}
	} else if changed || a.contentID != "" {
		// A first id that differs proves less: a device may write it in two ways.
		clear(a.modules)
		a.files.stale = true
		if a.library != nil && (a.contentID == "" || yangpush.SameContentID(a.contentID, a.library.ContentID)) {
			a.outdated = a.library.ContentID
		}
	}
	a.contentID = id
	if yangpush.SameContentID(id, a.outdated) {
		a.outdated = ""
	}
}

// void stops believing what was announced up to a stamp.
func (a *announced) void(until evidence.Stamp) {
	for name, module := range a.modules {
		if !module.void && module.stamp <= until {
			module.void, a.dirty = true, true
			a.modules[name] = module
		}
	}
}

// list takes the library of a verdict.
func (a *announced) list(v evidence.Verdict) {
	old, library := a.library, v.Library.Schema("operational")
	if library == old {
		return
	}
	a.library, a.dirty, a.offline = library, true, time.Time{}
	if old != nil && old.Set.Same(library.Set) && old.ContentID == library.ContentID {
		return // It only has the text of more modules.
	}
	a.known = v.Known
	if !yangpush.SameContentID(a.outdated, library.ContentID) {
		a.outdated = ""
	}
	if a.contentID != "" && yangpush.SameContentID(a.contentID, library.ContentID) {
		return
	}
	since := v.Since
	if a.contradicted() {
		since = v.Known
	}
	maps.DeleteFunc(a.modules, func(_ string, module announcement) bool { return module.stamp < since })
	if a.contentIDStamp < since {
		a.contentID = ""
	}
}

// libraryIsOutdated reports whether the device has announced that its library is another.
func (a *announced) libraryIsOutdated() bool { return a.outdated != "" }

// goOffline reports whether there is a way to do without fetching modules.
func (a *announced) goOffline(now time.Time) bool {
	if a.library == nil || !a.offline.IsZero() || len(a.files.dirs) == 0 {
		return false
	}
	a.offline, a.dirty = now, true
	return true
}

// goOnline fetches modules again after a while, or at once if the device is back.
func (a *announced) goOnline(now time.Time, back bool) {
	if !a.offline.IsZero() && (back || now.Sub(a.offline) > offlineTime) {
		a.offline, a.dirty = time.Time{}, true
	}
}

// contradicted reports whether a notification gave another revision than the library.
func (a *announced) contradicted() bool {
	for name, said := range a.modules {
		if !said.void && contradicts(a.library, name, said.revision) {
			return true
		}
	}
	return false
}

// settle brings schema up to date. The pointer stays unless something has changed.
func (a *announced) settle() (err error) {
	if !a.dirty {
		return nil
	}
	a.dirty = false
	old := a.schema
	next := &source.Schema{ContentID: a.contentID, Announced: map[string]schema.Module{}}
	for name, said := range a.modules {
		if !said.void {
			next.Announced[name] = schema.Module{Name: name, Revision: said.revision, Version: said.version}
		}
	}
	if a.library != nil {
		next.Set, next.Listed = a.library.Set, a.library.Listed && !a.libraryIsOutdated()
		next.ContentID = cmp.Or(a.contentID, a.library.ContentID)
	}
	if a.library == nil || !a.offline.IsZero() || a.contradicted() {
		next.Set, err = a.files.choose(next.Set, next.Announced)
	}
	if err != nil && old == nil {
		return err
	}
	if err != nil {
		next.Set, next.Listed = old.Set, false
	}
	if old == nil || !sameSchema(old, next) {
		a.schema = next
	}
	return err
}

func sameSchema(a, b *source.Schema) bool {
	sameModule := func(a, b schema.Module) bool { return a.Revision == b.Revision && a.Version == b.Version }
	return a.Set == b.Set && a.Listed == b.Listed && yangpush.SameContentID(a.ContentID, b.ContentID) &&
		maps.EqualFunc(a.Announced, b.Announced, sameModule)
}
