package web

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/gateway/paths"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

const (
	// readTimeout bounds the reading of one schema's modules.
	readTimeout = 10 * time.Minute
	// retryAfter is how long a device is left alone after that has failed.
	retryAfter = time.Minute
)

// The reasons that a schema cannot be searched yet.
var (
	errReading = errors.New("reading the target's modules")
	errQueued  = errors.New("waiting until another target's modules have been read")
)

// moduleReader reads the modules of the schemas that visitors ask for. The pages
// have no authentication, so it reads one schema at a time, whoever asks and
// however often. A schema is the gateway's own, which asks its device for a module only once.
type moduleReader struct {
	ctx     context.Context
	running sync.WaitGroup

	mu      sync.Mutex
	current *schema.Set
	// done is closed when current has been read.
	done chan struct{}
	// read is by target, so that it holds no more schemas than the gateway does.
	read map[string]outcome
}

// outcome is what came of reading a schema.
type outcome struct {
	set *schema.Set
	err error
	at  time.Time
}

// await returns nil once set can be searched without asking its device. It
// starts the reading if it can, and waits for it no longer than ctx lasts.
func (r *moduleReader) await(ctx context.Context, target string, set *schema.Set) error {
	for {
		done, err := r.check(target, set)
		if done == nil {
			return err
		}
		select {
		case <-done:
		case <-ctx.Done():
			return err
		}
	}
}

// check returns a channel if there is a reading to wait for.
func (r *moduleReader) check(target string, set *schema.Set) (<-chan struct{}, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	last := r.read[target]
	switch {
	case last.err == nil && last.set == set, last.err != nil && time.Since(last.at) < retryAfter:
		return nil, last.err
	case r.ctx.Err() != nil:
		return nil, r.ctx.Err()
	case r.current == nil:
		r.current, r.done = set, make(chan struct{})
		r.running.Go(func() { r.readAll(target, set) })
	case r.current != set:
		return r.done, errQueued
	}
	return r.done, errReading
}

func (r *moduleReader) readAll(target string, set *schema.Set) {
	ctx, cancel := context.WithTimeout(r.ctx, readTimeout)
	defer cancel()
	_, err := paths.Find(ctx, set, paths.Query{}, func(paths.Leaf) bool { return true })
	r.mu.Lock()
	defer r.mu.Unlock()
	r.read[target], r.current = outcome{set, err, time.Now()}, nil
	close(r.done)
}

// keepOnly forgets the targets that are gone.
func (r *moduleReader) keepOnly(targets map[string]bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for target := range r.read {
		if !targets[target] {
			delete(r.read, target)
		}
	}
}

// wait returns when ctx has ended, and the reading with it.
func (r *moduleReader) wait() {
	<-r.ctx.Done()
	// Whoever takes the lock after this sees that ctx has ended, and starts nothing.
	r.mu.Lock()
	reading := r.current != nil
	r.mu.Unlock()
	if reading {
		r.running.Wait()
	}
}
