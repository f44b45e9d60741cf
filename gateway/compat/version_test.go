package compat_test

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/gateway/compat"
	"github.com/yangbridge/yangbridge/gateway/schema"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

// versioned is a device whose leaf /user:a/v is declared in the module g. It
// lists the first of g's revisions, which are like "2020-01-01 1.0.0".
func versioned(t *testing.T, leaf string, revisions ...string) *schema.Set {
	listed, version, _ := strings.Cut(revisions[0], " ")
	history := ""
	for _, line := range revisions {
		date, version, _ := strings.Cut(line, " ")
		history += fmt.Sprintf("revision %s { reference %q; }", date, version)
	}
	texts := map[string]string{
		"user": "module user { namespace urn:user; prefix u; import g { prefix g; } revision 2020-01-01; container a { uses g:g; } }",
		"g": fmt.Sprintf("module g { namespace urn:g; prefix g; import openconfig-extensions { prefix oc; } oc:openconfig-version %s; %s grouping g { %s } }",
			version, history, leaf),
	}
	set, err := schema.NewStore("", nil).Open(schema.Spec{
		Library: []schema.Module{{Name: "user", Revision: "2020-01-01"}, {Name: "g", Revision: listed}},
		Fetch:   func(_ context.Context, name, _ string) ([]byte, error) { return []byte(texts[name]), nil },
	})
	Must(t, err)
	return set
}

// asVersion1 removes what the first release did not write.
func asVersion1(lock string) string {
	lock = regexp.MustCompile(`"versions": \{[^}]*\},|,"members":\[\{.*\}\]`).ReplaceAllString(lock, "")
	return strings.Replace(lock, `"version": 2`, `"version": 1`, 1)
}

func breaks(t *testing.T, lockText string, set *schema.Set) bool {
	lock, err := readText(t, lockText)
	Must(t, err)
	report, err := lock.Check(t.Context(), "r", set)
	brief(t, report, err)
	return report.Breaking()
}

func lockOf(t *testing.T, set *schema.Set) string {
	lock := new(compat.Lock)
	Must(t, lock.Record(t.Context(), "r", set, "/a"))
	return written(t, lock)
}

func TestUnitsThatComeWithAMajorVersion(t *testing.T) {
	const first = "2020-06-01 1.2.0"
	for name, c := range map[string]struct {
		revisions              []string
		breaking, withVersion1 bool
	}{
		"minor":                  {[]string{"2021-01-01 1.3.0", first}, false, false},
		"major":                  {[]string{"2021-01-01 2.0.0", first}, true, true},
		"major, and misdated":    {[]string{"2020-03-01 2.0.0", first}, true, true},
		"minor, with no history": {[]string{"2021-01-01 1.3.0"}, false, true},
	} {
		t.Run(name, func(t *testing.T) {
			old, next := versioned(t, number, first), versioned(t, "leaf v { type uint8; units ns; }", c.revisions...)
			report, err := compat.Diff(t.Context(), old, next)
			if len(brief(t, report, err)) != 1 || report.Breaking() != c.breaking {
				t.Errorf("Diff gave %v", report)
			}
			lock := lockOf(t, old)
			if got := breaks(t, lock, next); got != c.breaking {
				t.Errorf("Check: breaking is %t", got)
			}
			if got := breaks(t, asVersion1(lock), next); got != c.withVersion1 {
				t.Errorf("Check of version 1: breaking is %t", got)
			}
		})
	}
}

func TestUnionsInALockOfVersion1(t *testing.T) {
	for _, c := range []struct {
		old, next string
		breaking  bool
	}{
		{union(letters, "uint8"), union(letters, "uint8"), false},
		{union(letters, "uint8"), union("uint8", letters), false},
		{union("string", "uint8"), union("uint8", "string"), true},
	} {
		lock := asVersion1(lockOf(t, versioned(t, c.old, "2020-01-01 1.0.0")))
		if strings.Contains(lock, "members") || breaks(t, lock, versioned(t, c.next, "2021-01-01 1.1.0")) != c.breaking {
			t.Errorf("%s to %s: want breaking to be %t, with\n%s", c.old, c.next, c.breaking, lock)
		}
	}
}

func TestALeafrefThatTheLockLeftUnresolved(t *testing.T) {
	set := versioned(t, number, "2020-01-01 1.0.0")
	lock := strings.Replace(asVersion1(lockOf(t, set)), `["uint8"]`, `["unresolved"],"problems":["leafref /g:x/y: there is no node user:y"]`, 1)
	if !strings.Contains(lock, "leafref") || breaks(t, lock, set) {
		t.Errorf("the same modules break\n%s", lock)
	}
}
