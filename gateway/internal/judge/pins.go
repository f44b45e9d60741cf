package judge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/translate"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

func revisionOf(m schema.Module) string { return "revision " + cmp.Or(m.Revision, "none") }

func (j Judge) checkPin(ctx context.Context, p pin.Pin, b *Binding, found matches) error {
	m, known := b.Schema.Evidence(p.Module)
	switch {
	case !known && b.Schema.Listed && found[p] != nil && len(found[p].Applied) > 0:
		// Its nodes have moved to other modules.
	case !known && b.Schema.Listed && p.Kind == pin.Compatible:
		return p.Violated("no such module", strings.TrimPrefix(b.advice(), "; "))
	case !known && b.Schema.Listed:
		return p.Violated("no such module", "")
	case !known, m.Revision == "" && !b.Schema.Listed:
		return &Unverified{Pin: p}
	}
	switch p.Kind {
	case pin.Version:
		return j.checkVersion(ctx, p, b.Schema, m, revisionOf(m))
	case pin.Compatible:
		return j.checkCompatible(ctx, p, b, found)
	}
	if !p.Allows(m.Revision, "") {
		return p.Violated(revisionOf(m), "")
	}
	return nil
}

func (j Judge) checkVersion(ctx context.Context, p pin.Pin, s *source.Schema, m schema.Module, found string) error {
	version, err := versionOf(ctx, s, m)
	if err != nil {
		return err
	}
	if version == "" {
		return p.Violated(found+" with no version", "pin the revision instead")
	}
	found = "version " + version + ", " + found
	if !p.Allows(m.Revision, version) {
		return p.Violated(found, "")
	}
	m.Version = version
	if first := j.Baselines.FirstRevision(j.Target, m); first != m.Revision {
		violation := p.Violated(found, "that version stood for revision "+first+" before, so it says nothing about this one: pin the revision instead")
		violation.Identity = pin.IncompatibleRevisionAndVersion
		return violation
	}
	return nil
}

// versionOf prefers the module's text to the device's label, since one router
// labels everything 1.0.0.
func versionOf(ctx context.Context, s *source.Schema, m schema.Module) (string, error) {
	if m.Revision == "" {
		return m.Version, nil
	}
	header, err := headerOf(ctx, s, m.Name)
	if header.Revision == m.Revision && header.Version != "" {
		return header.Version, nil
	}
	return m.Version, err
}

// headerOf returns an empty header for text that is not to be had.
func headerOf(ctx context.Context, s *source.Schema, module string) (schema.Header, error) {
	header, err := s.Set.Header(ctx, module)
	if errors.Is(err, schema.ErrNoModule) || errors.Is(err, schema.ErrBadModule) {
		err = nil
	}
	return header, err
}

// compare compares the device's schema with a ~ pin's baseline, or with the lock.
func (j Judge) compare(ctx context.Context, p pin.Pin, b *Binding) (compare.Result, error) {
	if p == theLock {
		return b.Policy.Locked.Compare(ctx, b.Schema.Set, b.Item.Query)
	}
	against := func(datastore string) (compare.Result, error) {
		return j.Baselines.Compare(ctx, compare.Origin{Target: j.Target, Datastore: datastore}, b.Policy.Locked, p, b.Schema.Set, b.Item.Query)
	}
	r, err := against(b.Item.Datastore)
	if errors.Is(err, compare.ErrNoBaseline) && b.Item.Datastore != j.Datastore {
		// Another datastore has a history only from when a client first asked for it.
		return against(j.Datastore)
	}
	return r, err
}

// matchOf compares now, with no rules, unless found has the result.
func (j Judge) matchOf(ctx context.Context, p pin.Pin, b *Binding, found matches) (*translate.Match, error) {
	m := found[p]
	if m == nil {
		r, err := j.compare(ctx, p, b)
		if err != nil {
			return nil, err
		}
		m = &translate.Match{Result: r}
	}
	_, err := m.Settled()
	return m, err
}

func (j Judge) checkCompatible(ctx context.Context, p pin.Pin, b *Binding, found matches) error {
	m, known := b.Schema.Evidence(p.Module)
	has := revisionOf(m)
	if !known {
		has = "no such module"
	}
	header, err := headerOf(ctx, b.Schema, p.Module)
	if err != nil {
		return err
	}
	if header.Revision != m.Revision {
		return p.Violated(has, "there is no text of that revision to compare: put it into the target's yang-dirs")
	}
	match, err := j.matchOf(ctx, p, b, found)
	if undecidable(err) {
		return p.Violated(has, err.Error())
	}
	if err != nil {
		return err
	}
	return b.settle(match, func(breaks string) error { return p.Violated(has, breaks) })
}

func (j Judge) checkLock(ctx context.Context, b *Binding, found matches) error {
	match, err := j.matchOf(ctx, theLock, b, found)
	if undecidable(err) {
		return fmt.Errorf("%w: %w", ErrLockBroken, err)
	}
	if err != nil {
		return err
	}
	return b.settle(match, func(breaks string) error {
		return fmt.Errorf("%w (%s): %s", ErrLockBroken, pin.RevisionUnsupported, breaks)
	})
}

// undecidable tells a comparison that will never work from one that met a
// device that was away.
func undecidable(err error) bool {
	return errors.Is(err, compare.ErrNoBaseline) || errors.Is(err, compare.ErrUnresolved)
}
