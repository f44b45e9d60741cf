package compare

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/internal/atomicfile"
)

// maxLibraries bounds the history of one origin. Past it, the oldest is forgotten.
const maxLibraries = 64

// Origin is where a library comes from.
type Origin struct{ Target, Datastore string }

// history remembers the libraries that each origin has had. On disk, in version
// 1, a library is a JSON file named by its hash, and an origin is a file that
// lists such hashes, oldest first. A target also has a JSON file that gives each
// module@version the revision that it was first seen with.
type history struct {
	dir string
	log *slog.Logger

	mu        sync.Mutex
	origins   map[Origin][]string
	libraries map[string][]schema.Module
	versions  map[string]map[string]string
}

// storedModule keeps the format apart from the fields of schema.Module.
type storedModule struct {
	Name        string      `json:"name"`
	Revision    string      `json:"revision,omitempty"`
	Version     string      `json:"version,omitempty"`
	Namespace   string      `json:"namespace,omitempty"`
	Features    []string    `json:"features,omitempty"`
	Deviations  []string    `json:"deviations,omitempty"`
	AugmentedBy []string    `json:"augmented-by,omitempty"`
	Submodules  [][2]string `json:"submodules,omitempty"`
	ImportOnly  bool        `json:"import-only,omitempty"`
}

func newHistory(cacheDir string, log *slog.Logger) history {
	if cacheDir != "" {
		cacheDir = filepath.Join(cacheDir, "libraries-v1")
	}
	return history{dir: cacheDir, log: log, origins: map[Origin][]string{}, libraries: map[string][]schema.Module{}, versions: map[string]map[string]string{}}
}

func hash(data []byte) string { return fmt.Sprintf("%.16x", sha256.Sum256(data)) }

func (o Origin) name() string { return o.Target + "\x00" + o.Datastore }

func (o Origin) file() string { return hash([]byte(o.name())) + ".history" }

// Saw notes the library that a device has listed.
func (h *history) Saw(of Origin, set *schema.Set) {
	set.Remember(of.name())
	data := marshalLibrary(set.Modules())
	id := hash(data)
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.libraries[id] == nil {
		h.libraries[id] = set.Modules()
		h.write(id+".json", data)
	}
	if ids := h.idsOf(of); !slices.Contains(ids, id) {
		h.origins[of] = append(ids[max(0, len(ids)-maxLibraries+1):], id)
		h.write(of.file(), []byte(strings.Join(h.origins[of], "\n")+"\n"))
	}
}

// first returns the earliest library of an origin with that revision, or nil.
func (h *history) first(of Origin, module, revision string) []schema.Module {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, id := range h.idsOf(of) {
		if h.libraries[id] == nil {
			if data := h.read(filepath.Base(id) + ".json"); hash(data) == id {
				h.libraries[id] = parseLibrary(data)
			} else {
				h.log.Warn("an earlier library is missing from the cache, or damaged", "target", of.Target, "library", id)
			}
		}
		if slices.ContainsFunc(h.libraries[id], func(m schema.Module) bool { return m.Name == module && m.Revision == revision }) {
			return h.libraries[id]
		}
	}
	return nil
}

// FirstRevision returns the revision that a target first had under m's version.
func (h *history) FirstRevision(target string, m schema.Module) string {
	h.mu.Lock()
	defer h.mu.Unlock()
	file, key := hash([]byte(target))+".versions", m.Name+"@"+m.Version
	known := h.versions[target]
	if known == nil {
		if json.Unmarshal(h.read(file), &known) != nil || known == nil {
			known = map[string]string{}
		}
		h.versions[target] = known
	}
	if known[key] == "" && m.Revision != "" {
		known[key] = m.Revision
		data, _ := json.Marshal(known) // Strings cannot fail.
		h.write(file, data)
	}
	return known[key]
}

func (h *history) idsOf(of Origin) []string {
	ids, known := h.origins[of]
	if !known {
		ids = strings.Fields(string(h.read(of.file())))
		h.origins[of] = ids
	}
	return ids
}

func (h *history) read(name string) []byte {
	if h.dir == "" {
		return nil
	}
	data, err := os.ReadFile(filepath.Join(h.dir, name))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		h.log.Warn("the history of libraries cannot be read", "error", err)
	}
	return data
}

func (h *history) write(name string, data []byte) {
	if h.dir == "" {
		return
	}
	err := os.MkdirAll(h.dir, 0o750)
	if err == nil {
		err = atomicfile.Write(filepath.Join(h.dir, name), data, 0o640)
	}
	if err != nil {
		h.log.Warn("the history of libraries will not outlast this process", "error", err)
	}
}

func marshalLibrary(modules []schema.Module) []byte {
	stored := make([]storedModule, len(modules))
	for i, m := range modules {
		stored[i] = storedModule{m.Name, m.Revision, m.Version, m.Namespace, m.Features, m.Deviations, m.AugmentedBy, nil, m.ImportOnly}
		for _, sub := range m.Submodules {
			stored[i].Submodules = append(stored[i].Submodules, [2]string{sub.Name, sub.Revision})
		}
	}
	data, _ := json.Marshal(stored) // Strings cannot fail.
	return data
}

func parseLibrary(data []byte) (modules []schema.Module) {
	var stored []storedModule
	_ = json.Unmarshal(data, &stored) // The hash has vouched for it.
	for _, s := range stored {
		m := schema.Module{
			Name: s.Name, Revision: s.Revision, Version: s.Version, Namespace: s.Namespace,
			Features: s.Features, Deviations: s.Deviations, AugmentedBy: s.AugmentedBy, ImportOnly: s.ImportOnly,
		}
		for _, sub := range s.Submodules {
			m.Submodules = append(m.Submodules, schema.Submodule{Name: sub[0], Revision: sub[1]})
		}
		modules = append(modules, m)
	}
	return modules
}
