package compare

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

const pinned, later = "2024-01-01", "2025-01-01"

// release is what a device lists, and the texts that it sends whatever revision is asked for.
type release struct {
	library []schema.Module
	texts   map[string]string
}

func revisionStatement(revision string) string {
	if revision == "" {
		return ""
	}
	return "revision " + revision + ";"
}

func shelfModule(revision, linkage, uses string) string {
	return fmt.Sprintf(`module shelf { namespace "urn:shelf"; prefix s; %s revision %s; container fan { uses %s; } }`, linkage, revision, uses)
}

func speed(kind string) string { return "grouping speed { leaf rpm { type " + kind + "; } }" }

// withSubmodule has the leaf in a submodule that the library does not list.
func withSubmodule(revision, ofSubmodule, kind string) release {
	return release{[]schema.Module{{Name: "shelf", Revision: revision}}, map[string]string{
		"shelf": shelfModule(revision, "include units;", "speed"),
		"units": "submodule units { belongs-to shelf { prefix s; } " + revisionStatement(ofSubmodule) + speed(kind) + "}",
	}}
}

// withImport has the leaf in a module that the library does not list.
func withImport(revision, ofImport, kind string) release {
	return release{[]schema.Module{{Name: "shelf", Revision: revision}}, map[string]string{
		"shelf": shelfModule(revision, "import units { prefix u; }", "u:speed"),
		"units": `module units { namespace "urn:units"; prefix u; ` + revisionStatement(ofImport) + speed(kind) + "}",
	}}
}

func (r release) listing(m schema.Module) release {
	r.library = append(slices.Clip(r.library), m)
	return r
}

func (r release) fetch(_ context.Context, name, _ string) ([]byte, error) {
	if text, ok := r.texts[name]; ok {
		return []byte(text), nil
	}
	return nil, schema.ErrNoModule
}

// process is what one run of the gateway holds.
type process struct {
	store     *schema.Store
	baselines *Baselines
	dirs      []string
}

func start(cache string, dirs ...string) process {
	return process{schema.NewStore(cache, nil), NewBaselines(cache, slog.New(slog.DiscardHandler)), dirs}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (p process) open(t *testing.T, target string, library []schema.Module, fetch schema.Fetcher) *schema.Set {
	set, err := p.store.Open(schema.Spec{Library: library, Dirs: p.dirs, Fetch: fetch})
	must(t, err)
	p.baselines.Saw(Origin{Target: target}, set)
	return set
}

// verdict says what becomes of the pin shelf@~pinned when a target has r.
func (p process) verdict(t *testing.T, target string, r release) string {
	set := p.open(t, target, r.library, r.fetch)
	queries, err := ParsePaths([]string{"/shelf:fan"})
	must(t, err)
	_, err = query.Resolve(t.Context(), set, queries[0])
	must(t, err)
	findings, err := p.baselines.Against(t.Context(), Origin{Target: target}, nil, pin.Pin{Module: "shelf", Kind: pin.Compatible, Value: pinned}, set, queries[0])
	switch {
	case errors.Is(err, ErrNoBaseline), errors.Is(err, ErrUnresolved):
		return "refused"
	case slices.ContainsFunc(findings, func(f Finding) bool { return f.Breaking && f.Kind == "type-changed" }):
		return "broken"
	}
	must(t, err)
	return "holds"
}

func TestBaselineHasTheTextOfItsOwnRelease(t *testing.T) {
	undated := schema.Module{Name: "units", ImportOnly: true}
	for name, c := range map[string]struct {
		before, after release
		want          string
		// forgotten is the verdict with a cache that has only dated modules, as the first release wrote it.
		forgotten string
	}{
		"a submodule breaks":           {withSubmodule(pinned, pinned, "uint16"), withSubmodule(later, later, "string"), "broken", "refused"},
		"an undated submodule breaks":  {withSubmodule(pinned, "", "uint16"), withSubmodule(later, "", "string"), "broken", "refused"},
		"a submodule is reissued":      {withSubmodule(pinned, pinned, "uint16"), withSubmodule(later, later, "uint16"), "holds", "refused"},
		"a submodule stays":            {withSubmodule(pinned, pinned, "uint16"), withSubmodule(later, pinned, "uint16"), "holds", "holds"},
		"an import breaks":             {withImport(pinned, pinned, "uint16"), withImport(later, later, "string"), "broken", "refused"},
		"an import stays":              {withImport(pinned, pinned, "uint16"), withImport(later, pinned, "uint16"), "holds", "holds"},
		"an undated import breaks":     {withImport(pinned, "", "uint16").listing(undated), withImport(later, "", "string").listing(undated), "broken", "refused"},
		"the library shows no change":  {withSubmodule(pinned, pinned, "uint16"), withSubmodule(pinned, later, "string"), "broken", "holds"},
		"an undated submodule is kept": {withSubmodule(pinned, "", "uint16"), withSubmodule(later, "", "uint16"), "holds", "refused"},
	} {
		t.Run(name, func(t *testing.T) {
			cache := t.TempDir()
			inMemory, onDisk := start(""), start(cache)
			got := []string{
				inMemory.verdict(t, "r1", c.before), onDisk.verdict(t, "r1", c.before),
				inMemory.verdict(t, "r1", c.after), start(cache).verdict(t, "r1", c.after),
			}
			must(t, os.RemoveAll(filepath.Join(cache, "texts-v1")))
			got = append(got, start(cache).verdict(t, "r1", c.after))
			if want := []string{"holds", "holds", c.want, c.want, c.forgotten}; !slices.Equal(got, want) {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}

func TestBaselineIsTheTargetsOwn(t *testing.T) {
	p := start(t.TempDir())
	p.verdict(t, "r1", withSubmodule(pinned, "", "string"))
	p.verdict(t, "r2", withSubmodule(pinned, "", "uint16"))
	upgraded := withSubmodule(later, "", "string")
	if r1, r2 := p.verdict(t, "r1", upgraded), p.verdict(t, "r2", upgraded); r1 != "holds" || r2 != "broken" {
		t.Errorf("r1: %s, r2: %s", r1, r2)
	}
}

func TestTextReadAfterAnUpgradeIsNoBaseline(t *testing.T) {
	p, device := start(""), withSubmodule(pinned, pinned, "uint16")
	// Another target has put the dated module into the cache.
	p.verdict(t, "other", device)
	old := p.open(t, "r1", device.library, device.fetch)
	upgraded := withSubmodule(later, later, "string")
	maps.Copy(device.texts, upgraded.texts)
	device.library = upgraded.library
	p.open(t, "r1", device.library, device.fetch)
	_, err := old.Top(t.Context(), "shelf", "fan")
	must(t, err)
	if got := p.verdict(t, "r1", device); got != "refused" {
		t.Errorf("the pin %s", got)
	}
}

func TestBaselineFromFiles(t *testing.T) {
	listed := schema.Module{Name: "units", Revision: later, ImportOnly: true}
	oldSubmodule, newSubmodule := withSubmodule(pinned, "2023-01-01", "uint16"), withSubmodule(later, "2024-06-01", "string")
	oldImport, newImport := withImport(pinned, pinned, "uint16"), withImport(later, later, "string").listing(listed)
	files := func(r release, names string) (texts []string) {
		for name := range strings.FieldsSeq(names) {
			texts = append(texts, r.texts[name])
		}
		return texts
	}
	for name, c := range map[string]struct {
		files  []string
		device release
		want   string
	}{
		"one release":                       {files(oldSubmodule, "shelf units"), newSubmodule, "broken"},
		"a submodule newer than its module": {files(withSubmodule(pinned, "2024-03-01", "uint16"), "shelf units"), newSubmodule, "broken"},
		"the submodules of both releases":   {append(files(oldSubmodule, "shelf units"), files(newSubmodule, "shelf units")...), newSubmodule, "broken"},
		"the imports of both releases":      {append(files(oldImport, "shelf units"), files(newImport, "shelf units")...), newImport, "broken"},
		"another platform's deviation": {
			append(files(oldSubmodule, "shelf units"), "module other { namespace urn:other; prefix o; import shelf { prefix s; } deviation /s:fan/s:rpm { deviate not-supported; } }"),
			newSubmodule, "broken",
		},
		"no submodule": {files(oldSubmodule, "shelf"), newSubmodule, "refused"},
		"no import":    {files(oldImport, "shelf"), newImport, "refused"},
		"an import that the device has kept": {
			files(oldImport, "shelf"), withImport(later, pinned, "uint16").listing(schema.Module{Name: "units", Revision: pinned}), "holds",
		},
	} {
		dir := t.TempDir()
		for i, text := range c.files {
			must(t, os.WriteFile(filepath.Join(dir, fmt.Sprint(i, ".yang")), []byte(text), 0o600))
		}
		if got := start("", dir).verdict(t, "r1", c.device); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
