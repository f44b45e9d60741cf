package schema

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A leafrefPath is a path and the text whose prefixes it uses.
type leafrefPath struct {
	text string
	src  *source
	// ownNames is set in a typedef of YANG 1.0, whose bare names are of its own module.
	ownNames bool
}

func isLeafref(t *Type) bool { return t.base == leafRef }

// typeOf returns the type of a leaf, with leafrefs replaced by their targets' types.
func (b *builder) typeOf(leaf *draft) *typing {
	if leaf.typing != nil {
		return leaf.typing
	}
	if b.typeNesting >= maxNesting {
		b.cutShort++
		return unresolved("a chain of leafrefs is too long")
	}
	b.settle(leaf)
	declared := b.resolveType(leaf.typeStmt)
	if !isLeafref(declared.Type) && !slices.ContainsFunc(declared.members, isLeafref) {
		leaf.typing = declared
		return declared
	}
	leaf.typing = unresolved("leafrefs form a cycle") // seen only by a path that comes back here
	b.typeNesting++
	t := declared.clone()
	if t.base == Union {
		t.members = nil
		for _, member := range declared.members {
			t.addMember(b.bind(leaf, member))
		}
		t.members = slices.Clip(t.members)
	} else {
		target := b.bind(leaf, t.Type)
		t.Type, t.via, t.problems = target.Type, with(t.via, target.via...), with(t.problems, target.problems...)
		t.deviators, t.ups = target.deviators, target.ups
	}
	b.typeNesting--
	leaf.typing = t
	return t
}

// bind follows t from leaf if it is a leafref.
func (b *builder) bind(leaf *draft, t *Type) *typing {
	if !isLeafref(t) {
		return &typing{Type: t}
	}
	var target *draft
	var err error
	if t.path.ownNames {
		target, _ = b.follow(leaf, t.path, t.path.src.module) // Many such typedefs mean the leaf's module all the same.
	}
	if target == nil {
		target, err = b.follow(leaf, t.path, leaf.name.Module)
	}
	ups := strings.Count(withoutPredicates(t.path.text), "..")
	if err != nil {
		failed := unresolved(fmt.Sprintf("leafref %.200s: %v", strings.Join(strings.Fields(t.path.text), ""), err))
		failed.ups = ups
		return failed
	}
	// What typeOf keeps of the target must be true without any Variant.
	deviator := b.deviator
	b.deviator = ""
	found := b.typeOf(target)
	b.deviator = deviator
	deviators := found.deviators
	for _, deviation := range target.optional {
		if retypes(deviation) {
			deviators = with(deviators, deviation.scope.src.module)
		}
	}
	if slices.Contains(deviators, b.deviator) {
		found = b.typeOf(b.deviated(target, b.deviator))
	}
	via := with(with(with(found.via, target.name.Module), target.origin.via...), target.changedBy...)
	if ups > 0 {
		// The target is at least one level below where this path turns.
		ups += max(found.ups-1, 0)
	}
	return &typing{Type: found.Type, ups: ups, via: via, problems: found.problems, deviators: deviators}
}

// follow finds the target of a leafref. It looks in an overlay that only the
// modules on the path augment, so that no others need loading. A target that
// the device lacks will do, as only its type matters. Bare names are of the module home.
func (b *builder) follow(leaf *draft, path *leafrefPath, home string) (*draft, error) {
	steps, direction, err := absolute(leaf, path, home)
	if err != nil {
		return nil, err
	}
	modules := make([]string, len(steps))
	for i, step := range steps {
		modules[i] = step.Module
	}
	host := steps[0].Module
	top := leaf
	for top.parent.overlay == nil {
		top = top.parent
	}
	if top.transparent() && b.index(top.parent)[steps[0]] != nil {
		host = top.name.Module // another module may have added the node to this choice
	}
	d := b.root(host, sortedSet(modules))
	for _, step := range steps {
		if kinds[d.keyword] == RPC {
			if part := b.index(d)[Name{d.name.Module, direction}]; part != nil {
				d = part
			}
		}
		d = b.index(d)[step]
		if d == nil {
			if err := b.unit(b.ref(step.Module)).err; err != nil {
				return nil, err
			}
			return nil, fmt.Errorf("there is no node %s", step.qualified())
		}
	}
	if kind := kinds[d.keyword]; kind != Leaf && kind != LeafList {
		return nil, errors.New("the target is not a leaf")
	}
	return d, nil
}

// absolute turns a leafref's path into data nodes from the top. The direction
// is input or output if the leaf is in one; paths skip that level.
func absolute(leaf *draft, path *leafrefPath, home string) (steps []Name, direction string, err error) {
	for d := leaf; d.overlay == nil; d = d.parent {
		if d.keyword == "input" || d.keyword == "output" {
			direction = d.keyword
		} else if !d.transparent() {
			steps = append(steps, d.name)
		}
	}
	slices.Reverse(steps)
	text, fromTop := strings.CutPrefix(withoutPredicates(path.text), "/")
	if fromTop {
		steps = nil
	}
	for step := range strings.SplitSeq(text, "/") {
		name := path.src.qualify(step)
		switch {
		case step == "." || step == "current()":
		case step == ".." && len(steps) > 0:
			steps = steps[:len(steps)-1]
		case step == ".." || step == "" || name.Module == "" || strings.ContainsAny(step, "()"):
			return nil, "", fmt.Errorf("cannot follow step %.60q", step)
		case !strings.Contains(step, ":"):
			steps = append(steps, Name{home, step})
		default:
			steps = append(steps, name)
		}
	}
	if len(steps) == 0 {
		return nil, "", errors.New("the target is not a leaf")
	}
	return steps, direction, nil
}

// withoutPredicates drops white space, and predicates, which select instances
// and have no bearing on the type.
func withoutPredicates(path string) string {
	depth := 0
	return strings.Map(func(r rune) rune {
		switch {
		case r == '[':
			depth++
		case r == ']':
			depth--
		case depth == 0 && r > ' ':
			return r
		}
		return -1
	}, path)
}
