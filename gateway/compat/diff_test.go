package compat_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/yangbridge/yangbridge/gateway/compat"
	"github.com/yangbridge/yangbridge/gateway/schema"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

// release is three modules: m has the containers a and b, and imports t; x imports m.
type release struct{ a, b, t, x string }

// open gives a module a later revision only where its body differs from that in base.
func (r release) open(t testing.TB, base release) *schema.Set {
	dir := t.TempDir()
	module := func(name, imports, body string, revised bool) {
		revision := map[bool]string{false: "2020-01-01", true: "2021-01-01"}[revised]
		text := fmt.Sprintf("module %s { yang-version 1.1; namespace urn:%[1]s; prefix %[1]s; %s revision %s; %s }", name, imports, revision, body)
		Must(t, os.WriteFile(filepath.Join(dir, name+".yang"), []byte(text), 0o600))
	}
	module("t", "", r.t, r.t != base.t)
	module("m", "import t { prefix t; }", "container a {"+r.a+"} container b {"+r.b+"}", r.a+r.b != base.a+base.b)
	if r.x != "" {
		module("x", "import m { prefix m; } import t { prefix t; }", r.x, r.x != base.x)
	}
	set, err := schema.NewStore("", nil).Open(schema.Spec{Dirs: []string{dir}})
	Must(t, err)
	return set
}

func leaf(typ string) string {
	if !strings.HasSuffix(typ, "}") {
		typ += ";"
	}
	return "leaf v { type " + typ + " }"
}

func union(first, second string) string {
	member := func(typ string) string { return strings.TrimSuffix(strings.TrimPrefix(leaf(typ), "leaf v {"), "}") }
	return leaf("union {" + member(first) + member(second) + "}")
}

const letters = "string { pattern '[a-z]+'; }"

func list(keys string) string {
	return `list l { key "` + keys + `"; leaf j { type string; } leaf k { type string; } leaf v { type uint8; } }`
}

var (
	number     = leaf("uint8")
	identities = "identity base; identity one { base base; }"
	named      = leaf("identityref { base t:base; }")
)

// changes gives each finding as: ! if breaking, its path below /m:a, its kind and its module.
var changes = map[string]struct {
	old, new release
	want     []string
}{
	"leaf removed":         {release{a: number}, release{}, []string{"!/v removed m"}},
	"leaf renamed":         {release{a: number}, release{a: "leaf w { type uint8; }"}, []string{"!/v removed m", "/w added m"}},
	"container removed":    {release{a: "container c {" + number + "}"}, release{}, []string{"!/c removed m"}},
	"obsoleted":            {release{a: number}, release{a: "leaf v { type uint8; status obsolete; }"}, []string{"!/v obsoleted m"}},
	"deviated away":        {release{a: number}, release{a: number, x: "deviation /m:a/m:v { deviate not-supported; }"}, []string{"!/v removed x"}},
	"type deviated":        {release{a: number}, release{a: number, x: "deviation /m:a/m:v { deviate replace { type string; } }"}, []string{"!/v type-changed x"}},
	"augment withdrawn":    {release{x: "augment /m:a {" + number + "}"}, release{}, []string{"!/x:v removed x"}},
	"leaf to leaf-list":    {release{a: number}, release{a: "leaf-list v { type uint8; }"}, []string{"!/v kind-changed m"}},
	"container to list":    {release{a: "container l { leaf k { type string; } }"}, release{a: list("k")}, []string{"!/l kind-changed m"}},
	"another key":          {release{a: list("j")}, release{a: list("k")}, []string{"!/l keys-changed m"}},
	"key order":            {release{a: list("j k")}, release{a: list("k j")}, []string{"!/l keys-changed m"}},
	"moved to a module":    {release{a: number}, release{x: "augment /m:a {" + number + "}"}, []string{"!/v spelling-changed m, x"}},
	"a sibling clashes":    {release{x: "augment /m:a {" + number + "}"}, release{a: number, x: "augment /m:a {" + number + "}"}, []string{"!/x:v spelling-changed m", "/v added m"}},
	"number to string":     {release{a: number}, release{a: leaf("string")}, []string{"!/v type-changed m"}},
	"unsigned to signed":   {release{a: number}, release{a: leaf("int16")}, []string{"!/v type-changed m"}},
	"boolean to empty":     {release{a: leaf("boolean")}, release{a: leaf("empty")}, []string{"!/v type-changed m"}},
	"a union gains a type": {release{a: number}, release{a: leaf("union { type uint8; type string; }")}, []string{"!/v type-changed m"}},
	"imported typedef":     {release{a: leaf("t:n"), t: "typedef n { type uint8; }"}, release{a: leaf("t:n"), t: "typedef n { type string; }"}, []string{"!/v type-changed t"}},
	"leafref target":       {release{a: leaf("leafref { path /m:b/m:v; }"), b: number}, release{a: leaf("leafref { path /m:b/m:v; }"), b: leaf("string")}, []string{"!/v type-changed m"}},
	"units":                {release{a: "leaf v { type uint8; units s; }"}, release{a: "leaf v { type uint8; units ms; }"}, []string{"!/v units-changed m"}},
	"fraction-digits":      {release{a: leaf("decimal64 { fraction-digits 1; }")}, release{a: leaf("decimal64 { fraction-digits 2; }")}, []string{"!/v fraction-digits-changed m"}},
	"enum removed":         {release{a: leaf("enumeration { enum p; enum q; }")}, release{a: leaf("enumeration { enum p; }")}, []string{"!/v enum-removed m"}},
	"enum renamed":         {release{a: leaf("enumeration { enum p; }")}, release{a: leaf("enumeration { enum q; }")}, []string{"!/v enum-removed m", "/v enum-added m"}},
	"bit removed":          {release{a: leaf("bits { bit p; bit q; }")}, release{a: leaf("bits { bit p; }")}, []string{"!/v enum-removed m"}},
	"identity removed":     {release{a: named, t: identities, x: "identity two { base t:base; }"}, release{a: named, t: identities}, []string{"!/v identity-removed x"}},
	"identity renamed":     {release{a: named, t: identities}, release{a: named, t: "identity base; identity uno { base base; }"}, []string{"!/v identity-removed t", "/v identity-added t"}},

	"union order":             {release{a: union("string", "uint8")}, release{a: union("uint8", "string")}, []string{"!/v type-changed m"}},
	"a number to its string":  {release{a: union("uint8", "string")}, release{a: leaf("string")}, []string{"!/v type-changed m"}},
	"a wider first member":    {release{a: union("uint8", "string")}, release{a: union("uint16", "string")}, []string{"!/v type-changed m"}},
	"a narrower member":       {release{a: union("uint8 { range 1..9; }", "int8")}, release{a: union("uint8 { range 1..5; }", "int8")}, []string{"!/v type-changed m"}},
	"signed before unsigned":  {release{a: union("uint8", "int8")}, release{a: union("int8", "uint8")}, []string{"!/v type-changed m"}},
	"a pattern takes digits":  {release{a: union(letters, "uint8")}, release{a: union("string { pattern '[a-z0-9]+'; }", "uint8")}, []string{"!/v type-changed m"}},
	"an enum shadows":         {release{a: union("enumeration { enum p; }", "uint8")}, release{a: union("enumeration { enum p; enum 7; }", "uint8")}, []string{"!/v type-changed m"}},
	"enums to other strings":  {release{a: leaf("enumeration { enum P; }")}, release{a: leaf(letters)}, []string{"/v type-changed m", "!/v enum-removed m"}},
	"identity to string":      {release{a: named, t: identities}, release{a: leaf("string"), t: identities}, []string{"!/v type-changed m"}},
	"units of another case":   {release{a: "leaf v { type uint8; units mW; }"}, release{a: "leaf v { type uint8; units MW; }"}, []string{"!/v units-changed m"}},
	"under a negated feature": {release{a: `leaf v { if-feature "not t:f"; type uint8; }`, t: "feature f;"}, release{t: "feature f;"}, []string{"!/v removed m"}},
	"no choice of features":   {release{a: number, t: "feature f;"}, release{a: `leaf v { if-feature t:f; if-feature "not t:f"; type uint8; }`, t: "feature f;"}, []string{"!/v removed m"}},
	"below a moved subtree": {
		release{a: "container c {" + number + "leaf w { type uint8; } }"}, release{x: "augment /m:a { container c {" + leaf("string") + "leaf w { type uint8; } } }"},
		[]string{"!/c spelling-changed m, x", "!/c/v type-changed x"},
	},
	"a deviated leafref target": {
		release{a: leaf("leafref { path /m:b/m:v; }"), b: number},
		release{a: leaf("leafref { path /m:b/m:v; }"), b: number, x: "deviation /m:b/m:v { deviate replace { type string; } }"}, []string{"!/v type-changed x"},
	},

	"members that share no value": {release{a: union(letters, "uint8")}, release{a: union("uint8", letters)}, []string{"/v type-changed m"}},
	"a member that is never used": {release{a: leaf("string")}, release{a: union("string", "uint8")}, []string{"/v type-changed m"}},
	"leaf added":                  {release{}, release{a: number}, []string{"/v added m"}},
	"augment added":               {release{}, release{x: "augment /m:a {" + number + "}"}, []string{"/x:v added x"}},
	"enum added":                  {release{a: leaf("enumeration { enum p; }")}, release{a: leaf("enumeration { enum p; enum q; }")}, []string{"/v enum-added m"}},
	"identity added":              {release{a: named, t: identities}, release{a: named, t: identities, x: "identity two { base t:base; }"}, []string{"/v identity-added x"}},
	"wider range":                 {release{a: leaf("uint8 { range 1..5; }")}, release{a: leaf("uint8 { range 1..9; }")}, []string{"/v range-changed m"}},
	"wider integer":               {release{a: number}, release{a: leaf("uint32")}, []string{"/v type-changed m"}},
	"enums to a string":           {release{a: leaf("enumeration { enum p; }")}, release{a: leaf("string")}, []string{"/v type-changed m"}},
	"units stated":                {release{a: number}, release{a: "leaf v { type uint8; units s; }"}, []string{"/v units-changed m"}},
	"config to state":             {release{a: number}, release{a: "leaf v { type uint8; config false; }"}, []string{"/v config-changed m"}},

	"units respelled":       {release{a: "leaf v { type uint8; units kbps; }"}, release{a: `leaf v { type uint8; units "kilobits per second"; }`}, nil},
	"description":           {release{a: number}, release{a: `leaf v { type uint8; description "x"; }`}, nil},
	"deprecated":            {release{a: number}, release{a: "leaf v { type uint8; status deprecated; }"}, nil},
	"moved into a grouping": {release{a: number}, release{a: "uses t:g;", t: "grouping g {" + number + "}"}, nil},
	"moved into a choice":   {release{a: number}, release{a: "choice c { case d {" + number + "} }"}, nil},
	"moved into a typedef":  {release{a: number}, release{a: leaf("t:n"), t: "typedef n { type uint8; }"}, nil},
	"reordered":             {release{a: number + "container c;"}, release{a: "container c;" + number}, nil},
	"outside the path":      {release{b: number}, release{b: leaf("string")}, nil},
}

func brief(t *testing.T, r compat.Report, err error) (lines []string) {
	t.Helper()
	if err != nil || len(r.Problems) > 0 {
		t.Fatalf("%v %q", err, r.Problems)
	}
	for _, f := range r.Findings {
		if f.Old == "" && f.New == "" {
			t.Errorf("%v names neither the old nor the new", f)
		}
		lines = append(lines, map[bool]string{true: "!"}[f.Breaking]+strings.TrimPrefix(f.Path, "/m:a")+" "+f.Kind+" "+f.Module)
	}
	return lines
}

// A lock file must give the same verdict as the modules that it was made from.
func TestKindsOfChange(t *testing.T) {
	for name, c := range changes {
		t.Run(name, func(t *testing.T) {
			old, next := c.old.open(t, c.old), c.new.open(t, c.old)
			report, err := compat.Diff(t.Context(), old, next, "/a")
			if diff := cmp.Diff(c.want, brief(t, report, err)); diff != "" {
				t.Errorf("Diff (-want +got):\n%s", diff)
			}
			lock, file := new(compat.Lock), filepath.Join(t.TempDir(), "lock")
			Must(t, lock.Record(t.Context(), "r", old, "/a"))
			Must(t, lock.Write(file))
			lock, err = compat.ReadLock(file)
			Must(t, err)
			report, err = lock.Check(t.Context(), "r", next)
			if diff := cmp.Diff(c.want, brief(t, report, err)); diff != "" {
				t.Errorf("Check (-want +got):\n%s", diff)
			}
			report, err = compat.Diff(t.Context(), next, c.new.open(t, c.old))
			if brief(t, report, err) != nil {
				t.Errorf("against itself: %v", report)
			}
		})
	}
}

func TestAPathCoversTheKeysAboveIt(t *testing.T) {
	old := release{a: list("k")}
	next := release{a: strings.NewReplacer("leaf k { type string; }", "leaf k { type uint8; }", "leaf j { type string; }", "").Replace(old.a)}
	for _, path := range []string{"/m:a/l[k=1]/v", "/a/*/v", "/.../v", "m:/a/l/v"} {
		report, err := compat.Diff(t.Context(), old.open(t, old), next.open(t, old), path)
		if diff := cmp.Diff([]string{"!/l/k type-changed m"}, brief(t, report, err)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", path, diff)
		}
	}
}

func TestWhatCannotBeResolvedIsNoVerdict(t *testing.T) {
	old := release{a: number, b: number}
	before, after := old.open(t, old), release{a: leaf("t:missing"), b: number}.open(t, old)
	if report, err := compat.Diff(t.Context(), before, after, "/a"); err != nil || len(report.Problems) == 0 {
		t.Errorf("got %v, %v", report, err)
	}
	if report, err := compat.Diff(t.Context(), before, after, "/b"); brief(t, report, err) != nil {
		t.Errorf("got %v", report)
	}
	for _, path := range []string{"/c", "/a/w", "/a[", "/a/v[k]"} {
		if _, err := compat.Diff(t.Context(), before, before, path); err == nil {
			t.Errorf("%s gave no error", path)
		}
	}
}
