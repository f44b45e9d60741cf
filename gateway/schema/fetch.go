package schema

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

const (
	parallelFetches = 4 // for each Set
	fetchTimeout    = time.Minute
)

// A download is one request to the Set's device. Unless it fails for a passing
// reason it is kept, as the record of what the device answered.
type download struct {
	done chan struct{}
	src  *source // nil if the device has no such module
	err  error
	// refusal is what the device said in place of sending the module.
	refusal error
	// answered is zero until then. A refusal stands for some time after it.
	answered time.Time
	stands   time.Duration
}

// A finding is the outcome of looking for a text.
type finding struct {
	src *source // nil if there is none
	// universal is set if every Set of the same core would find the same.
	universal bool
	// refusal, if set, says why the device has given no text. It wraps ErrNoModule.
	refusal error
}

// find looks for a text. An error means that a later try may do better.
func (s *Set) find(ctx context.Context, r ref) (finding, error) {
	store, files := s.core.store, s.core.files
	if src := files.exact(r); src != nil {
		return finding{src: src, universal: true}, nil
	}
	if src := store.cached(r); src != nil {
		return finding{src: src, universal: true}, nil
	}
	if s.past != nil && s.past.texts[r].src != nil {
		return finding{src: s.past.texts[r].src}, nil
	}
	fetched, err := s.ask(ctx, r)
	if err != nil {
		return finding{}, fmt.Errorf("fetching module %s: %w", r, err)
	}
	if fetched != nil && fetched == store.inMemory(r) {
		return finding{src: fetched, universal: true}, nil
	}
	src := s.core.orFile(r, fetched)
	if s.past != nil {
		src = s.past.choose(s.core.catalog, r, fetched)
	}
	if src != nil && src.err == nil {
		s.noteOwn(r, ownText{src: src, fromFile: src != fetched})
		if r.revision != "" && src.headerAs(r).Revision != r.revision {
			store.warn("using another revision of a module", r.String(), "only "+src.String()+" is available")
		}
	}
	return finding{src: src, refusal: s.refusal(r)}, nil
}

func (s *Set) refusal(r ref) error {
	s.downloadsMu.Lock()
	defer s.downloadsMu.Unlock()
	if d := s.downloads[r]; d != nil {
		return d.refusal
	}
	return nil
}

// findAll is find for many texts, a few at a time.
func (s *Set) findAll(ctx context.Context, refs []ref) ([]finding, error) {
	found := make([]finding, len(refs))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelFetches)
	for i, r := range refs {
		if src := cmp.Or(s.core.files.exact(r), s.core.store.inMemory(r)); src != nil {
			found[i] = finding{src: src, universal: true}
			continue
		}
		group.Go(func() (err error) {
			found[i], err = s.find(ctx, r)
			return err
		})
	}
	return found, group.Wait()
}

// ask returns the device's answer, which is nil if it has no such module.
func (s *Set) ask(ctx context.Context, r ref) (*source, error) {
	if s.fetch == nil {
		return nil, nil
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s.downloadsMu.Lock()
	d := s.downloads[r]
	if d == nil {
		d = &download{done: make(chan struct{})}
		s.downloads[r] = d
		// The request is seen through even if this caller leaves: others may be
		// waiting for it, and some servers crash when asked for a module twice.
		go s.run(context.WithoutCancel(ctx), r, d)
	}
	s.downloadsMu.Unlock()
	select {
	case <-d.done:
		return d.src, d.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (s *Set) run(ctx context.Context, r ref, d *download) {
	defer close(d.done)
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	select {
	case s.slots <- struct{}{}:
		d.src, d.err = s.getSchema(ctx, r)
		<-s.slots
	case <-ctx.Done():
		d.err = ctx.Err()
	}
	s.downloadsMu.Lock()
	defer s.downloadsMu.Unlock()
	if errors.Is(d.err, ErrNoModule) {
		d.refusal, d.err = d.err, nil
	}
	if d.err != nil {
		delete(s.downloads, r)
		return
	}
	d.answered, d.stands = time.Now(), shortestRefusal
}

func (s *Set) getSchema(ctx context.Context, r ref) (*source, error) {
	store := s.core.store
	if r.revision != "" {
		defer store.turn(r).take(ctx)()
		if src := store.inMemory(r); src != nil {
			return src, nil
		}
	}
	raw, err := s.fetch(ctx, r.name, r.revision)
	switch {
	case err != nil:
		return nil, err
	case len(raw) > maxTextSize:
		return &source{ref: r, err: errors.New("the text is too large")}, nil
	}
	text := yangtext.Decode(raw)
	src := newKeptSource(text)
	_, src.err = src.statements()
	if src.err != nil {
		return src, nil
	}
	if src.name != r.name {
		store.warn("the device sent the wrong module", r.String(), "it sent "+src.String())
		return nil, nil
	}
	if r.revision == "" || src.revision != r.revision {
		return src, nil // true of this device only
	}
	if err := store.disk.write(r, text); err != nil {
		store.warn("cannot write the module cache", string(store.disk), err.Error())
	}
	return store.keep(src), nil
}

// usable explains why a finding for r cannot be read, if so.
func (f finding) usable(r ref) error {
	switch {
	case f.src == nil:
		return fmt.Errorf("%s: %w", r, cmp.Or(f.refusal, ErrNoModule))
	case f.src.err != nil:
		return unparsable(r, f.src.err)
	}
	return nil
}

func unparsable(r ref, cause error) error {
	return fmt.Errorf("parsing module %s: %w: %w", r, ErrBadModule, cause)
}
