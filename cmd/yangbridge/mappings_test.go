package main

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/testproc"
	"github.com/yangbridge/yangbridge/test/lab"
)

const idleRule = "  - {serve: /lab-system:system/hostname, absent: true}\n"

func TestDiffWithMappings(t *testing.T) {
	old, next, dir := modules(t, lab.Release1), modules(t, lab.Release2), t.TempDir()
	whole := write(t, dir, "whole.yaml", lab.Mappings+idleRule)
	out, errs := yangbridge(t, 0, "diff", old, next, "--mappings", whole)
	contains(t, out, "translated  /lab-interfaces:interfaces/interface/mtu: type-changed", "translated  /lab-interfaces:interfaces/interface/state/counters/in-octets: removed")
	contains(t, errs, "translated: 4 findings", "this rule does not apply under the paths", "/lab-system:system/hostname")
	out, _ = yangbridge(t, 0, "diff", old, next, "--mappings", whole, "--json")
	contains(t, out, `"verdict": "translated"`, `"applied"`)

	wrong := write(t, dir, "wrong.yaml", strings.Replace(lab.Mappings, "enumeration", "string", 1))
	out, _ = yangbridge(t, 1, "diff", old, next, "--mappings", wrong)
	contains(t, out, "BREAKING    /lab-interfaces:interfaces/interface/mtu", "it expects string without units, and the device has enumeration")
	same(t, strings.Count(out, "BREAKING"), 1)

	_, errs = yangbridge(t, 2, "diff", old, next, "--mappings", write(t, dir, "faulty.yaml", "version: 1\nrules:\n  - serve: /a:b\n    form: /a:c\n"))
	contains(t, errs, "faulty.yaml: line 4", `no key "form"`)
}

func TestADraftAppliesNothingUntilAPersonHasReadIt(t *testing.T) {
	old, next, dir := modules(t, lab.Release1), modules(t, lab.Release2), t.TempDir()
	draft, _ := yangbridge(t, 0, "diff", old, next, "--suggest")
	contains(t, draft, "  #   from: /lab-interfaces:interfaces/interface/state/counters/in-bytes\n", `values: {jumbo: "?", standard: "?"}`)
	out, _ := yangbridge(t, 1, "diff", old, next, "--mappings", write(t, dir, "draft.yaml", draft))
	same(t, strings.Count(out, "BREAKING"), 2)

	uncommented := strings.NewReplacer("  # - ", "  - ", "  #   ", "    ").Replace(draft)
	out, _ = yangbridge(t, 1, "diff", old, next, "--mappings", write(t, dir, "draft.yaml", uncommented))
	contains(t, out, `"?" in its values is no value of the pinned uint16`)
	done := write(t, dir, "draft.yaml", strings.NewReplacer(`jumbo: "?"`, "jumbo: 9000", `standard: "?"`, "standard: 1500").Replace(uncommented))
	yangbridge(t, 0, "diff", old, next, "--mappings", done)
	if rest, _ := yangbridge(t, 0, "diff", old, next, "--mappings", done, "--suggest"); strings.Contains(rest, "serve:") {
		t.Errorf("rules are drafted for what is covered:\n%s", rest)
	}
}

func TestCheckWithMappings(t *testing.T) {
	t.Parallel()
	r1, r2, dir := Router(t, lab.Config{}), Router(t, lab.Config{}), t.TempDir()
	targets := "cache-dir: cache\ntargets:\n" + testproc.Target("r1", r1) + testproc.Target("r2", r2)
	config, rules := write(t, dir, "c.yaml", targets), write(t, dir, "m.yaml", lab.Mappings+idleRule)
	yangbridge(t, 0, "lock", "--config", config)
	Must(t, r2.Upgrade(lab.Release2))
	yangbridge(t, 1, "check", "--config", config)
	draft, _ := yangbridge(t, 0, "check", "--config", config, "--suggest")
	contains(t, draft, "from: /lab-interfaces:interfaces/interface/state/counters/in-bytes")

	out, _ := yangbridge(t, 0, "check", "--config", config, "--mappings", rules)
	contains(t, out, "r1: untouched\nr2: translated\n", "this rule applies to no target: "+rules)
	same(t, strings.Count(out, "applies to no target"), 1)
	out, _ = yangbridge(t, 0, "check", "--config", write(t, dir, "c.yaml", "mappings: [m.yaml]\n"+targets), "r1")
	same(t, strings.Count(out, "applies to no target"), 3)
}

func TestMappingsAcrossReloadsAndARestart(t *testing.T) {
	t.Parallel()
	const counters = "/interfaces/interface[name=eth0]/state/counters"
	router, dir := Router(t, lab.Config{}), t.TempDir()
	rules := write(t, dir, "m.yaml", lab.Mappings)
	config := write(t, dir, "c.yaml", testproc.Plain+"mappings: [m.yaml]\ntargets:\n"+testproc.Target("r1", router))
	request := Sample(100*time.Millisecond, counters).Pin("lab-interfaces@~2025-01-01")
	g := testproc.ServeFile(t, config)
	Subscribe(t, Dial(t, g.GNMI), request).Synced()
	g.Stop()
	Must(t, router.Upgrade(lab.Release2))

	g = testproc.ServeFile(t, config)
	s := Subscribe(t, Dial(t, g.GNMI), request)
	s.Repeats(counters+"/in-octets", 2)
	_, page := g.Get("/")
	contains(t, page, `<span class="translated"`)
	same(t, g.Metric("yangbridge_translated_subscriptions"), 1)

	reload := func(text, result string) {
		t.Helper()
		Must(t, os.WriteFile(rules, []byte(text), 0o600))
		before := g.Metric("yangbridge_reloads_total", result)
		g.Signal(syscall.SIGHUP)
		Eventually(t, "a reload that is "+result, func() bool { return g.Metric("yangbridge_reloads_total", result) > before })
	}
	reload("version: 1\nrules: [{serve: /a:b}]\n", "refused")
	reload(lab.Mappings+idleRule, "ok")
	got := s.Repeats(counters+"/in-octets", 2)
	same(t, []int{len(got.Deletes), got.Counts[counters+"/in-bytes"], got.Counts[counters+"/in-errors"]}, []int{0, 0, 0})

	// A rule that is withdrawn may have been wrong.
	reload("version: 1\n", "partial")
	s.Ends(codes.FailedPrecondition, "in-octets: removed", "yangbridge diff --suggest")
}
