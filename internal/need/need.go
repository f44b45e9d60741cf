// Package need finds what a test needs from outside the repository. A test
// skips when the thing is absent, and fails instead when CI=true, so that CI
// cannot pass by skipping.
package need

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Shared returns a path in the folder of captures and modules that lies beside
// the repository.
func Shared(t testing.TB, elem ...string) string {
	t.Helper()
	path, ok := FindShared(elem...)
	if !ok {
		absent(t, path)
	}
	return path
}

// FindShared is Shared for a caller that can do without.
func FindShared(elem ...string) (path string, ok bool) {
	dir, _ := os.Getwd()
	for !exists(filepath.Join(dir, "go.mod")) && filepath.Dir(dir) != dir {
		dir = filepath.Dir(dir)
	}
	path = filepath.Join(filepath.Dir(dir), "shared", filepath.Join(elem...))
	return path, exists(path)
}

// Program returns the path of an installed program.
func Program(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	absent(t, "the program "+name)
	return ""
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func absent(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is missing, and CI must provide it", what)
	}
	t.Skipf("%s is missing", what)
}
