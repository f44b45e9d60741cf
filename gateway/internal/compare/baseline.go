package compare

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// ErrNoBaseline marks a pin whose revision the gateway has no schema of.
var ErrNoBaseline = errors.New("there is no baseline")

// Baselines finds the schema that a pin like module@~2018-02-20 refers to.
type Baselines struct{ history }

// NewBaselines keeps its history under cacheDir, or only in memory if that is empty.
func NewBaselines(cacheDir string, log *slog.Logger) *Baselines {
	return &Baselines{newHistory(cacheDir, log)}
}

// Against compares set with the pin's baseline, which is the first of: the lock,
// if it has that revision and all of q; an earlier library of the target's; the
// files in its yang-dirs; its present library.
func (b *Baselines) Against(ctx context.Context, of Origin, locked *Locked, p pin.Pin, set *schema.Set, q query.Query) ([]Finding, error) {
	r, err := b.Compare(ctx, of, locked, p, set, q)
	if err != nil {
		return nil, err
	}
	return r.Settled()
}

// Compare is Against with the whole Result.
func (b *Baselines) Compare(ctx context.Context, of Origin, locked *Locked, p pin.Pin, set *schema.Set, q query.Query) (Result, error) {
	if locked != nil && locked.revisions[p.Module] == p.Value {
		if r, covered, err := locked.under(ctx, set, q); err != nil || covered {
			return r, err
		}
	}
	var seen *schema.Set
	if library := b.first(of, p.Module, p.Value); library != nil {
		var err error
		seen, err = set.Recall(of.name(), library, p.Value)
		if err != nil {
			return Result{}, err
		}
	}
	unchanged := seen != nil && seen.Same(set)
	var earlier Result
	var why error
	if seen != nil && !unchanged {
		earlier, why = fromBaseline(ctx, seen, set, q)
		if !incomplete(earlier, why) {
			return earlier, why
		}
	}
	files, err := fromFiles(set, p)
	if err != nil {
		return Result{}, err
	}
	if files != nil {
		r, err := fromPlatforms(ctx, files, set, p, q)
		// Files beside get-schema need not be a whole schema.
		if !unchanged || !incomplete(r, err) {
			return r, err
		}
	}
	if seen != nil {
		return earlier, why
	}
	return Result{}, fmt.Errorf("%w for revision %s: run yangbridge lock while a device has it, or put the modules of that release into the target's yang-dirs", ErrNoBaseline, p.Value)
}

// incomplete reports whether a comparison failed for lack of text, which another baseline may have.
func incomplete(r Result, err error) bool {
	return len(r.Uneven) > 0 || errors.Is(err, ErrNoBaseline) || errors.Is(err, ErrUnresolved)
}

// fromFiles returns nil if the directories lack the pin's revision. Files say
// nothing of features, so those are taken to be the device's.
func fromFiles(set *schema.Set, p pin.Pin) (*schema.Set, error) {
	files, err := set.Recall("", nil, p.Value)
	if err != nil {
		return nil, err
	}
	if header, err := files.Header(context.Background(), p.Module); err != nil || header.Revision != p.Value {
		return nil, nil //nolint:nilerr // No text is no baseline.
	}
	library := slices.Clone(files.Modules())
	for i := range library {
		if m, ok := set.Module(library[i].Name); ok {
			library[i].Features = m.Features
		}
	}
	for _, m := range set.Modules() {
		// What the files import, they may leave to the device, unless it has a later revision by now.
		if _, ok := files.Module(m.Name); !ok && m.Revision != "" && m.Revision <= p.Value {
			m.ImportOnly = true
			library = append(library, m)
		}
	}
	return set.Recall("", library, p.Value)
}

// fromPlatforms is fromBaseline for files. A vendor's folder also holds the deviations
// of other platforms, which may hide a change. So a pin that holds with all the modules
// must also hold without those that the device does not list.
func fromPlatforms(ctx context.Context, files, set *schema.Set, p pin.Pin, q query.Query) (Result, error) {
	breaks := func(r Result) bool {
		return slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Breaking })
	}
	withAll, err := fromBaseline(ctx, files, set, q)
	if err != nil || breaks(withAll) {
		return withAll, err
	}
	library := slices.Clone(files.Modules())
	for i, m := range library {
		_, listed := set.Module(m.Name)
		library[i].ImportOnly = m.ImportOnly || !listed
	}
	own, err := set.Recall("", library, p.Value)
	if err != nil || own.Same(files) {
		return withAll, err
	}
	withOwn, err := fromBaseline(ctx, own, set, q)
	if incomplete(withOwn, err) || err == nil && !breaks(withOwn) {
		return withAll, nil
	}
	return withOwn, err
}

// fromBaseline refuses a baseline whose modules are not at hand in their own revisions.
func fromBaseline(ctx context.Context, baseline, set *schema.Set, q query.Query) (Result, error) {
	selection, err := query.Resolve(ctx, baseline, q)
	if unreadable(err) {
		return Result{}, fmt.Errorf("%w: %v", ErrNoBaseline, err) //nolint:errorlint // Its kind is not this error's.
	}
	if err == nil && !selection.Whole() {
		if err := checkText(ctx, baseline, selection.Modules, nil); errors.Is(err, ErrUnresolved) {
			return Result{}, fmt.Errorf("%w: %w", ErrNoBaseline, err)
		}
	}
	if baseline.Same(set) {
		return Result{}, nil
	}
	return Under(ctx, baseline, set, q)
}
