package devices

import (
	"errors"
	"os"
	"sync"
)

// maxTraceFile is the size at which a trace file becomes FILE.1, and starts anew.
const maxTraceFile = 16 << 20

// tracing lets targets share a file.
var tracing sync.Mutex

// traceFile opens its file for each write, so it needs no closing, and the file
// can be moved or deleted at any time.
type traceFile struct {
	path  string
	limit int64
}

func newTraceFile(path string, limit int64) (traceFile, error) {
	t := traceFile{path, limit}
	_, err := t.Write(nil)
	return t, err
}

func (t traceFile) Write(entry []byte) (int, error) {
	tracing.Lock()
	defer tracing.Unlock()
	if err := t.makeRoom(int64(len(entry))); err != nil {
		return 0, err
	}
	f, err := os.OpenFile(t.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return 0, err
	}
	n, err := f.Write(entry)
	return n, errors.Join(err, f.Close())
}

// makeRoom also takes back the permissions of a file that was there before.
func (t traceFile) makeRoom(size int64) error {
	info, err := os.Stat(t.path)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return nil
	case err != nil, !info.Mode().IsRegular():
		return err
	}
	if info.Mode().Perm() != 0o600 {
		if err := os.Chmod(t.path, 0o600); err != nil {
			return err
		}
	}
	if info.Size()+size > t.limit {
		return os.Rename(t.path, t.path+".1")
	}
	return nil
}
