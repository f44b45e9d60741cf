package compare

import (
	"cmp"
	"context"
	"reflect"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// likeness finds the subtrees that are the same on both sides. It looks at each
// pair of shapes once, so most of a vendor's millions of nodes are never made.
type likeness struct {
	old, new *side
	// named holds the nodes that the query names. Nil is the datastore.
	named  map[*Node]bool
	shapes map[[2]schema.Shape]bool
	types  map[[2]*schema.Type]bool

	// These stand in for what a visit to the subtrees would find.
	problems           []Problem
	modules, deviators map[string]bool
	conditional        bool
}

// loadChanges fills two new sides. It marks what q selects, but nothing below a
// node that is alike on both. q must have no depth and no models.
func loadChanges(ctx context.Context, before, after *side, names []schema.Name, q query.Query) (*likeness, error) {
	l := &likeness{
		old: before, new: after, named: map[*Node]bool{}, shapes: map[[2]schema.Shape]bool{}, types: map[[2]*schema.Type]bool{},
		modules: map[string]bool{}, deviators: map[string]bool{},
	}
	var loading errgroup.Group
	var errs [2]error
	for i, s := range []*side{before, after} {
		s.events = s.events || q.Path.Origin == query.OriginEvents
		loading.Go(func() error {
			errs[i] = s.load(ctx, names, nil)
			return nil
		})
	}
	_ = loading.Wait() // The errors are in errs, in a fixed order.
	if err := cmp.Or(errs[0], errs[1]); err != nil {
		return nil, err
	}
	for _, s := range []*side{before, after} {
		s.marks.markPath(s.tops, q, func(n *Node, _ []*Node) { l.named[n] = true })
	}
	l.mark(before.tops, after.tops, l.named[nil], l.named[nil])
	before.noteVersions()
	return l, nil
}

// mark takes the children of two twins, and whether the query selects all of each.
func (l *likeness) mark(had, has []*Node, allOld, allNew bool) {
	twins := pairUp(had, has)
	for _, is := range has {
		l.new.marks[is] = l.new.marks[is] || allNew
		if twins[is] == nil && l.new.marks[is] {
			l.mark(nil, is.children(), false, allNew || l.named[is])
		}
	}
	for _, was := range had {
		l.old.marks[was] = l.old.marks[was] || allOld
		is := twins[was]
		wholeOld, wholeNew := allOld || l.named[was], is != nil && (allNew || l.named[is])
		switch {
		case !l.old.marks[was] && !l.new.marks[is]:
		case is == nil:
			l.mark(was.children(), nil, wholeOld, false)
		case wholeOld && wholeNew && !was.Qualified && !is.Qualified && l.alike(was.source, is.source):
			was.alike, is.alike = true, true
		default:
			l.mark(was.children(), is.children(), wholeOld, wholeNew)
			l.old.dropAlike(was)
			l.new.dropAlike(is)
		}
	}
}

// dropAlike forgets the children that can give no finding, which in a wide tree are nearly all.
func (s *side) dropAlike(n *Node) {
	for _, child := range n.below {
		if child.alike {
			delete(s.marks, child)
		}
	}
	n.below = slices.DeleteFunc(n.below, func(child *Node) bool { return child.alike })
}

func (l *likeness) alike(was, is *schema.Node) bool {
	key := [2]schema.Shape{was.Shape(), is.Shape()}
	same, known := l.shapes[key]
	if known {
		return same
	}
	same = l.sameNode(was, is) && slices.EqualFunc(l.old.childrenOf(was), l.new.childrenOf(is), l.alike)
	l.shapes[key] = same
	if same {
		l.note(was, is)
	}
	return same
}

// sameNode must look at all that differ does.
func (l *likeness) sameNode(was, is *schema.Node) bool {
	return was.Name() == is.Name() && was.Module() == is.Module() && was.Kind() == is.Kind() &&
		was.Config() == is.Config() && was.Obsolete() == is.Obsolete() && was.Units() == is.Units() &&
		l.sameType(was.Type(), is.Type()) && slices.Equal(was.Problems(), is.Problems()) && slices.Equal(was.Conditions(), is.Conditions()) &&
		slices.EqualFunc(was.Keys(), is.Keys(), func(a, b *schema.Node) bool { return a.Name() == b.Name() }) &&
		slices.EqualFunc(was.Variants(), is.Variants(), l.sameVariant)
}

func (l *likeness) sameVariant(was, is schema.Variant) bool {
	return was.Module == is.Module && !l.old.adopted[was.Module] && !l.new.adopted[is.Module] &&
		was.Removed == is.Removed && was.Config == is.Config && was.Units == is.Units &&
		l.sameType(was.Type, is.Type) && len(was.Problems)+len(is.Problems) == 0
}

func (l *likeness) sameType(was, is *schema.Type) bool {
	if was == nil || is == nil {
		return was == is
	}
	key := [2]*schema.Type{was, is}
	same, known := l.types[key]
	if !known {
		sameIdentities := func(a, b *schema.Type) bool { return slices.Equal(a.Identities(), b.Identities()) }
		same = reflect.DeepEqual(membersOf(was), membersOf(is)) && slices.EqualFunc(flatten(was), flatten(is), sameIdentities)
		l.types[key] = same
		for _, member := range flatten(was) {
			for _, identity := range member.Identities() {
				l.modules[identity.Module] = true
			}
		}
	}
	return same
}

func (l *likeness) note(was, is *schema.Node) {
	for _, n := range []*schema.Node{was, is} {
		for _, module := range n.Contributors() {
			l.modules[module] = true
		}
	}
	for _, v := range was.Variants() {
		l.deviators[v.Module] = true
	}
	for _, text := range was.Problems() {
		l.problems = append(l.problems, Problem{Path: was.String(), Text: text, Old: true, New: true})
	}
	l.conditional = l.conditional || len(was.Conditions()) > 0
}
