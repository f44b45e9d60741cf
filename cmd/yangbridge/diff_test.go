package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
)

// verdict is what a run of diff must give. Each of once is in one line of all that it prints.
type verdict struct {
	args        string
	code        int
	once, never []string
}

func (v verdict) check(t *testing.T, dir string) {
	t.Helper()
	args := strings.Fields("diff @old @new " + v.args)
	for i, arg := range args {
		if name, inDir := strings.CutPrefix(arg, "@"); inDir {
			args[i] = filepath.Join(dir, name)
		}
	}
	out, errs := yangbridge(t, v.code, args...)
	count := func(part string) (n int) {
		for line := range strings.Lines(strings.ReplaceAll(out+errs, dir, "")) {
			if strings.Contains(line, part) {
				n++
			}
		}
		return n
	}
	for want, parts := range [][]string{v.never, v.once} {
		for _, part := range parts {
			if count(part) != want {
				t.Errorf("%q is in %d lines, want %d:\n%.3000s%.3000s", part, count(part), want, out, errs)
			}
		}
	}
}

func all(parts ...string) []string { return parts }

func hello(capabilities ...string) string {
	return `<hello xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"><capabilities><capability>` +
		strings.Join(capabilities, "</capability><capability>") + "</capability></capabilities></hello>]]>]]>"
}

func TestDiffOfUpgrades(t *testing.T) {
	t.Parallel()
	onlyA := write(t, t.TempDir(), "hello.xml", hello("urn:a?module=a"))
	for name, verdicts := range map[string][]verdict{
		"real/oc-ntp":      {{"--path /system/ntp/servers/server/state", 1, all("root-delay: type-changed", "offset: units-changed (milliseconds -> nanoseconds)"), nil}},
		"real/oc-loopback": {{"--path /interfaces/interface/state", 1, all("loopback-mode: type-changed (boolean -> enumeration)"), nil}},
		"real/oc-bgp-timers": {{
			"--path /network-instances/network-instance/protocols/protocol/bgp/neighbors/neighbor/timers/state", 1,
			all("/hold-time: type-changed (decimal64/2 -> uint16)", "breaking: 5 findings"), nil,
		}},
		"real/oc-bgp-last-established": {{"--path /bgp/neighbors/neighbor/state", 1, all("BREAKING    /openconfig-bgp:bgp/neighbors/neighbor/state/last-established"), nil}},
		"real/srl-queue":               {{"--path /interface/queue-statistics", 1, all("queue-statistics: removed"), nil}},
		"real/srl-bgp":                 {{"--path /network-instance/protocols/bgp/neighbor/ipv4-unicast", 1, all("ipv4-unicast: removed"), nil}},

		"cases/no-base":            {{"", 2, all("module base is missing"), nil}, {"--path /s", 2, all("module base is missing"), nil}},
		"cases/not-feature-missed": {{"", 1, all("drops: removed", "some choice of them"), nil}},
		"cases/platforms": {
			{"", 1, all("router-dev", "used: type-changed"), nil},
			{"--path /s/mem", 1, all("router-dev", "used: type-changed"), nil},
			{"--old-library " + onlyA + " --new-library " + onlyA, 1, all("used: type-changed"), all("router-dev")},
		},
		"cases/duplicate":       {{"", 2, all("new/box1/a.yang", "new/box2/a.yang"), all("old/")}, {"--path /s/keep", 2, all("new/box2/a.yang"), nil}},
		"cases/one-bad-path":    {{"--path /s --path /nope", 2, all("x: removed", "UNRESOLVED"), nil}, {"--path /nope --path /s", 2, all("x: removed"), nil}},
		"cases/unresolved-type": {{"", 2, all("ietf-inet-types", "--import-dir"), all("BREAKING")}},
		"cases/union-order":     {{"", 1, all("v: type-changed"), nil}},
		"cases/units":           {{"", 0, all("untouched"), nil}},
		"cases/rpc-only":        {{"", 2, all("nothing was compared"), nil}},
		"cases/typedef-leafref": {{"", 0, all("untouched"), nil}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, v := range verdicts {
				v.check(t, need.Shared(t, "upgrades", name))
			}
		})
	}
}

// folders writes files by their paths. Those of old/ and new/ begin with both/.
// The text of a .yang file is the body of a module, after the modules that it imports and a colon.
func folders(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for path, text := range files {
		if imports, body, isBody := strings.Cut(text, ": "); isBody && strings.HasSuffix(path, ".yang") {
			name, revision, dated := strings.Cut(strings.TrimSuffix(filepath.Base(path), ".yang"), "@")
			if dated {
				body = "revision " + revision + ";" + body
			}
			for module := range strings.FieldsSeq(imports) {
				body = fmt.Sprintf("import %s { prefix %[1]s; } %s", module, body)
			}
			text = fmt.Sprintf("module %s { namespace urn:%[1]s; prefix %[1]s; %s }", name, body)
		}
		for _, side := range all("old/", "new/") {
			to := filepath.Join(dir, strings.Replace(path, "both/", side, 1))
			Must(t, os.MkdirAll(filepath.Dir(to), 0o750))
			Must(t, os.WriteFile(to, []byte(text), 0o600))
		}
	}
	return dir
}

func TestDiffOfFolders(t *testing.T) {
	t.Parallel()
	const (
		number    = ": container s { leaf v { type uint8; } }"
		text      = ": container s { leaf v { type string; } }"
		prune     = "a: deviation /a:s/a:v { deviate not-supported; }"
		retype    = "a: deviation /a:s/a:v { deviate replace { type string; } }"
		libraries = "--old-library @l --new-library @l"
	)
	type files = map[string]string
	for name, c := range map[string]struct {
		files files
		verdict
	}{
		"one platform's type hides another's change": {
			files{"old/a.yang": number, "new/a.yang": text, "both/d.yang": retype}, verdict{"", 1, all("v: type-changed"), nil},
		},
		"a second platform loses a node": {
			files{"both/a.yang": number, "both/d.yang": prune, "new/e.yang": prune}, verdict{"", 1, all("v: removed (leaf uint8) by e"), all("by d")},
		},
		"a platform loses its deviation": {
			files{"both/a.yang": number, "old/d.yang": retype, "both/e.yang": retype}, verdict{"", 1, all("(string -> uint8) by d"), nil},
		},
		"a platform loses a case": {
			files{"both/a.yang": ": container s { choice c { leaf v { type uint8; } } }", "new/d.yang": "a: deviation /a:s/a:c { deviate not-supported; }"},
			verdict{"", 1, all("v: removed"), nil},
		},
		"the library has the deviation": {
			files{"old/a.yang": number, "new/a.yang": text, "both/d.yang": prune, "both/yang-library.xml": hello("urn:a?module=a&amp;deviations=d")},
			verdict{"", 0, all("untouched"), all("warning")},
		},
		"only one side has a library": {
			files{"both/a.yang": number, "both/d.yang": retype, "l": hello("urn:a?module=a&amp;deviations=d")}, verdict{"--old-library @l", 0, all("give both"), nil},
		},
		"the library drops a feature": {
			files{
				"both/a.yang": ": feature f; container s { leaf v { if-feature f; type uint8; } }", "old/yang-library.xml": hello("urn:a?module=a&amp;features=f"),
				"l": `{"ietf-yang-library:modules-state": {"module": [{"name": "a", "revision": ""}]}}`,
			},
			verdict{"--new-library @l", 1, all("v: removed"), nil},
		},
		"a new condition": {
			files{"old/a.yang": number, "new/a.yang": ": feature f; container s { leaf v { if-feature f; type uint8; } }"},
			verdict{"", 0, all("if-feature-changed (none -> f)"), all("untouched")},
		},
		"a hello leaves out YANG 1.1": {
			files{
				"both/b.yang": ": container t;", "old/a.yang": ": yang-version 1.1;" + number[1:], "new/a.yang": ": yang-version 1.1;" + text[1:],
				"l": hello("urn:b?module=b", "urn:ietf:params:netconf:capability:yang-library:1.0?revision=2016-06-21"),
			},
			verdict{libraries, 1, all("v: type-changed"), nil},
		},
		"the library's revision is not there": {
			files{"both/a@2020-01-01.yang": number, "l": hello("urn:a?module=a&amp;revision=2021-01-01")}, verdict{libraries, 2, all("a@2021-01-01"), nil},
		},
		"the library's module is not there": {
			files{"both/a.yang": number, "l": hello("urn:a?module=a", "urn:b?module=b")}, verdict{libraries, 2, all("module b is missing"), nil},
		},
		"the library is none": {files{"both/a.yang": number, "l": "<data/>"}, verdict{libraries, 2, all("lists no modules"), nil}},
		"several revisions": {
			files{"both/a@2020-01-01.yang": number, "new/a@2021-01-01.yang": text}, verdict{"", 1, all("a@2021-01-01 is used, and not 2020-01-01"), nil},
		},
		"the newest revision is broken": {
			files{"both/a@2020-01-01.yang": number, "new/x.yang": "module a { revision 2021-01-01; container"}, verdict{"", 2, all("new/x.yang"), nil},
		},
		"a file is no module": {files{"both/a.yang": number, "new/b.yang": "<html>"}, verdict{"", 2, all("new/b.yang"), nil}},
		"twins for YANG 1.0 and 1.1": {
			files{"both/a.yang": number, "both/1.1/a.yang": ": yang-version 1.1;\n" + number[1:]}, verdict{"", 0, all("untouched"), nil},
		},
		"twins off the path": {
			files{"both/a.yang": number, "new/1/b.yang": ": container t;", "new/2/b.yang": ": container u;"}, verdict{"--path /s", 0, all("untouched"), nil},
		},
		"a twin augments the path": {
			files{"both/a.yang": number, "new/1/b.yang": ": container t;", "new/2/b.yang": "a: augment /a:s { container u; }"}, verdict{"--path /s", 2, all("2/b.yang"), nil},
		},
		"an augment has no target": {
			files{"both/a.yang": number, "both/b.yang": "a: augment /a:t { container u; }"}, verdict{"", 2, all("b augments /a:t"), nil},
		},
		"a missing grouping": {
			files{"old/a.yang": number, "new/a.yang": "g: container s { uses g:g; } container t { uses g:g; }"}, verdict{"", 2, all("module g is missing"), all("BREAKING")},
		},
		"imports fill gaps": {
			files{
				"old/b.yang": "a: augment /a:s { leaf w { type uint8; } }", "new/b.yang": "a: augment /a:s { leaf w { type string; } }",
				"ietf/a.yang": number, "ietf/b.yang": ": container other;", "ietf/c.yang": "absent: container t { uses absent:g; }",
			},
			verdict{"--import-dir @ietf", 1, all("w: type-changed", "breaking: 1 findings"), all("absent")},
		},
		"a notification": {
			files{"both/a.yang": number, "old/b.yang": ": notification n { leaf v { type uint8; } }", "new/b.yang": ": notification n;"},
			verdict{"", 1, all("/b:n/v: removed"), nil},
		},
		"a tree moves to another module": {
			files{"old/a.yang": number, "new/b.yang": text}, verdict{"", 1, all("spelling-changed", "v: type-changed"), nil},
		},
	} {
		t.Run(name, func(t *testing.T) { c.check(t, folders(t, c.files)) })
	}
}
