package schema

import (
	"cmp"
	"errors"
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
// revision first. Among equals, the order of the directories decides. Files that
// name no module are under "".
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
	src  *source
}

func (s *Store) scan(dirs []string) (fileIndex, error) {
	found := fileIndex{}
	for _, dir := range dirs {
		files, err := s.scanDir(dir)
		if err != nil {
			return nil, fmt.Errorf("reading YANG directory %s: %w", dir, err)
		}
		for _, f := range files {
			if f.src.err != nil && !errors.Is(f.src.err, errLinkedDir) {
				s.warn("skipping a YANG file", f.path, f.src.err.Error())
			}
			found[f.src.name] = append(found[f.src.name], f.src)
		}
	}
	for _, sources := range found {
		sortFiles(sources)
	}
	return found, nil
}

// sortFiles puts a text whose first revision is misdated after the release before it, which has the same newest date.
func sortFiles(sources []*source) {
	slices.SortStableFunc(sources, func(a, b *source) int {
		return cmp.Or(strings.Compare(b.revision, a.revision), strings.Compare(b.topmost.Revision, a.topmost.Revision))
	})
}

func (s *Store) scanDir(dir string) ([]scannedFile, error) {
	files, err := listDir(dir)
	if err != nil {
		return nil, err
	}
	s.scanMu.Lock()
	defer s.scanMu.Unlock()
	var readers errgroup.Group
	readers.SetLimit(runtime.GOMAXPROCS(0))
	for i, f := range files {
		if f.src != nil {
			continue
		}
		if old := s.dirs[dir][f.path]; old.src != nil && old.src.text != "" && unchanged(old.info, f.info) {
			files[i].src = old.src
			continue
		}
		readers.Go(func() error {
			files[i].src = readSource(f.path)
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

// errLinkedDir stands in the index for what listDir has passed over.
var errLinkedDir = errors.New("links to directories are not followed")

// listDir follows links to files, and dir itself, but no links to directories,
// which could loop.
func listDir(dir string) ([]scannedFile, error) {
	if dir == "" {
		return nil, fs.ErrNotExist
	}
	var files []scannedFile
	skip := func(path string, why error) {
		files = append(files, scannedFile{path: path, src: &source{path: path, err: why}})
	}
	err := filepath.WalkDir(dir+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		isYANG := strings.EqualFold(filepath.Ext(path), ".yang")
		if !isYANG && entry.Type() != fs.ModeSymlink {
			return nil
		}
		switch info, err := os.Stat(path); {
		case err == nil && info.IsDir():
			skip(path, errLinkedDir)
		case !isYANG:
		case err != nil:
			skip(path, err)
		case !info.Mode().IsRegular() || info.Size() > maxTextSize:
			skip(path, errors.New("it is too large or not a regular file"))
		default:
			files = append(files, scannedFile{path: path, info: info})
		}
		return nil
	})
	return files, err
}

func readSource(path string) *source {
	raw, err := os.ReadFile(path)
	if err != nil {
		return &source{path: path, err: err}
	}
	src := newSource(yangtext.Decode(raw))
	src.path = path
	return src
}
