package translate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
)

// maxSearched bounds the nodes of one tree in which a missing node is looked for.
const maxSearched = 100_000

// candidate is where a missing node may have gone.
type candidate struct {
	at       *origin
	score    int
	evidence string
}

// finder looks for the missing nodes of a Match among those that the device has gained.
type finder struct {
	*Match
	// taken are the device's nodes that something is served from already.
	taken map[*compare.Node]bool
	// unclaimed are the others, by top-level node.
	unclaimed map[*compare.Node][]*origin
}

func newFinder(m *Match) *finder {
	f := &finder{Match: m, taken: map[*compare.Node]bool{}, unclaimed: map[*compare.Node][]*origin{}}
	for _, n := range m.root.origins() {
		f.taken[n] = true
	}
	return f
}

// pinnedAt reports whether the pinned schema has a node of that kind at a path.
func (f *finder) pinnedAt(n *compare.Node) bool {
	for siblings := f.Pair.Pinned(); ; {
		at := slices.IndexFunc(siblings, func(s *compare.Node) bool { return within(n.Path, s.Path) })
		if at < 0 {
			return false
		}
		if siblings[at].Path == n.Path {
			return siblings[at].Kind == n.Kind
		}
		siblings = siblings[at].Children()
	}
}

// newIn returns the nodes at and below one that the pinned schema lacks, nearest first.
func (f *finder) newIn(top *origin) (found []*origin) {
	for queue, searched := []*origin{top}, 0; len(queue) > 0 && searched < maxSearched; queue, searched = queue[1:], searched+1 {
		at := queue[0]
		if !f.taken[at.node] && !f.pinnedAt(at.node) {
			found = append(found, at)
		}
		for _, child := range at.node.Children() {
			queue = append(queue, originAt(child, at))
		}
	}
	return found
}

// elsewhere returns the new nodes in the tree of a missing one, and in the trees that are new.
func (f *finder) elsewhere(s *served) (all []*origin) {
	for s.parent.pinned != nil {
		s = s.parent
	}
	tops := []*origin{s.from}
	names, err := f.Pair.AddedTops(f.matcher.ctx)
	f.matcher.note(err)
	for _, name := range names {
		top, _ := f.Pair.DeviceTop(f.matcher.ctx, name) // One that cannot be read offers nothing.
		tops = append(tops, originAt(top, nil))
	}
	for _, top := range slices.DeleteFunc(tops, func(o *origin) bool { return o == nil }) {
		if _, known := f.unclaimed[top.node]; !known {
			f.unclaimed[top.node] = f.newIn(top)
		}
		all = append(all, f.unclaimed[top.node]...)
	}
	return all
}

// find returns the likeliest origins of a missing node, best first. Those beside its old place outrank the rest.
func (f *finder) find(s *served) (found []candidate) {
	var near []*origin
	if s.parent.from != nil {
		near = f.newIn(s.parent.from)
	}
	for _, places := range [][]*origin{near, f.elsewhere(s)} {
		for _, at := range places {
			if c, ok := weigh(s, at); ok {
				found = append(found, c)
			}
		}
		if found != nil {
			break
		}
	}
	slices.SortStableFunc(found, func(a, b candidate) int { return cmp.Compare(b.score, a.score) })
	return found
}

func weigh(s *served, at *origin) (c candidate, ok bool) {
	was, is := s.pinned, at.node
	sameName, sibling := was.Name() == is.Name(), s.parent.from == nil && at.parent == nil || s.parent.from != nil && at.parent == s.parent.from
	if isValue(was) != isValue(is) || isValue(was) && (was.Kind != is.Kind || is.IsKeyOf(nodeOf(at.parent)) != s.isKey()) {
		return c, false
	}
	c.at = at
	if extra := openLists(at) - pinnedLists(s); extra != 0 {
		c.at = selectEntry(s, at)
		if extra != 1 || c.at == nil {
			return c, false
		}
	}
	if isValue(was) {
		return c, c.weighLeaf(was, is, sameName, sibling)
	}
	shared, all := sharedNames(was, is)
	c.score, c.evidence = 100*shared/max(all, 1), fmt.Sprintf("has %d of its %d children", shared, all)
	if sameName {
		c.score, c.evidence = c.score+20, "has its name, and"+strings.TrimPrefix(c.evidence, "has")
	}
	return c, c.score >= 50 && (sameName || sibling || c.at != at || shared > 2)
}

func (c *candidate) weighLeaf(was, is *compare.Node, sameName, sibling bool) bool {
	sameType := slices.Equal(was.Types, is.Types) && compare.SameUnits(was.Units, is.Units)
	longer := max(len(was.Name()), len(is.Name()))
	c.score = 100 - 100*levenshtein.ComputeDistance(was.Name(), is.Name())/longer
	switch {
	case sameName && sameType:
		c.evidence = "has its name, type and units"
	case sameName:
		c.evidence = "has its name"
	case sameType:
		c.evidence = "is new beside it, with its type and units"
	default:
		c.evidence = "is new beside it, with a similar name"
	}
	similar := c.score >= 60
	if sameType {
		c.score += 50
	}
	return sameName || sibling && (sameType || similar)
}

func nodeOf(o *origin) *compare.Node {
	if o == nil {
		return nil
	}
	return o.node
}

func sharedNames(was, is *compare.Node) (shared, all int) {
	for _, child := range was.Children() {
		if slices.ContainsFunc(is.Children(), func(other *compare.Node) bool { return other.Name() == child.Name() }) {
			shared++
		}
	}
	return shared, len(was.Children())
}

func openLists(o *origin) (n int) {
	for ; o != nil; o = o.parent {
		if isList(o.node) && !o.isOneEntry() {
			n++
		}
	}
	return n
}

func pinnedLists(s *served) (n int) {
	for ; s != nil; s = s.parent {
		if isList(s.pinned) {
			n++
		}
	}
	return n
}

// selectEntry returns at with the key of its innermost open list, if a name on the way to s is a value of that key.
func selectEntry(s *served, at *origin) *origin {
	if at == nil {
		return nil
	}
	copied := *at
	if !isList(at.node) || at.isOneEntry() {
		copied.parent = selectEntry(s, at.parent)
		if copied.parent == nil {
			return nil
		}
		return &copied
	}
	if len(at.node.Keys) != 1 {
		return nil
	}
	key := at.key(0).node
	for named := s; named.pinned != nil; named = named.parent {
		for _, value := range slices.Concat(key.Names, key.Identities) {
			if plain(value) == plain(named.pinned.Name()) {
				copied.fixed = []keyValue{{0, value}}
				return &copied
			}
		}
	}
	if slices.Contains(key.Types, "string") && !isValue(s.pinned) {
		copied.fixed = []keyValue{{0, s.pinned.Name()}}
		return &copied
	}
	return nil
}

// plain drops what differs between spellings of one name: module, case and separators.
func plain(name string) string {
	return strings.ToLower(separators.Replace(name[strings.IndexByte(name, ':')+1:]))
}

var separators = strings.NewReplacer("-", "", "_", "", " ", "")
