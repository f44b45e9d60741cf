package judge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

func revisionOf(m schema.Module) string { return "revision " + cmp.Or(m.Revision, "none") }

func (j Judge) checkPin(ctx context.Context, p pin.Pin, b *Binding) error {
	m, known := b.Schema.Evidence(p.Module)
	switch {
	case !known && b.Schema.Listed:
		return p.Violated("no such module", "")
	case !known, m.Revision == "" && !b.Schema.Listed:
		return &Unverified{Pin: p}
	}
	found := revisionOf(m)
	switch p.Kind {
	case pin.Version:
		return j.checkVersion(ctx, p, b.Schema, m, found)
	case pin.Compatible:
		return j.checkCompatible(ctx, p, b, m, found)
	}
	if !p.Allows(m.Revision, "") {
		return p.Violated(found, "")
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

func (j Judge) checkCompatible(ctx context.Context, p pin.Pin, b *Binding, m schema.Module, found string) error {
	header, err := headerOf(ctx, b.Schema, p.Module)
	if err != nil {
		return err
	}
	if header.Revision != m.Revision {
		return p.Violated(found, "there is no text of that revision to compare: put it into the target's yang-dirs")
	}
	against := func(datastore string) ([]compare.Finding, error) {
		return j.Baselines.Against(ctx, compare.Origin{Target: j.Target, Datastore: datastore}, b.Policy.Locked, p, b.Schema.Set, b.Item.Query)
	}
	findings, err := against(b.Item.Datastore)
	if errors.Is(err, compare.ErrNoBaseline) && b.Item.Datastore != j.Datastore {
		// Another datastore has a history only from when a client first asked for it.
		findings, err = against(j.Datastore)
	}
	if err != nil && !undecidable(err) {
		return err
	}
	if err != nil {
		return p.Violated(found, err.Error())
	}
	if breaks := summarize(findings, true); breaks != "" {
		return p.Violated(found, breaks)
	}
	return nil
}

func checkLock(ctx context.Context, b *Binding) error {
	findings, err := b.Policy.Locked.Against(ctx, b.Schema.Set, b.Item.Query)
	if err != nil && undecidable(err) {
		return fmt.Errorf("%w: %w", ErrLockBroken, err)
	}
	if breaks := summarize(findings, true); breaks != "" {
		return fmt.Errorf("%w (%s): %s", ErrLockBroken, pin.RevisionUnsupported, breaks)
	}
	return err
}

// undecidable tells a comparison that will never work from one that met a
// device that was away.
func undecidable(err error) bool {
	return errors.Is(err, compare.ErrNoBaseline) || errors.Is(err, compare.ErrUnresolved)
}

// summarize names the first few findings that are breaking, or that are not.
func summarize(findings []compare.Finding, breaking bool) string {
	const most = 3
	var lines []string
	for _, finding := range findings {
		if finding.Breaking == breaking {
			lines = append(lines, finding.String())
		}
	}
	if len(lines) > most {
		lines = append(lines[:most], fmt.Sprintf("and %d more", len(lines)-most))
	}
	return strings.Join(lines, "; ")
}
