package schema

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

// A fileIndex holds the files of a Spec's directories by module name, newest
// revision first. Among equals, the order of the directories decides.
type fileIndex map[string][]*source

// exact returns the usable file of that very revision.
func (s fileIndex) exact(r ref) *source {
	for _, src := range s[r.name] {
		if src.err == nil && src.revision == r.revision {
			return src
		}
	}
	return nil
}

// newest returns a broken file only if there is no other.
func (s fileIndex) newest(name string) *source {
	for _, src := range s[name] {
		if src.err == nil {
			return src
		}
	}
	if len(s[name]) == 0 {
		return nil
	}
	return s[name][0]
}

// upTo returns the newest usable file whose revision is not after the given one.
func (s fileIndex) upTo(name, revision string) *source {
	for _, src := range s[name] {
		if src.err == nil && src.revision <= revision {
			return src
		}
	}
	return nil
}

// oldest returns the usable file of the earliest revision.
func (s fileIndex) oldest(name string) *source {
	for _, src := range slices.Backward(s[name]) {
		if src.err == nil {
			return s.exact(src.ref)
		}
	}
	return nil
}

type scannedFile struct {
	path string
	info fs.FileInfo
	src  *source // nil if it could not be read
}

func (s *Store) scan(dirs []string) (fileIndex, error) {
	found := fileIndex{}
	for _, dir := range dirs {
		files, err := s.scanDir(dir)
		if err != nil {
			return nil, fmt.Errorf("reading YANG directory %s: %w", dir, err)
		}
		for _, f := range files {
			if f.src != nil && f.src.name != "" {
				found[f.src.name] = append(found[f.src.name], f.src)
			}
		}
	}
	for _, sources := range found {
		slices.SortStableFunc(sources, func(a, b *source) int { return strings.Compare(b.revision, a.revision) })
	}
	return found, nil
}

func (s *Store) scanDir(dir string) ([]scannedFile, error) {
	files, err := s.listDir(dir)
	if err != nil {
		return nil, err
	}
	s.scanMu.Lock()
	defer s.scanMu.Unlock()
	var readers errgroup.Group
	readers.SetLimit(runtime.GOMAXPROCS(0))
	for i, f := range files {
		if old := s.dirs[dir][f.path]; old.src != nil && unchanged(old.info, f.info) {
			files[i].src = old.src
			continue
		}
		readers.Go(func() error {
			files[i].src = s.readFile(f.path)
			return nil
		})
	}
	err = readers.Wait()
	s.dirs[dir] = make(map[string]scannedFile, len(files))
	for _, f := range files {
		s.dirs[dir][f.path] = f
	}
	return files, err
}

func unchanged(a, b fs.FileInfo) bool {
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

// listDir follows links to files, and dir itself, but no links to directories,
// which could loop.
func (s *Store) listDir(dir string) ([]scannedFile, error) {
	if dir == "" {
		return nil, fs.ErrNotExist
	}
	var files []scannedFile
	err := filepath.WalkDir(dir+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || !strings.EqualFold(filepath.Ext(path), ".yang") {
			return err
		}
		switch info, err := os.Stat(path); {
		case err != nil:
			s.warn("skipping a YANG file", path, err.Error())
		case !info.Mode().IsRegular() || info.Size() > maxTextSize:
			s.warn("skipping a YANG file", path, "it is too large or not a regular file")
		default:
			files = append(files, scannedFile{path: path, info: info})
		}
		return nil
	})
	return files, err
}

func (s *Store) readFile(path string) *source {
	raw, err := os.ReadFile(path)
	if err != nil {
		s.warn("skipping a YANG file", path, err.Error())
		return nil
	}
	src := newSource(yangtext.Decode(raw))
	if src.err != nil {
		s.warn("skipping a YANG file", path, src.err.Error())
	}
	return src
}
