package netconf_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

var savedLibraries = map[string]string{
	"hello": `<hello><capabilities><capability>urn:ietf:params:netconf:base:1.1</capability>
		<capability> urn:a?module=a&amp;revision=2020-01-01&amp;features=f&amp;deviations=d </capability></capabilities></hello>]]>]]>`,
	"RFC 7895 in a reply": `<?xml version="1.0"?><rpc-reply><data><modules-state><module><name>a</name><revision>2020-01-01</revision>
		<namespace>urn:a</namespace><feature>f</feature><deviation><name>d</name></deviation></module></modules-state></data></rpc-reply>`,
	"RFC 8525 in JSON": "\ufeff" + `{"ietf-yang-library:yang-library": {
		"module-set": [{"name": "s", "module": [{"name": "a", "revision": "2020-01-01", "namespace": "urn:a", "feature": ["f"], "deviation": ["d"]}]},
			{"name": "t", "module": [{"name": "b"}]}],
		"schema": [{"name": "x", "module-set": ["s"]}, {"name": "y", "module-set": ["t"]}],
		"datastore": [{"name": "ietf-datastores:running", "schema": "y"}, {"name": "ietf-datastores:operational", "schema": "x"}]}}`,
}

func TestParseLibrary(t *testing.T) {
	want := []schema.Module{{Name: "a", Revision: "2020-01-01", Namespace: "urn:a", Features: []string{"f"}, Deviations: []string{"d"}}}
	for name, text := range savedLibraries {
		spec, err := netconf.ParseLibrary([]byte(text))
		if diff := cmp.Diff(want, spec.Library); err != nil || diff != "" || spec.OmitsYANG11 {
			t.Errorf("%s: %v (-want +got):\n%s", name, err, diff)
		}
	}
	for text, want := range map[string]string{"": "neither XML nor JSON", "{": "not valid JSON", "<hello><a>": "not valid XML", "{}": "lists no modules"} {
		if _, err := netconf.ParseLibrary([]byte(text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func TestMarshalLibraryIsReadBack(t *testing.T) {
	want := []schema.Module{
		{Name: "a", Namespace: "urn:a&b", Features: []string{"f"}, Deviations: []string{"d"}, Submodules: []schema.Submodule{{Name: "s", Revision: "2020-01-01"}}},
		{Name: "t", Revision: "2021-01-01", Namespace: "urn:t", ImportOnly: true},
	}
	spec, err := netconf.ParseLibrary(netconf.MarshalLibrary("1", want))
	if diff := cmp.Diff(want, spec.Library); err != nil || diff != "" {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
}

func FuzzParseLibrary(f *testing.F) {
	for _, text := range savedLibraries {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if spec, err := netconf.ParseLibrary(file); err == nil && len(spec.Library) == 0 {
			t.Error("there is neither a module nor an error")
		}
	})
}
