package schema

import (
	"crypto/sha256"
	"log/slog"
	"runtime"
	"sync"
	"sync/atomic"
	"weak"
)

// maxWarnings bounds the memory spent on not repeating a warning.
const maxWarnings = 1 << 14

// Store holds module text and resolved trees for all devices.
// It is safe for concurrent use.
type Store struct {
	log       *slog.Logger
	disk      diskCache
	archive   *archive
	nodeLimit int

	scanMu sync.Mutex
	dirs   map[string]map[string]scannedFile // by directory, then path

	mu     sync.Mutex
	texts  map[ref]*source // fetched, or read from the disk cache
	turns  map[ref]turn
	cores  map[[sha256.Size]byte]weak.Pointer[core]
	warned map[[2]string]bool

	generation atomic.Uint64 // grows with texts
}

// NewStore returns a Store that keeps fetched modules under cacheDir, or only
// in memory if that is empty. A nil log discards warnings.
func NewStore(cacheDir string, log *slog.Logger) *Store {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	s := &Store{
		log:       log,
		disk:      diskCache(cacheDir),
		nodeLimit: defaultNodeLimit,
		dirs:      map[string]map[string]scannedFile{},
		texts:     map[ref]*source{},
		turns:     map[ref]turn{},
		cores:     map[[sha256.Size]byte]weak.Pointer[core]{},
		warned:    map[[2]string]bool{},
	}
	s.archive = newArchive(s.disk, s.warn)
	return s
}

// Open returns the Set that spec describes. It reads the files in spec.Dirs
// that are new or have changed, and never fetches. A directory that is missing
// or unreadable is an error.
func (s *Store) Open(spec Spec) (*Set, error) {
	files, err := s.scan(spec.Dirs)
	if err != nil {
		return nil, err
	}
	imports, err := s.scan(spec.ImportDirs)
	if err != nil {
		return nil, err
	}
	return newSet(s.share(newCatalog(s, spec, files, imports)), spec), nil
}

// Reopen returns the Set for another Library and Prefer, whose text comes from
// the same directories, cache and device.
func (s *Set) Reopen(library []Module, prefer map[string]string) (*Set, error) {
	spec := Spec{Library: library, Prefer: prefer, Dirs: s.dirs, ImportDirs: s.importDirs}
	if library != nil {
		spec.Fetch = s.fetch
	}
	return s.core.store.Open(spec)
}

// A core is what Sets of the same modules have in common.
type core struct {
	*catalog
	sharedTrees variants[*Node]
	aims        atomic.Pointer[aimIndex]
	sharedTops  variants[*topLevel]
}

func (s *Store) share(c *catalog) *core {
	key := c.fingerprint()
	s.mu.Lock()
	defer s.mu.Unlock()
	if shared := s.cores[key].Value(); shared != nil {
		return shared
	}
	fresh := &core{catalog: c}
	s.cores[key] = weak.Make(fresh)
	runtime.AddCleanup(fresh, s.forget, key)
	return fresh
}

func (s *Store) forget(key [sha256.Size]byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.cores[key].Value() == nil {
		delete(s.cores, key)
	}
}

func (s *Store) inMemory(r ref) *source {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.texts[r]
}

// cached returns a text that was fetched before, by this process or another.
func (s *Store) cached(r ref) *source {
	if src := s.inMemory(r); src != nil {
		return src
	}
	text, err := s.disk.read(r)
	if err != nil {
		s.warn("ignoring a cached module", r.String(), err.Error())
	}
	if text == "" {
		return nil
	}
	if src := newKeptSource(text); src.err == nil && src.ref == r {
		return s.keep(src)
	}
	return nil
}

func (s *Store) keep(src *source) *source {
	s.mu.Lock()
	defer s.mu.Unlock()
	if first := s.texts[src.ref]; first != nil {
		return first
	}
	s.texts[src.ref] = src
	s.generation.Add(1)
	return src
}

func (s *Store) turn(r ref) turn {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.turns[r] == nil {
		s.turns[r] = newTurn()
	}
	return s.turns[r]
}

// warn logs a message once for each subject.
func (s *Store) warn(message, subject, reason string) {
	key := [2]string{message, subject}
	s.mu.Lock()
	repeated := s.warned[key]
	if len(s.warned) >= maxWarnings {
		clear(s.warned)
	}
	s.warned[key] = true
	s.mu.Unlock()
	if !repeated {
		s.log.Warn(message, "yang", subject, "reason", reason)
	}
}
