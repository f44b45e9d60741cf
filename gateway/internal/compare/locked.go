package compare

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Locked is the part of a schema that lies under some paths. It does not change.
type Locked struct {
	paths     []query.Query
	revisions map[string]string
	// versions are those of side.
	versions map[string]string
	tops     []*Node
}

// Record locks what the queries select in set.
func Record(ctx context.Context, set *schema.Set, queries []query.Query) (*Locked, error) {
	var names []schema.Name
	for _, q := range queries {
		selection, err := query.Resolve(ctx, set, q)
		if err != nil {
			return nil, err
		}
		tops, err := topsOf(ctx, set, selection.Query)
		if err != nil {
			return nil, err
		}
		names = append(names, tops...)
	}
	s, err := loadWhole(ctx, set, names, queries)
	if err != nil {
		return nil, err
	}
	l := &Locked{paths: queries, revisions: map[string]string{}, versions: s.versions, tops: s.keep(s.tops)}
	for _, module := range s.modules() {
		l.revisions[module] = s.revisions[module]
	}
	return l, checkText(ctx, set, s.modules(), nil)
}

// loadWhole is load with every identity, which takes the text of every module.
func loadWhole(ctx context.Context, set *schema.Set, names []schema.Name, queries []query.Query) (*side, error) {
	s, err := load(ctx, set, names, queries)
	if err != nil {
		return nil, err
	}
	needed := false
	s.visit(func(n *Node) { needed = needed || slices.Contains(n.Types, "identityref") })
	if !needed {
		return s, nil
	}
	if err := readAll(ctx, set); err != nil {
		return nil, err
	}
	return load(ctx, set, names, queries)
}

// readAll makes set read the text of every module, and so know every identity.
func readAll(ctx context.Context, set *schema.Set) error {
	for _, m := range set.Modules() {
		if _, err := set.Header(ctx, m.Name); err != nil && !unreadable(err) {
			return err
		}
	}
	return nil
}

func (s *side) keep(nodes []*Node) (kept []*Node) {
	for _, n := range nodes {
		if s.marks[n] {
			copied := *n
			copied.source, copied.typ, copied.pending = nil, nil, nil
			copied.below, copied.Problems = s.keep(n.below), slices.DeleteFunc(slices.Clone(n.Problems), onlyAdds)
			kept = append(kept, &copied)
		}
	}
	return kept
}

func (l *Locked) side() *side {
	s := &side{tops: l.tops, revisions: l.revisions, versions: map[string]string{}, marks: marks{}}
	maps.Copy(s.versions, l.versions)
	return s
}

// Paths returns the locked paths.
func (l *Locked) Paths() (paths []string) {
	for _, q := range l.paths {
		paths = append(paths, q.Path.String())
	}
	return paths
}

// Check compares all that is locked with set.
func (l *Locked) Check(ctx context.Context, set *schema.Set) (Result, error) {
	before := l.side()
	walk(l.tops, func(n *Node) { before.marks[n] = true })
	names := namesOf(l.tops)
	for _, q := range l.paths {
		if !namesTop(q) {
			all, err := topsOf(ctx, set, q)
			if err != nil {
				return Result{}, err
			}
			names = append(names, all...)
		}
	}
	if err := before.loadIdentities(ctx, set); err != nil {
		return Result{}, err
	}
	after, err := loadWhole(ctx, set, names, l.paths)
	if err != nil {
		return Result{}, err
	}
	return resultOf(ctx, before, after, set)
}

func namesOf(tops []*Node) (names []schema.Name) {
	for _, top := range tops {
		names = append(names, schema.Name{Module: top.module, Local: top.name})
	}
	return names
}

// Against compares set with what is both locked and under q. A nil Locked holds nothing.
func (l *Locked) Against(ctx context.Context, set *schema.Set, q query.Query) ([]Finding, error) {
	r, err := l.Compare(ctx, set, q)
	if err != nil {
		return nil, err
	}
	return r.Settled()
}

// Compare is Against with the whole Result.
func (l *Locked) Compare(ctx context.Context, set *schema.Set, q query.Query) (Result, error) {
	r, _, err := l.under(ctx, set, q)
	return r, err
}

// Revision returns that of a module which shapes the locked nodes, or "".
func (l *Locked) Revision(module string) string { return l.revisions[module] }

// under also reports whether all that q selects is locked.
func (l *Locked) under(ctx context.Context, set *schema.Set, q query.Query) (r Result, covered bool, err error) {
	if l == nil {
		return r, false, nil
	}
	before := l.side()
	if namesTop(q) {
		// A bare name may fit a locked tree and mean another that the device has too.
		meant, err := topsOf(ctx, set, q)
		if err != nil {
			return r, false, err
		}
		before.tops = slices.DeleteFunc(slices.Clone(l.tops), func(top *Node) bool {
			_, listed := set.Module(top.module)
			return listed && len(meant) > 0 && meant[0].Module != top.module
		})
	}
	before.marks.mark(before.tops, q)
	before.tops = slices.DeleteFunc(slices.Clone(before.tops), func(top *Node) bool { return !before.marks[top] })
	if len(before.tops) == 0 {
		return r, false, nil
	}
	if err := before.loadIdentities(ctx, set); err != nil {
		return r, false, err
	}
	after, err := load(ctx, set, namesOf(before.tops), []query.Query{q})
	if err != nil {
		return r, false, err
	}
	locked := marks{}
	for _, path := range l.paths {
		locked.mark(after.tops, path)
	}
	covered = slices.ContainsFunc(l.paths, func(path query.Query) bool { return leadsTo(dataElems(path), dataElems(q)) })
	for n, marked := range after.marks {
		if marked && !locked[n] {
			after.marks[n], covered = false, false
		}
	}
	r, err = resultOf(ctx, before, after, set)
	if err == nil && !covered {
		r.Pair.locked = l.paths
	}
	return r, covered, err
}

// leadsTo reports whether a path lies at or above another, by their names alone.
func leadsTo(path, other []*gnmi.PathElem) bool {
	local := func(e *gnmi.PathElem) string { return e.GetName()[strings.IndexByte(e.GetName(), ':')+1:] }
	return len(path) <= len(other) && slices.EqualFunc(path, other[:len(path)], func(a, b *gnmi.PathElem) bool {
		return local(a) == local(b) || local(a) == "*" && local(b) != "..."
	})
}

func identityModules(n *Node) (modules []string) {
	for _, identity := range n.Identities {
		if module := moduleOf(identity); !slices.Contains(modules, module) {
			modules = append(modules, module)
		}
	}
	return modules
}

// ParsePaths reads paths in their string form. None at all means the whole datastore.
func ParsePaths(texts []string) (queries []query.Query, err error) {
	if len(texts) == 0 {
		texts = []string{"/"}
	}
	for _, text := range texts {
		path, err := query.Parse(text)
		if err != nil {
			return nil, err
		}
		if path.Origin == query.OriginStatus {
			return nil, fmt.Errorf("path %s is the gateway's own, and has no schema on a device", path)
		}
		queries = append(queries, query.Query{Path: path})
	}
	return queries, nil
}
