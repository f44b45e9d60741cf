package compare

import (
	"context"
	"errors"
	"fmt"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// ErrUnresolved marks a comparison that trying again will not settle.
var ErrUnresolved = errors.New("the schemas cannot be compared")

// Result is a comparison.
type Result struct {
	Findings []Finding
	// Problems are what could not be resolved under the paths, on either side.
	Problems []Problem
	// Uneven are the problems that only one side has.
	Uneven []Problem
	// Pair is nil where nothing needed comparing.
	Pair *Pair
}

// Settled returns the findings. It puts up with a problem that both sides
// have, since the data there goes out untyped either way.
func (r Result) Settled() ([]Finding, error) {
	if len(r.Uneven) > 0 {
		return nil, fmt.Errorf("%w: %s", ErrUnresolved, some(DescribeForDevice(r.Uneven)))
	}
	return r.Findings, nil
}

// Sets compares two schemas under one query, for a running subscription.
func Sets(ctx context.Context, old, next *schema.Set, q query.Query) ([]Finding, error) {
	if old.Same(next) {
		return nil, nil
	}
	r, err := Under(ctx, old, next, q)
	if err != nil {
		return nil, err
	}
	return r.Settled()
}

// Under compares two schemas under one query.
func Under(ctx context.Context, old, next *schema.Set, q query.Query) (Result, error) {
	before, after, err := loadBoth(ctx, old, next, q)
	if err != nil {
		return Result{}, err
	}
	if before.count()+after.count() == 0 && len(dataElems(q)) > 0 {
		return Result{}, nothingUnder(ctx, old, q)
	}
	if err := checkText(ctx, old, before.modules(), after.revisions); err != nil {
		return Result{}, err
	}
	r, err := resultOf(ctx, before, after, next)
	if err == nil && !namesTop(q) {
		r.Problems = append(r.Problems, unreadModules(ctx, old, next)...)
	}
	return r, err
}

func nothingUnder(ctx context.Context, old *schema.Set, q query.Query) error {
	_, why := query.Resolve(ctx, old, q)
	return fmt.Errorf("%w: neither has anything under %s: %v", ErrUnresolved, q.Path, why) //nolint:errorlint // Its kind is not this error's.
}

func loadBoth(ctx context.Context, old, next *schema.Set, q query.Query) (before, after *side, err error) {
	oldTops, oldErr := topsOf(ctx, old, q)
	newTops, newErr := topsOf(ctx, next, q)
	if err := errors.Join(oldErr, newErr); err != nil {
		return nil, nil, err
	}
	if !namesTop(q) {
		// A module that can no longer be read must not pass for removed.
		newTops = append(newTops, oldTops...)
	}
	before, after = newSide(old), newSide(next)
	return before, after, loadPair(ctx, before, after, oldTops, newTops, q)
}

// loadPair fills two new sides, and marks what q selects.
func loadPair(ctx context.Context, before, after *side, oldTops, newTops []schema.Name, q query.Query) error {
	queries := []query.Query{q}
	if err := before.load(ctx, oldTops, queries); err != nil {
		return err
	}
	if err := before.loadIdentities(ctx, after.set); err != nil {
		return err
	}
	return after.load(ctx, newTops, queries)
}

// resultOf needs the Set that after was loaded from.
func resultOf(ctx context.Context, before, after *side, next *schema.Set) (Result, error) {
	if err := checkText(ctx, next, append(before.modules(), after.modules()...), before.revisions); err != nil {
		return Result{}, err
	}
	problems := problemsOf(before, after)
	return Result{Findings: diff(before, after), Problems: problems, Uneven: uneven(problems, before, after), Pair: newPair(before, after)}, nil
}
