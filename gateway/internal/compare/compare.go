package compare

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// ErrUnresolved marks a comparison that trying again will not settle.
var ErrUnresolved = errors.New("the schemas cannot be compared")

// Result is a comparison.
type Result struct {
	Findings []Finding
	// Problems are what could not be resolved under the paths, on either side.
	Problems []string
	// Uneven are the problems that only one side has.
	Uneven []string
}

// Settled returns the findings. It puts up with a problem that both sides
// have, since the data there goes out untyped either way.
func (r Result) Settled() ([]Finding, error) {
	if len(r.Uneven) > 0 {
		return nil, fmt.Errorf("%w: %s", ErrUnresolved, some(r.Uneven))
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
		_, why := query.Resolve(ctx, old, q)
		return Result{}, fmt.Errorf("%w: neither has anything under %s: %v", ErrUnresolved, q.Path, why) //nolint:errorlint // Its kind is not this error's.
	}
	if err := checkText(ctx, old, before.modules(), after.revisions); err != nil {
		return Result{}, err
	}
	r, err := resultOf(ctx, before, after, next)
	if err == nil && !namesTop(q) {
		had, has := unreadModules(ctx, old), unreadModules(ctx, next)
		r.Problems = slices.Concat(r.Problems, had, without(has, had))
	}
	return r, err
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
	queries := []query.Query{q}
	before, err = load(ctx, old, oldTops, queries)
	if err != nil {
		return nil, nil, err
	}
	if err := before.loadIdentities(ctx, next); err != nil {
		return nil, nil, err
	}
	after, err = load(ctx, next, newTops, queries)
	return before, after, err
}

// resultOf needs the Set that after was loaded from.
func resultOf(ctx context.Context, before, after *side, next *schema.Set) (Result, error) {
	if err := checkText(ctx, next, append(before.modules(), after.modules()...), before.revisions); err != nil {
		return Result{}, err
	}
	had, has := before.problems(), after.problems()
	return Result{
		Findings: diff(before, after),
		Problems: append(slices.Clone(had), without(has, had)...),
		Uneven:   slices.DeleteFunc(append(without(had, has), without(has, had)...), onlyAdds),
	}, nil
}

// onlyAdds tells a module that is merely unread from one that the library names
// as changing the tree. At most it adds nodes, and their loss shows as a finding.
func onlyAdds(problem string) bool {
	return strings.Contains(problem, "may augment or deviate this tree")
}

func (s *side) problems() (all []string) {
	s.visit(func(n *Node) {
		for _, problem := range n.Problems {
			all = append(all, n.Path+": "+problem)
		}
	})
	return all
}
