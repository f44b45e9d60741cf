package query_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/testschema"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]string{
		"":                        "/",
		"a/b/":                    "/a/b",
		"o:/m:a[k=1][j=*]/...":    "o:/m:a[j=*][k=1]/...",
		`/a[k=x/y\]\\=]/b`:        `/a[k=x/y\]\\=]/b`,
		"/a[k=]":                  "/a[k=]",
		"/a[k":                    "a key is not written",
		"/a[=1]":                  "a key is not written",
		"/a[k=1]b":                "a / must follow",
		"/a//b":                   "is not a name",
		"/a b":                    "is not a name",
		"/...[k=1]":               "takes no keys",
		strings.Repeat("/a", 129): "over the limit of 128",
	} {
		path, err := query.Parse(text)
		if err == nil && path.String() != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %.40s and %v, want %q", text, path, err, want)
		}
	}
}

// The first augments Ports, and the others have a top-level name in common.
var others = []string{
	`module extra { namespace urn:extra; prefix e; import ports { prefix p; } revision 2026-01-01;
		augment /p:ports/p:port { leaf mtu { type string; } leaf color { type string; } } }`,
	`module acme { namespace urn:acme; prefix a; revision 2026-01-01; container system { leaf a { type string; } } container clock; }`,
	`module other { namespace urn:other; prefix o; revision 2026-01-01; container clock; }`,
	`module openconfig-system { namespace urn:oc; prefix oc; revision 2026-01-01; container system { leaf b { type string; } } }`,
}

func open(t *testing.T) *schema.Set {
	return testschema.Open(t, schema.NewStore("", nil), append([]string{testschema.Ports}, others...)...)
}

func resolve(t *testing.T, set *schema.Set, path string, q query.Query) (s *query.Selection, err error) {
	q.Path, err = query.Parse(path)
	if err != nil {
		t.Fatal(err)
	}
	return query.Resolve(t.Context(), set, q)
}

func TestResolve(t *testing.T) {
	set := open(t)
	for _, c := range []struct {
		path, prefer, filter, roots, modules string
		open                                 bool
	}{
		{path: "/ports/count", filter: "/ports:ports/count", roots: "count", modules: "ports"},
		{path: "/ports/port[name=*]/...", filter: "/ports:ports/port", roots: "port", modules: "extra ports"},
		{path: "/ports/port/mtu", filter: "/ports:ports/port/mtu", roots: "mtu", modules: "ports", open: true},
		{path: "/ports/port[name=a]/extra:mtu", filter: `/ports:ports/port[name="a"]/extra:mtu`, roots: "extra:mtu", modules: "extra ports"},
		{path: "/ports/port[name=a]/queue[id=+01]", filter: `/ports:ports/port[name="a"]/queue[id="1"]`, roots: "queue", modules: "ports", open: true},
		{path: "/ports/*/line", filter: "/ports:ports", roots: "line", modules: "ports"},
		{path: "/.../depth", filter: "/ports:ports", roots: "depth", modules: "ports", open: true},
		{path: "/*/a", filter: "/acme:system", roots: "a", modules: "acme"},
		{path: "/system", filter: "/openconfig-system:system", roots: "system", modules: "openconfig-system"},
		{path: "acme:/system", filter: "/acme:system", roots: "system", modules: "acme"},
		{path: "/system", prefer: "acme", filter: "/acme:system", roots: "system", modules: "acme"},
		{path: "events:/NETCONF/ports:flap", filter: "/ports:flap", roots: "flap", modules: "ports"},
		{path: "/", filter: "/", modules: "acme extra openconfig-system other ports"},
	} {
		s, err := resolve(t, set, c.path, query.Query{Prefer: strings.Fields(c.prefer)})
		if err != nil {
			t.Errorf("%s: %v", c.path, err)
			continue
		}
		var roots []string
		for _, root := range s.Roots {
			if root != nil {
				roots = append(roots, root.Spelling())
			}
		}
		got := fmt.Sprint(s.Filter, roots, s.Modules, s.HasOpenKeys(), s.Whole())
		if want := fmt.Sprintf("%s [%s] [%s] %t %t", c.filter, c.roots, c.modules, c.open, c.roots == ""); got != want {
			t.Errorf("%s: got %s, want %s", c.path, got, want)
		}
	}
}

func TestResolveRefuses(t *testing.T) {
	set := open(t)
	for path, c := range map[string]struct {
		kind source.ErrorKind
		text string
	}{
		"/prots":                    {source.Unsupported, "nearest: ports:ports"},
		"/ports/port/mut":           {source.Unsupported, `has no node "mut"`},
		"/prots:ports":              {source.Unsupported, "not among the target's modules; nearest: ports"},
		"nowhere:/ports":            {source.Unsupported, `origin "nowhere"`},
		"/.../nothing":              {source.Unsupported, "no node of the schema matches"},
		"/ports:flap":               {source.Unsupported, "subscribe to events:/NETCONF/ports:flap"},
		"/clock":                    {source.Invalid, "write acme:clock or other:clock"},
		"/ports[name=a]":            {source.Invalid, "has no keys"},
		"/ports/port[id=1]":         {source.Invalid, "its keys: name"},
		"/ports/port/queue[id=300]": {source.Invalid, "has type uint8"},
		"events:/*":                 {source.Invalid, "name an event stream"},
		"events:/NETCONF/flap":      {source.Invalid, "module:flap"},
	} {
		if _, err := resolve(t, set, path, query.Query{}); source.KindOf(err) != c.kind || !strings.Contains(fmt.Sprint(err), c.text) {
			t.Errorf("%s: got %v of kind %d, want %q", path, err, source.KindOf(err), c.text)
		}
	}
}

func TestSelects(t *testing.T) {
	set := open(t)
	leaves := []string{"count", "port/name", "port/color", "port/state/speed"}
	for name, c := range map[string]struct {
		path  string
		query query.Query
		want  string
	}{
		"a subtree": {"/ports/port", query.Query{}, "port/name port/color port/state/speed"},
		"depth":     {"/ports/port", query.Query{Depth: 1}, "port/name port/color"},
		"config":    {"/ports", query.Query{OnlyConfig: true}, "port/name port/color"},
		"state":     {"/ports", query.Query{OnlyState: true}, "count port/state/speed"},
		"models":    {"/", query.Query{Models: []string{"extra"}}, "port/color"},
	} {
		s, err := resolve(t, set, c.path, c.query)
		if err != nil {
			t.Fatal(err)
		}
		got := slices.DeleteFunc(slices.Clone(leaves), func(leaf string) bool {
			node, _ := testschema.Place(t, set, new(source.Batch), leaf)
			return !s.Selects(node)
		})
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
