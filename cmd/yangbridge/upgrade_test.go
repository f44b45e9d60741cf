package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
	"github.com/yangbridge/yangbridge/internal/testproc"
	"github.com/yangbridge/yangbridge/test/lab"
)

func TestDiffExitCodes(t *testing.T) {
	old, compatible, breaking := modules(t, lab.Release1), modules(t, lab.Release1_1), modules(t, lab.Release2)
	out, _ := yangbridge(t, 0, "diff", old, compatible)
	same(t, out, "compatible  /lab-interfaces:interfaces/interface/state/counters/in-errors: added (leaf uint64) by lab-interfaces\n")
	out, _ = yangbridge(t, 0, "diff", old, breaking, "--path", "/system", "--path", "/interfaces/interface[name=a]/enabled")
	same(t, out, "")

	out, _ = yangbridge(t, 1, "diff", old, breaking, "--path", "/interfaces/*/mtu", "--json")
	var got outcome
	Must(t, json.Unmarshal([]byte(out), &got))
	contains(t, out, `"kind": "type-changed"`, `"old": "uint16"`, `"new": "enumeration"`, `"module": "lab-interfaces"`, `"breaking": true`)
	same(t, []any{got.Verdict, len(got.Findings)}, []any{"breaking", 1})

	out, _ = yangbridge(t, 2, "diff", old, old, "--path", "/interfaces/interfac")
	contains(t, out, "nearest: interface")
	yangbridge(t, 2, "diff", old, t.TempDir())
	yangbridge(t, 2, "diff", old)

	Must(t, os.Remove(filepath.Join(compatible, "lab-types@2025-01-01.yang")))
	out, errs := yangbridge(t, 2, "diff", old, compatible, "--path", "/interfaces")
	contains(t, out+errs, "UNRESOLVED", "holds lab-types")
	yangbridge(t, 0, "diff", old, compatible, "--path", "/system")
	write(t, old, "lab-system@2025-01-01.yang", "module lab-system { container ")
	yangbridge(t, 2, "diff", old, old)
}

// only copies the modules that another folder has too.
func only(t *testing.T, from, like string) string {
	dir := t.TempDir()
	entries, err := os.ReadDir(like)
	Must(t, err)
	for _, entry := range entries {
		name, _, _ := strings.Cut(strings.TrimSuffix(entry.Name(), ".yang"), "@")
		files, _ := filepath.Glob(filepath.Join(from, name+"[@.]*yang"))
		for _, file := range files {
			text, err := os.ReadFile(file)
			Must(t, err)
			write(t, dir, filepath.Base(file), string(text))
		}
	}
	return dir
}

func TestDiffRealModules(t *testing.T) {
	t.Parallel()
	older, cisco := need.Shared(t, "captures", "huawei-ne-2025-07", "yang"), need.Shared(t, "captures", "cisco-xr-2025-07", "yang")
	newer := only(t, need.Shared(t, "captures", "huawei-ne-2026-04", "yang"), older)
	out, _ := yangbridge(t, 0, "diff", older, newer, "--path", "/huawei-ifm:ifm")
	contains(t, out, "/huawei-ifm:ifm/interfaces/interface/type: enum-added (SPE) by huawei-ifm", "global/ipv6-interface-identifier-algorithm: added")
	out, _ = yangbridge(t, 1, "diff", newer, older, "--path", "/huawei-ifm:ifm/interfaces")
	contains(t, out, "interface/type: enum-removed (SPE)")
	out, _ = yangbridge(t, 0, "diff", cisco, need.Shared(t, "yang", "ietf"), "--path", "/ietf-interfaces:interfaces", "--path", "/ietf-interfaces:interfaces-state")
	contains(t, out, "/ietf-interfaces:interfaces/interface/oper-status: added", "/ietf-interfaces:interfaces/interface/statistics: added")
	for _, dir := range []string{older, newer, cisco, need.Shared(t, "captures", "6wind-2026-03", "yang")} {
		out, _ = yangbridge(t, 0, "diff", dir, dir)
		same(t, out, "")
	}
}

func TestLockAndCheck(t *testing.T) {
	t.Parallel()
	r1, r2, dir := Router(t, lab.Config{}), Router(t, lab.Config{Legacy: true}), t.TempDir()
	config := write(t, dir, "c.yaml", "cache-dir: cache\ntargets:\n"+testproc.Target("r1", r1)+testproc.Target("r2", r2))
	lock := func(code int, args ...string) string {
		t.Helper()
		yangbridge(t, code, append([]string{"lock", "--config", config}, args...)...)
		text, err := os.ReadFile(filepath.Join(dir, "yangbridge.lock"))
		Must(t, err)
		return string(text)
	}
	check := func(code int, args ...string) string {
		t.Helper()
		out, _ := yangbridge(t, code, append([]string{"check", "--config", config}, args...)...)
		return out
	}
	check(2)
	first := lock(0, "--path", "/interfaces/interface/state/counters")
	same(t, []any{lock(0), strings.Count(first, `"id"`), lock(2, "--path", "/nothing")}, []any{first, 1, first})
	same(t, check(0), "r1: untouched\nr2: untouched\n")

	Must(t, r1.Upgrade(lab.Release1_1))
	contains(t, check(0), "r1: compatible", "in-errors: added")
	Must(t, r2.Upgrade(lab.Release2))
	out := check(1)
	contains(t, out, "r2: breaking", "in-octets: removed")
	if strings.Contains(out, "mtu") {
		t.Errorf("mtu is not locked:\n%s", out)
	}
	check(0, "r1")

	contains(t, lock(0, "r2"), "in-bytes", "in-octets")
	contains(t, check(0, "--json"), `"target": "r2"`, `"verdict": "untouched"`)
	r1.Down()
	contains(t, check(2), "r1: unknown")

	Must(t, r1.Up())
	contains(t, lock(0, "--path", "/"), "/lab-system:system/hostname")
	check(0)
}
