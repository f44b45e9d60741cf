package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Survey is a comparison of two releases of a vendor's modules.
type Survey struct {
	Findings []Finding
	Problems []Problem
	// Assumptions say what was taken for granted, or left out.
	Assumptions []string
}

// Releases compares two schemas whose files may describe several platforms.
// With everything set, queries is the whole datastore and notifications count too.
// A query that fails does not keep the others from being compared.
func Releases(ctx context.Context, old, next *schema.Set, queries []query.Query, everything bool) (Survey, error) {
	s := surveyor{
		old: old.WithVariants(), next: next.WithVariants(), everything: everything,
		seen: map[Finding]bool{}, modules: map[string]bool{}, tops: map[schema.Name]bool{}, deviators: map[string]bool{},
	}
	var reading errgroup.Group
	for _, set := range []*schema.Set{s.old, s.next} {
		reading.Go(func() error {
			_, err := set.TopNames(ctx, "")
			return cmp.Or(err, readAll(ctx, set))
		})
	}
	if err := reading.Wait(); err != nil {
		return Survey{}, err
	}
	var errs []error
	for _, q := range queries {
		s.whole = s.whole || !namesTop(q)
		err := s.compare(ctx, q)
		if ctx.Err() != nil {
			return Survey{}, ctx.Err()
		}
		if err != nil {
			errs = append(errs, err)
		}
	}
	if !s.whole {
		s.excuseUnchanged(ctx)
	}
	errs = append(errs, s.flaws(ctx, s.old, len(errs) > 0), s.flaws(ctx, s.next, len(errs) > 0), s.assumptions(ctx))
	return s.Survey, errors.Join(errs...)
}

type surveyor struct {
	Survey
	old, next *schema.Set
	// whole is set if some query can select under any top-level node.
	everything, whole bool

	seen map[Finding]bool
	// These are what has shaped the nodes that were compared.
	modules, deviators map[string]bool
	tops               map[schema.Name]bool
	conditional        bool
}

// compare takes one top-level tree at a time, and keeps none of its Nodes.
func (s *surveyor) compare(ctx context.Context, q query.Query) error {
	groups, err := s.topGroups(ctx, q)
	if err != nil {
		return err
	}
	compared := false
	before, after := blankSide(s.old, s.next, s.everything), blankSide(s.next, s.old, s.everything)
	for _, names := range groups {
		before.tops, before.marks, after.tops, after.marks = nil, marks{}, nil, marks{}
		found, err := s.compareTrees(ctx, &before, &after, names, q)
		if err != nil && !namesTop(q) && errors.Is(err, ErrUnresolved) {
			s.Problems = append(s.Problems, Problem{Text: err.Error(), Old: before.tops == nil, New: before.tops != nil})
		} else if err != nil {
			return err
		}
		compared = compared || found
	}
	if !namesTop(q) {
		s.Problems = append(s.Problems, unreadModules(ctx, s.old, s.next)...)
	}
	if compared {
		return nil
	}
	if len(dataElems(q)) == 0 {
		return fmt.Errorf("%w: neither has a data node or a notification, so nothing was compared", ErrUnresolved)
	}
	return nothingUnder(ctx, s.old, q)
}

// topGroups returns the top-level nodes to compare. Those of one name go
// together, since a tree may have moved to another module.
func (s *surveyor) topGroups(ctx context.Context, q query.Query) (groups [][]schema.Name, err error) {
	var names []schema.Name
	for _, set := range []*schema.Set{s.old, s.next} {
		tops, err := topsOf(ctx, set, q)
		if err != nil {
			return nil, err
		}
		names = append(names, tops...)
		if s.everything {
			notifications, err := set.TopOperations(ctx, schema.Notification)
			if err != nil {
				return nil, err
			}
			names = append(names, notifications...)
		}
	}
	names = sortedNames(names)
	index := map[string]int{}
	for _, name := range names {
		if _, seen := index[name.Local]; !seen {
			index[name.Local] = len(groups)
			groups = append(groups, nil)
		}
		groups[index[name.Local]] = append(groups[index[name.Local]], name)
	}
	return groups, nil
}

// blankSide returns a side with no trees yet, which adopts the deviations that other's library lists.
func blankSide(set, other *schema.Set, events bool) side {
	s := newSide(set)
	s.events, s.adopted = events, map[string]bool{}
	for _, m := range other.Modules() {
		if other.Assumes(m.Name) {
			continue
		}
		for _, module := range append([]string{m.Name}, m.Deviations...) {
			s.adopted[module] = !other.Assumes(module)
		}
	}
	return *s
}

func (s *surveyor) compareTrees(ctx context.Context, before, after *side, names []schema.Name, q query.Query) (found bool, err error) {
	alike, err := loadChanges(ctx, before, after, names, q)
	if err != nil {
		return false, err
	}
	if before.count()+after.count() == 0 {
		return false, nil
	}
	for _, d := range []*side{before, after} {
		modules := append(d.modules(), slices.Sorted(maps.Keys(alike.modules))...)
		if err := checkText(ctx, d.set, modules, nil); err != nil {
			return true, err
		}
	}
	maps.Copy(s.modules, alike.modules)
	maps.Copy(s.deviators, alike.deviators)
	s.conditional = s.conditional || alike.conditional
	s.Problems = append(s.Problems, alike.problems...)
	for _, f := range diff(before, after) {
		if !s.seen[f] {
			s.seen[f] = true
			s.Findings = append(s.Findings, f)
		}
	}
	s.Problems = append(s.Problems, problemsOf(before, after)...)
	for _, name := range names {
		s.tops[name] = true
	}
	s.noteShapers(before)
	s.noteShapers(after)
	return true, nil
}

func (s *surveyor) noteShapers(d *side) {
	for _, module := range d.modules() {
		s.modules[module] = true
	}
	d.visit(func(n *Node) {
		s.conditional = s.conditional || len(n.source.Conditions()) > 0
		for module := range d.variants(n) {
			s.deviators[module] = true
		}
	})
}

// excuseUnchanged puts up with modules that have no text, if nothing ties them to
// the paths and both libraries list them in one revision. Few devices supply every module.
func (s *surveyor) excuseUnchanged(ctx context.Context) {
	var modules []string
	for _, p := range unreadModules(ctx, s.old, s.next) {
		name, _, _ := strings.Cut(p.Missing(), "@")
		was, _ := s.old.Module(name)
		is, _ := s.next.Module(name)
		if was.Revision == "" || was.Revision != is.Revision {
			return
		}
		modules = append(modules, name)
	}
	rest := slices.DeleteFunc(slices.Clone(s.Problems), func(p Problem) bool { return onlyAdds(p.Text) && p.Old && p.New })
	if len(modules) > 0 && len(rest) < len(s.Problems) {
		s.Problems = rest
		slices.Sort(modules)
		s.assume("these modules have no text and the same revision in both libraries, and what they may add was not compared: " + strings.Join(slices.Compact(modules), ", "))
	}
}

// flaws adds those of set that bear on what was compared. If a query has failed,
// any missing module may be why.
func (s *surveyor) flaws(ctx context.Context, set *schema.Set, failed bool) error {
	flaws, err := set.Flaws(ctx)
	for _, f := range flaws {
		aimsHere := slices.ContainsFunc(f.Tops, func(top schema.Name) bool { return s.tops[top] })
		switch {
		case !s.whole && f.Module != "" && !s.modules[f.Module] && !aimsHere && (!failed || !errors.Is(f.Err, schema.ErrNoModule)):
		case f.Assumed:
			s.assume("of several revisions in a folder, " + f.Err.Error())
		default:
			s.Problems = append(s.Problems, Problem{Text: f.Err.Error(), Old: set == s.old, New: set == s.next})
		}
	}
	return err
}

func (s *surveyor) assume(text string) {
	if !slices.Contains(s.Assumptions, text) {
		s.Assumptions = append(s.Assumptions, text)
	}
}

func (s *surveyor) assumptions(ctx context.Context) error {
	if s.conditional {
		s.assume("no library gives the features, so every node that some choice of them allows was compared")
	}
	if len(s.deviators) > 0 {
		s.assume("no library says which deviations a device has, so nodes were compared both with and without those of " +
			strings.Join(slices.Sorted(maps.Keys(s.deviators)), ", "))
	}
	if !s.everything {
		return nil
	}
	rpcs, err := s.old.TopOperations(ctx, schema.RPC)
	if len(rpcs) > 0 {
		s.assume("RPCs carry no telemetry, and were not compared")
	}
	return err
}
