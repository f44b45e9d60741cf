package devices

import (
	"os"
	"path/filepath"
	"testing"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

func TestTraceFileIsPrivateAndCapped(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace")
	Must(t, os.WriteFile(path, []byte("old\n"), 0o644))
	file, err := newTraceFile(path, 8)
	Must(t, err)
	for _, entry := range []string{"one\n", "two\n", "3\n", "four\n"} {
		_, err := file.Write([]byte(entry))
		Must(t, err)
	}
	for name, want := range map[string]string{path: "four\n", path + ".1": "two\n3\n"} {
		got, err := os.ReadFile(name)
		Must(t, err)
		info, err := os.Stat(name)
		Must(t, err)
		if string(got) != want || info.Mode().Perm() != 0o600 {
			t.Errorf("%s has %q, with mode %v", name, got, info.Mode())
		}
	}
	if _, err := newTraceFile(filepath.Join(path, "below"), 8); err == nil {
		t.Error("a file that cannot be written was accepted")
	}
}
