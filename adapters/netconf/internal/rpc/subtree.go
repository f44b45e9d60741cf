package rpc

import (
	"slices"
	"strings"
)

// branch is one element of a subtree filter, which all the paths through it share.
type branch struct {
	Step
	// whole says that a path ends here.
	whole bool
	below []*branch
}

// Subtree returns the content of a subtree filter.
func (f Filter) Subtree() string {
	var top branch
	for _, path := range f {
		at := &top
		for _, step := range path {
			at = at.child(step)
		}
		at.whole = true
	}
	var b strings.Builder
	for _, child := range top.below {
		child.write(&b, "")
	}
	return b.String()
}

func (br *branch) child(step Step) *branch {
	for _, child := range br.below {
		if child.Name == step.Name && child.Module == step.Module && slices.Equal(child.Match, step.Match) {
			return child
		}
	}
	child := &branch{Step: step}
	br.below = append(br.below, child)
	return child
}

func (br *branch) write(b *strings.Builder, namespace string) {
	b.WriteString("<" + br.Name)
	if br.Namespace != namespace {
		b.WriteString(` xmlns="` + Escape(br.Namespace) + `"`)
	}
	b.WriteString(">")
	// A content match cannot be empty, and loses the space around it.
	others := slices.Clone(br.Others)
	for _, key := range br.Match {
		if key.Value == "" || key.Value != strings.TrimSpace(key.Value) {
			others = append(others, key.Name)
		} else {
			b.WriteString(Leaf(key.Name, key.Value))
		}
	}
	if !br.whole {
		// A server need not send keys that were not selected.
		for _, name := range others {
			selected := func(child *branch) bool { return child.Name == name && child.Module == br.Module }
			if !slices.ContainsFunc(br.below, selected) {
				b.WriteString("<" + name + "/>")
			}
		}
		for _, child := range br.below {
			child.write(b, br.Namespace)
		}
	}
	b.WriteString("</" + br.Name + ">")
}
