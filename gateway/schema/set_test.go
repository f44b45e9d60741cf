package schema

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"weak"

	"github.com/google/go-cmp/cmp"

	"github.com/yangbridge/yangbridge/internal/need"
)

func TestTopAndTopNames(t *testing.T) {
	dir := dirOf(t,
		mod("a", `feature off; grouping g { leaf used { type int8; } } uses g; container c; choice h { container chosen; }
			container off { if-feature off; } container cut; rpc r; notification n;`),
		mod("b a", `deviation /a:cut { deviate not-supported; } augment /a:h { container guest; }`),
		mod("lent", `container c;`), `module broken { container c { description "x" leaf y; } }`, mod("partial", `include lost;`))
	set := mustOpen(t, NewStore("", nil), Spec{Dirs: []string{dir}, Library: []Module{
		{Name: "a"}, {Name: "b"}, {Name: "lent", ImportOnly: true}, {Name: "broken"}, {Name: "missing"}, {Name: "partial"},
	}})
	ofA := []Name{{"a", "c"}, {"a", "chosen"}, {"a", "used"}}
	for module, want := range map[string][]Name{"a": ofA, "": append(ofA, Name{"b", "guest"}), "lent": nil, "unknown": nil} {
		got, err := set.TopNames(t.Context(), module)
		if diff := cmp.Diff(want, got); diff != "" || err != nil {
			t.Errorf("TopNames(%q): %v (-want +got):\n%s", module, err, diff)
		}
	}
	for name, want := range map[Name]string{
		{"a", "r"}: "node", {"a", "n"}: "node", {"a", "chosen"}: "node", {"b", "guest"}: "node",
		{"a", "off"}: "none", {"a", "cut"}: "none", {"a", "h"}: "none", {"lent", "c"}: "none", {"unknown", "c"}: "none",
		{"missing", "c"}: "missing", {"partial", "c"}: "missing", {"broken", "c"}: "bad",
	} {
		got := "none"
		switch n, err := set.Top(t.Context(), name.Module, name.Local); {
		case errors.Is(err, ErrNoModule):
			got = "missing"
		case errors.Is(err, ErrBadModule):
			got = "bad"
		case err != nil:
			got = "error"
		case n != nil && n.Parent() == nil:
			got = "node"
		}
		if got != want {
			t.Errorf("Top(%v): %s, want %s", name, got, want)
		}
	}
}

func TestHeader(t *testing.T) {
	for body, want := range map[string]string{
		`import ietf-yang-semver { prefix x; } revision 2019-01-01 { x:version 1.0.0; } revision 2020-01-01 { x:version 2.0.0; }`: "2.0.0",
		`import ietf-yang-semver { prefix x; } revision 2020-01-01; revision 2019-01-01 { x:version 1.0.0; }`:                     "",
		`import ietf-yang-revisions { prefix x; } revision 2020-01-01 { x:revision-label 1.2.0; }`:                                "1.2.0",
		`import cisco-semver { prefix x; } revision 2020-01-01 { x:module-version "6.0.0"; }`:                                     "6.0.0",
		`import openconfig-extensions { prefix x; } x:openconfig-version "3.1.0"; revision 2020-01-01;`:                           "3.1.0",
		`import other { prefix ysver; } revision 2020-01-01 { ysver:version 9.9.9; }`:                                             "",
	} {
		got, err := setOf(t, mod("a", `organization "Us"; `+body)).Header(t.Context(), "a")
		if err != nil || got != (Header{Revision: rev, Version: want, Prefix: "a", Organization: "Us"}) {
			t.Errorf("%s: got %+v, %v; want version %q", body, got, err, want)
		}
	}
	if _, err := setOf(t).Header(t.Context(), "a"); !errors.Is(err, ErrNoModule) {
		t.Errorf("unknown module: %v", err)
	}
}

func TestModules(t *testing.T) {
	set := mustOpen(t, NewStore("", nil), Spec{Prefer: map[string]string{"b": "2022-01-01", "unlisted": rev}, Library: []Module{
		{Name: "b", Revision: rev, Version: "1.0.0"},
		{Name: "a", Revision: "2021-01-01", ImportOnly: true},
		{Name: "a", Revision: rev, Features: []string{"y"}},
		{Name: "a", Revision: rev, Features: []string{"y", "x"}},
	}})
	want := []Module{{Name: "a", Revision: rev, Features: []string{"x", "y"}}, {Name: "b", Revision: "2022-01-01"}}
	if diff := cmp.Diff(want, set.Modules()); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if m, ok := set.Module("b"); !ok || m.Revision != "2022-01-01" {
		t.Errorf("Module(b) = %+v, %t", m, ok)
	}
}

func TestDirs(t *testing.T) {
	dir, store := t.TempDir(), NewStore("", nil)
	newer := filepath.Join(dir, "deep", "er", "a@1999-01-01.yang")
	writeFile(t, filepath.Join(dir, "a.yang"), mod("a@2019-01-01", `container old;`))
	writeFile(t, newer, mod("a@2020-01-01", `container new;`))
	link := filepath.Join(t.TempDir(), "link")
	if err := os.Symlink(dir, link); err != nil {
		t.Fatal(err)
	}
	open := func(prefer string) *Set {
		return mustOpen(t, store, Spec{Dirs: []string{link}, Prefer: map[string]string{"a": prefer}})
	}
	newest, older, unknown := open(""), open("2019-01-01"), open("2030-01-01")
	mustTop(t, older, "a", "old")
	mustTop(t, unknown, "a", "new")
	if h, _ := unknown.Header(t.Context(), "a"); h.Revision != rev || unknown.Modules()[0].Revision != "2030-01-01" {
		t.Errorf("text in use is %q, listed is %q", h.Revision, unknown.Modules()[0].Revision)
	}
	if newest.core.files["a"][0] != older.core.files["a"][0] {
		t.Error("an unchanged file was read again")
	}
	writeFile(t, newer, mod("a@2020-01-01", `container edited;`))
	mustTop(t, open(""), "a", "edited")
	mustTop(t, newest, "a", "new")
	if newest.Same(older) || newest.Same(open("")) || !open("").Same(open(rev)) {
		t.Error("Same does not follow the choice of files")
	}
	for _, bad := range []string{filepath.Join(dir, "absent"), newer, ""} {
		if _, err := store.Open(Spec{Dirs: []string{bad}}); err == nil {
			t.Errorf("Open accepted the directory %q", bad)
		}
	}
}

func TestCoresAreSharedAndCollected(t *testing.T) {
	store, dirs := NewStore("", nil), []string{dirOf(t, mod("a@"+rev, `container c;`), mod("b@"+rev, ""))}
	one := mustOpen(t, store, Spec{Dirs: dirs, Library: library("a", "b")})
	two := mustOpen(t, store, Spec{Dirs: dirs, Library: library("b", "a")})
	if !one.Same(two) || mustTop(t, one, "a", "c") != mustTop(t, two, "a", "c") || &one.Modules()[0] != &two.Modules()[0] {
		t.Error("equal libraries do not share")
	}
	featured := library("a", "b")
	featured[0].Features = []string{"f"}
	if one.Same(mustOpen(t, store, Spec{Dirs: dirs, Library: featured})) {
		t.Error("different features share")
	}
	shared := weak.Make(one.core)
	runtime.GC()
	if shared.Value() != nil {
		t.Error("the Store keeps an unused core alive")
	}
	runtime.KeepAlive(store)
}

func TestInvalidDraftModulesLoad(t *testing.T) {
	drafts, _ := filepath.Glob(filepath.Join(need.Shared(t, "yang", "push-revision"), "2023-*"))
	if len(drafts) == 0 {
		t.Fatal("no drafts found")
	}
	store := NewStore("", nil)
	for _, draft := range drafts {
		set := mustOpen(t, store, Spec{Dirs: []string{draft, need.Shared(t, "yang", "ietf")}})
		var added []string
		walk(mustTop(t, set, "ietf-subscribed-notifications", "establish-subscription"), func(n *Node) {
			if n.Module() == "ietf-yang-push-revision" {
				added = append(added, n.Name())
			}
		})
		if !strings.Contains(strings.Join(added, " "), "revision-label") {
			t.Errorf("%s adds only %q", filepath.Base(draft), added)
		}
	}
}
