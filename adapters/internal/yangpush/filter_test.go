package yangpush

import (
	"fmt"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/adapters/internal/notiftest"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/notif"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

const shop = `module shop { yang-version 1.1; namespace "urn:shop"; prefix s; identity ware; identity tool { base ware; }
  container a { list b { key "k n"; leaf k { type string; } leaf n { type uint8; } leaf v { type string; } leaf-list tags { type string; } }
    list c { key k; leaf k { type identityref { base ware; } } } }
  notification sold { leaf price { type uint8; } }
  notification closed;
}`

func TestFilterCoversAllThatItSelects(t *testing.T) {
	var r Reader
	r.Use(notiftest.Modules(t, shop))
	var many []string
	for i := range maxFilterPaths + 1 {
		many = append(many, fmt.Sprintf("/s:a/b[k='%d']", i))
	}
	for filter, want := range map[string]string{
		"/":                                   "/",
		"shop:a/b/":                           "/a/b",
		"/s:a/s:b[s:k='x']/s:v":               "/a/b[k=x]/v",
		"/s:a/b[k=Gi0/1]":                     "/a/b[k=Gi0/1]",
		"/s:a/b[k='x' or k='y']/v":            "/a/b[k=x]/v /a/b[k=y]/v",
		`/s:a/b[("x"=k)or(./k = 'y')]`:        "/a/b[k=x] /a/b[k=y]",
		"/s:a/b[k='x' and n=01]":              "/a/b[k=x][n=1]",
		"/s:a/b[k='x' or k='y' and n=1]":      "/a/b[k=x] /a/b[k=y][n=1]",
		"/s:a/b[(k='x' or k='y') and n=1]":    "/a/b[k=x][n=1] /a/b[k=y][n=1]",
		"/s:a/b[k='x'][n=1 or n=2]":           "/a/b[k=x][n=1] /a/b[k=x][n=2]",
		"/s:a/b[k='x or y|z/]']":              "/a/b[k=x or y|z/]]",
		"/s:a/b[k='x'] | /s:a/c":              "/a/b[k=x] /a/c",
		"(/s:a/b[k='x'] | /s:a/b[n=1])/v":     "/a/b[k=x]/v /a/b[n=1]/v",
		"(/s:a/b)[k='x']":                     "/a/b[k=x]",
		"/s:a/c[k='s:tool' or k='tool']":      "/a/c[k=shop:tool]",
		"/s:a/b[k='x' and v='up']":            "/a/b[k=x]",
		"/s:a/b[k='x' or v='up']":             "/a/b[k=x] /a/b",
		"/s:a/b[tags='p']":                    "/a/b",
		"/s:a/b[k!='x']/v":                    "/a/b/v",
		"/s:a/b[n>=1][2]":                     "/a/b",
		"/s:a/b[n=1+1]":                       "/a/b",
		"/s:a/b[not(k='x')]":                  "/a/b",
		"/s:a/b[k='x' or starts-with(k,'y')]": "/a/b",
		"/s:a/b[k=../c[k='x']/k]":             "/a/b",
		"/s:a/b/v[.='x']/..":                  "/a/b",
		"/s:a/*[k='x']/v":                     "/a",
		"/s:a//v":                             "/a",
		"/s:a/unknown[k='x']":                 "/a/unknown[k=x]",
		strings.Join(many, "|"):               "/a/b",

		"": "", "//v": "", "/s:a/*/../../d": "", "/s:a/ancestor::*": "", "/s:a or /s:d": "", "count(/s:a)": "", "/s:a | ": "", "/s:a/b[k='x]": "", "/s:a)(": "",
	} {
		m, err := r.Read(t.Context(), notif.XML, []byte(`<notification><subscription-started><id>1</id><datastore-xpath-filter xmlns:s="urn:shop"><![CDATA[`+
			filter+`]]></datastore-xpath-filter></subscription-started></notification>`))
		Must(t, err)
		var paths []string
		for _, path := range m.Filter {
			paths = append(paths, strings.NewReplacer("/shop:", "/", `"`, "").Replace(path.String()))
		}
		if got := strings.Join(paths, " "); got != want {
			t.Errorf("%.80s: got %q, want %q", filter, got, want)
		}
	}
}

func FuzzFilter(f *testing.F) {
	set := notiftest.Modules(f, shop)
	f.Add(`(/a/b[k='x' or ("y"=k and n=1)] | /a/*)/c[.='z']/..`)
	f.Fuzz(func(t *testing.T, text string) {
		paths := ParseFilter(set, &xmlscan.Element{Text: text})
		if len(paths) > maxFilterPaths {
			t.Errorf("%q gave %d paths", text, len(paths))
		}
	})
}
