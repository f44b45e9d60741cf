package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

func TestTraceShowsTheWireAndNoPassword(t *testing.T) {
	t.Parallel()
	const password = "correct-horse"
	router := gnmitest.Router(t, lab.Config{Password: password, Quirks: lab.Quirks{Banner: "\x1b[1mlogged in with " + password + "\n"}})
	dir := t.TempDir()
	file := write(t, dir, "yangbridge.yaml", fmt.Sprintf(
		"cache-dir: cache\ntargets:\n  r1: {address: %q, username: admin, password: %s, host-key: %q, trace-file: r1.trace}\n",
		router.Addr(), password, gnmitest.HostKey(router)))

	printed, _ := yangbridge(t, 0, "inspect", "r1", "--config", file, "--trace")
	yangbridge(t, 0, "inspect", "r1", "--config", file)
	written, err := os.ReadFile(filepath.Join(dir, "r1.trace"))
	gnmitest.Must(t, err)
	for _, trace := range []string{printed, string(written)} {
		contains(t, trace, "session 1 sent", "session 1 received", `\x1b[1mlogged in with (hidden)`, "<content-id>", "<close-session/>")
		if strings.Contains(trace, password) {
			t.Error("the trace has the password")
		}
	}
}
