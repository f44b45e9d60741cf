package schema

import (
	"context"
	"fmt"
	"slices"
	"sync"
)

// Set is the schema of one device. It is safe for concurrent use.
//
// Sets that select the same modules share their nodes. The exception is a tree
// for which their devices supply different text, because one lacks a module or
// a module has no revision to identify it.
type Set struct {
	core  *core
	trees memo[*Node]
	tops  memo[*topLevel] // by module; the zero Name stands for all

	dirs        []string
	importDirs  []string
	fetch       Fetcher
	slots       chan struct{}
	downloadsMu sync.Mutex
	downloads   map[ref]*download

	own ownTexts
	// unlisted is made at the first call of Unlisted.
	unlisted     *Set
	unlistedOnce sync.Once
	// past is set if the Set was recalled.
	past *past
}

func newSet(c *core, spec Spec) *Set {
	return &Set{
		core: c, dirs: spec.Dirs, importDirs: spec.ImportDirs, fetch: spec.Fetch,
		slots: make(chan struct{}, parallelFetches), downloads: map[ref]*download{},
		own: ownTexts{texts: map[ref]ownText{}, releases: map[string]release{}},
	}
}

// Same reports whether both Sets select the same modules, with the same
// revisions, features and deviations, and the same files. It turns false once
// the two have read different texts for a module that no revision identifies.
func (s *Set) Same(other *Set) bool {
	return s == other || s != nil && other != nil && s.core == other.core && !s.own.contradict(&other.own)
}

// Modules returns one Module for each name, sorted; an implemented revision
// wins over an import-only one. The caller must not change the result.
func (s *Set) Modules() []Module { return s.core.modules }

// Module returns the entry of [Set.Modules] with that name.
func (s *Set) Module(name string) (Module, bool) { return s.core.module(name) }

// ModuleOfNamespace returns the module with an XML namespace, or "" if there
// is none. It does not allocate.
func (s *Set) ModuleOfNamespace(ns []byte) string { return s.core.namespaces[string(ns)] }

// Header reads the header of the text in use for a module, which is not always
// of the revision that the Set lists. The error wraps [ErrNoModule] if the Set
// has no such module or no text for it, and [ErrBadModule] if the text is
// unparsable.
func (s *Set) Header(ctx context.Context, module string) (Header, error) {
	if _, ok := s.core.module(module); !ok {
		return Header{}, fmt.Errorf("%s is not among the device's modules: %w", module, ErrNoModule)
	}
	r := s.core.ref(module)
	found, err := s.find(ctx, r)
	if err == nil {
		err = found.usable(r)
	}
	if err != nil {
		return Header{}, err
	}
	return found.src.headerAs(r), nil
}

// TopNames returns the top-level data nodes of an implemented module, sorted.
// For "" it returns those of all implemented modules whose text can be read.
// It fails as [Set.Top] does. The caller must not change the result.
func (s *Set) TopNames(ctx context.Context, module string) ([]Name, error) {
	if module == "" {
		return s.allTopNames(ctx)
	}
	if !s.core.implements(module) {
		return nil, nil
	}
	top, err := s.topLevel(ctx, module)
	if err != nil {
		return nil, err
	}
	return top.data, top.err
}

// TopOperations returns, sorted, the top-level nodes of the kind [RPC] or
// [Notification] in all implemented modules whose text can be read.
func (s *Set) TopOperations(ctx context.Context, kind Kind) ([]Name, error) {
	var names []Name
	for _, module := range s.core.implemented {
		top, err := s.topLevel(ctx, module)
		if err != nil {
			return nil, err
		}
		names = append(names, top.operations[kind]...)
	}
	slices.SortFunc(names, compareNames)
	return names, nil
}

func (s *Set) allTopNames(ctx context.Context) ([]Name, error) {
	if all, ok := s.tops.get(Name{}); ok {
		return all.data, nil
	}
	refs := make([]ref, len(s.core.implemented))
	for i, module := range s.core.implemented {
		refs[i] = s.core.ref(module)
	}
	if _, err := s.findAll(ctx, refs); err != nil {
		return nil, err
	}
	var names []Name
	for _, module := range s.core.implemented {
		top, err := s.topLevel(ctx, module)
		if err != nil {
			return nil, err
		}
		names = append(names, top.data...)
	}
	return s.tops.put(Name{}, &topLevel{data: slices.Clip(names)}).data, nil
}

func (s *Set) topLevel(ctx context.Context, module string) (*topLevel, error) {
	key := Name{Module: module}
	if top, ok := s.tops.get(key); ok {
		return top, nil
	}
	top, err := s.core.sharedTops.obtain(ctx, s, key, func(b *builder) *topLevel { return b.topLevel(module) })
	if err != nil {
		return nil, err
	}
	return s.tops.put(key, top), nil
}

// Top returns a top-level data node, rpc or notification with its whole tree
// resolved. It returns nil and no error if the Set has no such node, also when
// the module is import-only, or a feature or deviation removes the node.
//
// It fails if the module's own text is missing ([ErrNoModule]) or unparsable
// ([ErrBadModule]), or if a fetch fails for a passing reason; the next call
// then tries again.
func (s *Set) Top(ctx context.Context, module, name string) (*Node, error) {
	key := Name{module, name}
	if n, ok := s.trees.get(key); ok {
		return n, nil
	}
	if !s.core.implements(module) {
		return nil, nil
	}
	// Asking the list first keeps names that clients make up out of the caches.
	top, err := s.topLevel(ctx, module)
	switch {
	case err != nil:
		return nil, err
	case top.err != nil:
		return nil, top.err
	case !top.names[name]:
		return nil, top.gap
	}
	n, err := s.core.sharedTrees.obtain(ctx, s, key, func(b *builder) *Node { return b.tree(key) })
	if err != nil {
		return nil, err
	}
	return s.trees.put(key, n), nil
}
