package mapping

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const sample = `version: 1
rules:
  - serve: /m:a/offset # in µs
    expect: {type: int64, units: nanoseconds}
    scale: 1/1000
  - serve: /m:a/mode
    expect: {type: enumeration}
    values: &modes {NONE: false, 010: true}
  - serve: /m:peer[name=*]/ipv4
    from: /m:peer/family[name=ipv4]
  - {serve: /m:peer/ipv4/timer, absent: true}
  - {serve: /m:b/mode, expect: {type: enumeration}, values: *modes}
`

const sampleRules = `m.yaml:3: /m:a/offset from / &{int64 nanoseconds} 1/1000 [] false
m.yaml:6: /m:a/mode from / &{enumeration } <nil> [{NONE false} {010 true}] false
m.yaml:9: /m:peer/ipv4 from /m:peer/family[name=ipv4] <nil> <nil> [] false
m.yaml:11: /m:peer/ipv4/timer from / <nil> <nil> [] true
m.yaml:12: /m:b/mode from / &{enumeration } <nil> [{NONE false} {010 true}] false
`

func describe(rules []*Rule) string {
	var b strings.Builder
	for _, r := range rules {
		fmt.Fprintln(&b, r, "from", r.From, r.Expect, r.Scale, r.Values, r.Absent)
	}
	return b.String()
}

// savings are the ways in which editors write a file.
func savings(text string) map[string]string {
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	utf16 := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		encoded, _ := unicode.UTF16(order, bom).NewEncoder().String(windows)
		return encoded
	}
	return map[string]string{
		"plain": text, "CRLF": windows, "CR": strings.ReplaceAll(text, "\n", "\r"), "BOM": "\ufeff" + windows,
		"no last newline": strings.TrimSpace(text), "trailing spaces": strings.ReplaceAll(text, "\n", "  \n"),
		"UTF-16LE": utf16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE without a BOM": utf16(unicode.BigEndian, unicode.IgnoreBOM),
	}
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	for name, text := range savings(sample) {
		rules, err := Parse("m.yaml", []byte(text))
		if got := describe(rules); err != nil || got != sampleRules {
			t.Errorf("%s: got %v and\n%s", name, err, got)
		}
	}
}

// faults has, for a part of the sample, what replaces it and the start of the error.
var faults = [][3]string{
	{sample, "", "line 1: it is empty"},
	{"version: 1\n", "", "line 1: it has no version"},
	{"version: 1", "version: 2", "line 1: the format is version 2"},
	{"    scale:", "\tscale:", "line 5: there is a tab"},
	{"version: 1", "version:\u00a01", "line 1: there is a no-break space"},
	{"NONE: false", "NONE\u00a0: false", "line 8: there is a no-break space"},
	{"scale:", "scael:", `line 5: a rule has no key "scael"`},
	{"1/1000", "1/0", `line 5: scale: "1/0" has a zero`},
	{"1/1000", "1,000", `line 5: scale: "1,000" is neither a fraction`},
	{"1/1000", "1/1000\n    scale: 2", `line 6: "scale" is already on line 5`},
	{"int64", "counter64", `line 4: type: "counter64" is no built-in type`},
	{"int64", "boolean", "line 3: a value of type boolean cannot be scaled"},
	{"    expect: {type: int64, units: nanoseconds}\n", "", "line 3: scale and values need expect"},
	{"010: true", "NONE: true", `line 8: "NONE" is already on line 8`},
	{"[name=*]", "[name=a]", "line 9: serve: m:peer has a key with a value"},
	{"/family[name=ipv4]", "/*", `line 10: from: the path "/m:peer/*" has a wildcard`},
	{"absent: true", "absent: false", "line 11: the rule says nothing"},
	{"absent: true", "absent: true, from: /m:c", "line 11: absent rules out"},
	{"*modes}", "*others}", "line 12: "},
	{"*modes}", "*modes}\n---\nversion: 1", "line 13: a second YAML document"},
	{"µs", "\xb5s", "line 3 is not text in UTF-8"},
}

func TestAFaultIsNamedWithItsLine(t *testing.T) {
	for _, fault := range faults {
		_, err := Parse("m.yaml", []byte(strings.Replace(sample, fault[0], fault[1], 1)))
		if !strings.HasPrefix(fmt.Sprint(err), "m.yaml: "+fault[2]) {
			t.Errorf("with %q: got %v, want %s", fault[1], err, fault[2])
		}
	}
}

var namesALine = regexp.MustCompile(`^m\.yaml: line [1-9]\d*[: ]`)

func FuzzParse(f *testing.F) {
	for _, text := range savings(sample) {
		f.Add([]byte(text))
	}
	for _, fault := range faults {
		f.Add([]byte(strings.Replace(sample, fault[0], fault[1], 1)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		rules, err := Parse("m.yaml", data)
		if err != nil && !namesALine.MatchString(err.Error()) {
			t.Fatalf("the error names no line: %v", err)
		}
		for _, r := range rules {
			unguarded := r.Expect == nil && (r.Scale != nil || r.Values != nil)
			if r.Line < 1 || len(r.Serve.Elems) == 0 || unguarded || r.Scale != nil && r.Scale.Sign() == 0 {
				t.Fatalf("a faulty rule is accepted: %s", describe([]*Rule{r}))
			}
		}
		_, _ = Join(rules) // It may refuse them, but must not panic.
	})
}
