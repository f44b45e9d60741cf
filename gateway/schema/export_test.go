package schema

import (
	"errors"
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestExportFollowsIncludesAndImports(t *testing.T) {
	dev := &device{texts: map[string]string{
		"a":    "module a { namespace urn:a; prefix a; include sub; import ../x { prefix x; } revision 2020-01-01; // as written\n}",
		"sub":  "submodule sub { belongs-to a { prefix a; } import t { prefix t; } revision 2019-01-01; }",
		"t":    `module t { namespace urn:t; prefix t; description "Kept."; }`,
		"../x": "module ../x { namespace urn:x; prefix x; }",
	}}
	set := mustOpen(t, NewStore("", nil), Spec{Library: []Module{{Name: "a", Revision: "2020-01-01"}, {Name: "gone"}}, Fetch: dev.fetch})
	files := map[string]string{}
	exported, err := set.Export(t.Context(), func(file, text string) error {
		files[file] = text
		return nil
	})
	want := map[string]string{"a@2020-01-01.yang": dev.texts["a"], "sub@2019-01-01.yang": dev.texts["sub"], "t.yang": dev.texts["t"]}
	if diff := cmp.Diff(want, files); err != nil || diff != "" {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
	if missing := exported.Missing; len(missing) != 2 || !errors.Is(missing[0], ErrNoModule) || !errors.Is(missing[1], ErrBadModule) {
		t.Errorf("missing: %v", missing)
	}
	first, last := exported.Library[0], exported.Library[len(exported.Library)-1]
	if fmt.Sprint(first.Submodules) != "[{sub 2019-01-01}]" || last.Name != "t" || !last.ImportOnly || last.Namespace != "urn:t" {
		t.Errorf("library: %v", exported.Library)
	}
}
