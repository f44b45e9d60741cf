package config

import (
	"strings"
	"testing"
)

func TestFalseSpacesAreNamedWithTheirLine(t *testing.T) {
	const head = "# a\u00a0comment\ntargets:\n  r1:\n    address: 192.0.2.1\n"
	for line, want := range map[string]string{
		"\tusername: a":                       "line 5: there is a tab",
		"  \t  username: a":                   "line 5: there is a tab",
		"\u00a0\u00a0\u00a0\u00a0username: a": "line 5: there is a no-break space (U+00A0)",
		"  \u00a0 username: a":                "line 5: there is a no-break space",
		"    username:\u00a0a":                "line 5: there is a no-break space",
		"    username: a\u00a0":               "line 5: there is a no-break space",
		"    username: a\u202f# b":            "line 5: there is a no-break space (U+202F)",
		"    pins:\n    -\u00a0a@1.0.0":       "line 6: there is a no-break space",
		"    \u200busername: a":               "line 5: there is an invisible character (U+200B)",
	} {
		if _, err := parse([]byte(head+line+"\n"), "/"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", line, err, want)
		}
	}
	for _, line := range []string{"    username:\ta", `    username: "a` + "\u00a0" + `"`, "    username: a\u00a0b", "    password: a\u00a0"} {
		if _, err := parse([]byte(head+line+"\n"), "/"); err != nil {
			t.Errorf("%q: %v", line, err)
		}
	}
}
