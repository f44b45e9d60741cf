package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/testmain"
	"github.com/yangbridge/yangbridge/internal/testproc"
	"github.com/yangbridge/yangbridge/test/lab"
)

func TestMain(m *testing.M) { testmain.Run(m, testproc.Cleanup) }

// yangbridge runs a command line, and checks its exit code.
func yangbridge(t *testing.T, code int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	if got := run(t.Context(), args, strings.NewReader("s3cret\n"), &out, &errs); got != code {
		t.Fatalf("%q exited with %d, want %d\n%.2000s%.2000s", args, got, code, &out, &errs)
	}
	return out.String(), errs.String()
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%.3000s", part, text)
		}
	}
}

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func write(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	gnmitest.Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func modules(t *testing.T, release lab.Release) string {
	dir := t.TempDir()
	gnmitest.Must(t, lab.WriteModules(dir, release))
	return dir
}

func TestDemo(t *testing.T) {
	t.Parallel()
	out, _ := yangbridge(t, 0, "demo")
	compatible, breaking, _ := strings.Cut(out, "version 2.0.0\n")
	contains(t, compatible, "@2025-01-01   ENDED FailedPrecondition", "@~2025-01-01  change: compatible", "in-errors=")
	contains(t, breaking, "@1.0.0        ENDED", "@~2025-01-01  change: translated", "@~2025-01-01  update: in-octets=")
	if strings.Contains(out, "in-bytes=") {
		t.Errorf("a pinned client got the new schema:\n%s", out)
	}
}

func TestVersionAndCompletion(t *testing.T) {
	out, _ := yangbridge(t, 0, "--version")
	contains(t, out, "yangbridge version ")
	out, _ = yangbridge(t, 0, "completion", "bash")
	contains(t, out, "complete ")
}

func TestInspect(t *testing.T) {
	password, cache := write(t, t.TempDir(), "password", "admin\r\n"), t.TempDir()
	for want, cfg := range map[string]lab.Config{
		"dynamic, since the device has RFC 8641":  {},
		"poll, since the device has no YANG-Push": {Legacy: true, Library: lab.HelloOnly},
		"the early drafts":                        {IOSXE: true},
		"the device deviates from":                {DeviatePins: true},
		"ietf-yang-push-revision@2025-04-05":      {PushRevision: "2025-04-05"},
	} {
		r := gnmitest.Router(t, cfg)
		out, _ := yangbridge(t, 0, "inspect", "admin@"+r.Addr(), "--password-file", password, "--host-key", gnmitest.HostKey(r), "--cache-dir", cache)
		contains(t, out, want, "lab-interfaces", "2025-01-01")
	}
}

func TestUsageErrors(t *testing.T) {
	t.Setenv("SSH_AUTH_SOCK", "")
	t.Setenv(passwordVariable, "")
	for want, args := range map[string][]string{
		"either --config":         {"serve"},
		"USER@HOST":               {"serve", "--device", "admin:s3cret@127.0.0.1"},
		"$YANGBRIDGE_PASSWORD":    {"serve", "--device", "admin@127.0.0.1"},
		"set it on the target":    {"serve", "--config", "c.yaml", "--pin", "a@1.0.0"},
		"no such file":            {"decode", filepath.Join(t.TempDir(), "none.pcap")},
		"pcap":                    {"decode", "-"},
		"give each its own":       {"serve", "--config", write(t, t.TempDir(), "c.yaml", testproc.Plain+"udp-notif: {listen: 127.0.0.1:0}\ntargets: {a: {mode: passive, source: 127.0.0.1}, b: {mode: passive, source: 127.0.0.1}}")},
		"neither text nor json":   {"serve", "--log-format", "xml"},
		`no target "r9", only: a`: {"inspect", "r9", "--config", write(t, t.TempDir(), "c.yaml", "cache-dir: .\ntargets: {a: {address: 127.0.0.1}}")},
	} {
		_, errs := yangbridge(t, 1, args...)
		contains(t, errs, want)
		if strings.Contains(errs, "s3cret") {
			t.Errorf("the password shows in %q", errs)
		}
	}
}
