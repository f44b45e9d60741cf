package inventory

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/internal/backoff"
)

const (
	// ReadTimeout bounds one read of a URL.
	ReadTimeout = 30 * time.Second
	// lookEvery is how often a file is looked at. Unlike the kernel's notifications, that
	// follows renames and swapped links, and works on any file system.
	lookEvery = 250 * time.Millisecond
)

// source is one file or URL.
type source struct {
	config.Inventory
	Options
	name, cache string
	tls         func() *tls.Config

	// seen is the file before its last read, or nil. failure is that of the last read.
	seen    fs.FileInfo
	failure error

	mu sync.Mutex
	// devices is the last good list, or nil if there has been none.
	devices []device
}

func (s *source) list() []device {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.devices
}

func (s *source) setList(devices []device) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.devices = devices
}

// start reads it for the first time, and falls back on the cache.
func (s *source) start(ctx context.Context) {
	s.refresh(ctx, s.Patience)
	if s.list() != nil {
		return
	}
	devices, err := readCache(s.cache)
	switch {
	case err == nil:
		s.setList(devices)
		s.Log.Warn("using the last good list of an inventory, from the cache", "inventory", s.name, "devices", len(devices))
	case !errors.Is(err, fs.ErrNotExist):
		s.Log.Warn("cannot use the cached list of an inventory", "inventory", s.name, "error", err)
	}
}

// refresh reads it, and reports whether its list has changed.
func (s *source) refresh(ctx context.Context, timeout time.Duration) (changed bool) {
	devices, err := s.readList(ctx, timeout)
	if ctx.Err() != nil {
		s.seen = nil
		return false
	}
	s.Count(s.name, err)
	before := s.failure
	s.failure = err
	if err != nil {
		if before == nil || before.Error() != err.Error() {
			s.Log.Warn("cannot read an inventory; its targets stay as they are", "inventory", s.name, "error", err)
		}
		return false
	}
	changed = s.list() == nil || !slices.Equal(devices, s.list())
	if changed || before != nil {
		s.Log.Info("read an inventory", "inventory", s.name, "devices", len(devices))
	}
	if changed {
		s.setList(devices)
		if err := writeCache(s.cache, s.name, devices); err != nil {
			s.Log.Warn("cannot keep an inventory in the cache", "inventory", s.name, "error", err)
		}
	}
	return changed
}

func (s *source) readList(ctx context.Context, timeout time.Duration) ([]device, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, fmt.Errorf("no whole answer within %s", timeout))
	defer cancel()
	s.seen = s.stat()
	data, err := s.read(ctx)
	if err != nil {
		return nil, err
	}
	devices, err := parse(data)
	if err != nil {
		return nil, err
	}
	if len(devices) > 0 && !slices.ContainsFunc(devices, func(d device) bool { return d.check() == nil }) {
		return nil, fmt.Errorf("none of its devices is usable: %w", devices[0].check())
	}
	return devices, nil
}

// stat returns nil for a URL, and for a file that is not there.
func (s *source) stat() fs.FileInfo {
	if s.File == "" {
		return nil
	}
	info, _ := os.Stat(s.File) // The read reports the error.
	return info
}

func sameContent(a, b fs.FileInfo) bool {
	if a == nil || b == nil {
		return a == b
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

func (s *source) watchURL(ctx context.Context, changed func()) {
	retry := backoff.Backoff{Longest: s.Refresh}
	for {
		if s.failure == nil {
			retry.Reset()
			select {
			case <-time.After(s.Refresh):
			case <-ctx.Done():
			}
		} else {
			retry.Wait(ctx, nil)
		}
		if ctx.Err() != nil {
			return
		}
		if s.refresh(ctx, ReadTimeout) {
			changed()
		}
	}
}

// watchFile reads a file only after it has been left alone for a moment, since
// the first half of a list in YAML is a list too.
func (s *source) watchFile(ctx context.Context, changed func()) {
	ticker := time.NewTicker(lookEvery)
	defer ticker.Stop()
	last, due := s.seen, time.Now().Add(s.Refresh)
	for {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		now := s.stat()
		settled := sameContent(now, last)
		last = now
		if !settled || sameContent(now, s.seen) && time.Now().Before(due) {
			continue
		}
		due = time.Now().Add(s.Refresh)
		if s.refresh(ctx, ReadTimeout) {
			changed()
		}
	}
}
