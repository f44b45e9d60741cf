package schema

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
)

// diskCache is a directory of fetched modules; empty means none. The modules are
// valid YANG, so other tools can read them.
type diskCache string

const trailerStart = "\n// yangbridge-cache v1 sha256:"

// Both come from the device, and end up in a path.
var (
	safeName     = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_.-]{0,199}$`)
	safeRevision = regexp.MustCompile(`^\d{4}-\d\d-\d\d$`)
)

const modulesDir = "modules-v1"

func (r ref) cacheable() bool {
	return safeName.MatchString(r.name) && safeRevision.MatchString(r.revision)
}

// read returns "" for a module that is not in the cache.
func (d diskCache) read(r ref) (string, error) {
	if !r.cacheable() {
		return "", nil
	}
	return d.readFile(modulesDir, r.String()+".yang")
}

func (d diskCache) write(r ref, text string) error {
	if !r.cacheable() {
		return nil
	}
	return d.writeFile(modulesDir, r.String()+".yang", text)
}

func trailer(text string) string {
	return fmt.Sprintf("%s%x\n", trailerStart, sha256.Sum256([]byte(text)))
}

// readFile returns "" for a file that is not there.
func (d diskCache) readFile(dir, name string) (string, error) {
	if d == "" {
		return "", nil
	}
	path := filepath.Join(string(d), dir, filepath.Base(name))
	raw, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	all := string(raw)
	end := strings.LastIndex(all, trailerStart)
	if end < 0 || all[end:] != trailer(all[:end]) {
		return "", fmt.Errorf("%s does not match its checksum", path)
	}
	return all[:end], nil
}

// writeFile does not sync: the checksum catches a file that a crash cut short.
func (d diskCache) writeFile(dir, name, text string) error {
	if d == "" {
		return nil
	}
	path := filepath.Join(string(d), dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".partial-*")
	if err != nil {
		return err
	}
	_, err = f.WriteString(text + trailer(text))
	err = errors.Join(err, f.Close())
	if err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		_ = os.Remove(f.Name())
	}
	return err
}
