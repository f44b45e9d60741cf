package inventory

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/yangbridge/yangbridge/internal/gnmitest"
)

const (
	asJSON = "[\n\t{\"targets\": [\"192.0.2.1:830\"], \"labels\": {\"name\": \"Z\\u00fcrich\\/1\", \"template\": \"core\", \"tags\": [1], \"site\": null}},\n" +
		"\t{\"targets\": [\"[2001:db8::1]:22\", \"r3.example.net\"]},\n\t{\"targets\": [\"2001:db8::4\"], \"labels\": {\"name\": 1.10}},\n\t{\"targets\": []}\n]\n"
	asYAML = `# The routers.
- targets:
    - 192.0.2.1:830
  labels: {name: Zürich/1, template: core, tags: [1], site: }
- targets: ["[2001:db8::1]:22", " r3.example.net "]
  labels:
-
- targets: ["2001:db8::4"]
  labels:
    name: 1.10
`
)

func TestHoweverItWasSaved(t *testing.T) {
	want := []device{{"Zürich/1", "192.0.2.1:830", "core"}, {"2001:db8::1", "[2001:db8::1]:22", ""}, {"r3.example.net", "r3.example.net", ""}, {"1.10", "2001:db8::4", ""}}
	for _, text := range []string{asJSON, asYAML, "---\n" + asYAML + "...\n", strings.NewReplacer("[]}", "[]},", `\/`, "/").Replace(asJSON)} {
		crlf := strings.ReplaceAll(text, "\n", "\r\n")
		utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
		gnmitest.Must(t, err)
		for _, saved := range []string{text, "\ufeff" + text, crlf, strings.ReplaceAll(text, "\n", "\r"), strings.TrimSpace(text), utf16} {
			if got, err := parse([]byte(saved)); err != nil || !slices.Equal(got, want) {
				t.Errorf("%q: got %v, %v", saved, got, err)
			}
		}
	}
}

func TestWhatIsNoList(t *testing.T) {
	for text, want := range map[string]string{
		"":                                      "write []",
		"null":                                  "write []",
		"# - targets: [a]":                      "write []",
		"<html>Sign in</html>":                  "not a list like",
		"{\n\"results\": []}":                   "line 1: there is a JSON object",
		"[\n{\"targets\": \"a\"}]":              "line 2: there is a JSON string",
		`[{"labels": {"name": "a"}}]`:           "item 1 has no targets",
		`[{"targets": [], "lables": {}}]`:       `unknown field "lables"`,
		"- targets: []\n  lables: {}":           "line 2: field lables not found",
		`[{"targets": ["a"]}`:                   "not a list like",
		"// old\n[\n{\"targets\": []}]":         "line 1: invalid character '/'",
		"[\n{\"targets\": []}\n{}\n]":           "line 3: invalid character '{'",
		"[]\n---\n[]":                           "something follows",
		"- targets: [\xe9]":                     "UTF-8",
		`[{"targets":[],"labels":{"name":[]}}]`: "the label name is not text",

		`[{"targets": [` + strings.Repeat(`"a",`, maxDevices) + `"a"]}]`: "more than 100000 devices",
	} {
		if _, err := parse([]byte(text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.50q: got %v, want %q", text, err, want)
		}
	}
}

// What is read is the same when it is written out as JSON and read again.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{asJSON, asYAML, "- &a {targets: [a], labels: &l {name: b}}\n- {<<: *a, labels: *l}"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		all, err := parse(data)
		if err != nil {
			return
		}
		usable := slices.DeleteFunc(all, func(d device) bool { return d.check() != nil || strings.ToValidUTF8(d.Template, "") != d.Template })
		type written struct {
			Targets []string `json:"targets"`
			Labels  device   `json:"labels"`
		}
		groups := []written{}
		for _, d := range usable {
			groups = append(groups, written{[]string{d.Address}, d})
		}
		text, err := json.Marshal(groups)
		gnmitest.Must(t, err)
		if again, err := parse(text); err != nil || !slices.Equal(again, usable) {
			t.Errorf("%q became %q, %v", usable, again, err)
		}
	})
}
