package compare

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Finding is one difference.
type Finding struct {
	Path, Kind, Old, New, Module string
	Breaking                     bool
	// Cause names the definition behind it, which many findings may share.
	Cause string
}

func (f Finding) String() string {
	change := cmp.Or(f.Old, f.New)
	if f.Old != "" && f.New != "" {
		change = f.Old + " -> " + f.New
	}
	return fmt.Sprintf("%s: %s (%s) by %s", f.Path, f.Kind, change, f.Module)
}

type differ struct {
	old, new *side
	findings []Finding
	patterns patterns
}

func diff(old, next *side) []Finding {
	d := differ{old: old, new: next, patterns: patterns{}}
	d.children(&Node{below: old.tops}, &Node{below: next.tops})
	return d.findings
}

func (d *differ) children(oldParent, newParent *Node) {
	had, has := oldParent.children(), newParent.children()
	twins := pairUp(had, has)
	added := slices.DeleteFunc(slices.Clone(has), func(n *Node) bool { return twins[n] != nil })
	var gone []*Node
	for _, was := range had {
		switch is := twins[was]; {
		case is == nil:
			gone = append(gone, was)
		case was.module == is.module:
			d.respelled(was, is, had, has)
			d.pair(was, is)
		case was.module == oldParent.module && is.module == newParent.module:
			d.pair(was, is) // It has moved along with its parent.
		case d.old.marks[was]:
			d.report(is, Finding{
				Path: was.Path, Kind: "spelling-changed", Old: was.module + ":" + was.name, New: is.module + ":" + is.name,
				Module: d.blame(is, []string{was.module}, nil), Breaking: true,
			})
			d.pair(was, is)
		case d.new.marks[is]:
			added = append(added, is)
		}
	}
	for _, was := range gone {
		if d.old.marks[was] && !lacksGrouping(newParent, oldParent) {
			d.removed(was, oldParent, newParent, added)
		}
	}
	for _, is := range added {
		if d.new.marks[is] && !lacksGrouping(oldParent, newParent) {
			d.report(is, Finding{Path: is.Path, Kind: "added", New: is.describe(), Module: d.blame(is, without(oldParent.Via, newParent.Via), is.Via)})
		}
	}
}

// pairUp maps each node to that of its name on the other side, of the same module if there is one.
func pairUp(had, has []*Node) map[*Node]*Node {
	if len(had) == 0 || len(has) == 0 {
		return nil
	}
	twins, named := make(map[*Node]*Node, 2*len(has)), make(map[string][]*Node, len(has))
	for _, is := range has {
		named[is.name] = append(named[is.name], is)
	}
	for _, anyModule := range []bool{false, true} {
		for _, was := range had {
			for _, is := range named[was.name] {
				if twins[was] == nil && twins[is] == nil && (anyModule || was.module == is.module) {
					twins[was], twins[is] = is, was
				}
			}
		}
	}
	return twins
}

// lacksGrouping reports whether n may be short of children, for a problem that other does not have.
func lacksGrouping(n, other *Node) bool {
	return slices.ContainsFunc(without(n.Problems, other.Problems), func(problem string) bool { return strings.HasPrefix(problem, "grouping ") })
}

func (d *differ) removed(was, oldParent, newParent *Node, added []*Node) {
	f := Finding{Path: was.Path, Kind: "removed", Old: was.describe(), Breaking: !was.Obsolete}
	f.Module = d.blame(was, without(newParent.Via, oldParent.Via), was.Via)
	alike := slices.DeleteFunc(slices.Clone(added), func(n *Node) bool { return n.module != was.module || n.describe() != f.Old })
	if len(alike) == 1 {
		f.New = "perhaps renamed to " + alike[0].name
	}
	d.report(was, f)
}

func (n *Node) describe() string {
	return strings.TrimSpace(n.Kind + " " + strings.Join(n.Types, " | "))
}

func (n *Node) spelling() string {
	if n.Qualified {
		return n.module + ":" + n.name
	}
	return n.name
}

// respelled finds a name that gains or loses its module, as a sibling of that name comes or goes.
func (d *differ) respelled(was, is *Node, had, has []*Node) {
	if was.Qualified == is.Qualified || !d.old.marks[was] {
		return
	}
	var others []string
	for _, n := range slices.Concat(had, has) {
		if n.name == is.name && n.module != is.module {
			others = append(others, n.module)
		}
	}
	d.report(is, Finding{Path: was.Path, Kind: "spelling-changed", Old: was.spelling(), New: is.spelling(), Module: d.blame(is, others, nil), Breaking: true})
}

func (d *differ) pair(was, is *Node) {
	switch {
	case was.alike || !d.old.marks[was] && !d.new.marks[is]:
		return
	case was.Kind != is.Kind:
		d.add(was, is, "kind-changed", was.Kind, is.Kind, true)
		return
	case is.Obsolete && !was.Obsolete:
		d.add(was, is, "obsoleted", "current", "obsolete", true)
		return
	}
	if !slices.Equal(was.Keys, is.Keys) {
		d.add(was, is, "keys-changed", cmp.Or(strings.Join(was.Keys, " "), "none"), cmp.Or(strings.Join(is.Keys, " "), "none"), true)
	}
	d.conditions(was, is)
	d.properties(was, is)
	d.variants(was, is)
	d.children(was, is)
}

// properties compares what a deviation can change.
func (d *differ) properties(was, is *Node) {
	d.units(was, is)
	if was.State != is.State && len(was.children()) == 0 && len(is.source.Children()) == 0 {
		d.add(was, is, "config-changed", "config "+strconv.FormatBool(!was.State), "config "+strconv.FormatBool(!is.State), false)
	}
	d.values(was, is)
}

// report leaves out what another variant of the node has shown. The statement of n is behind f.
func (d *differ) report(n *Node, f Finding) {
	for _, earlier := range slices.Backward(d.findings) {
		if earlier.Path != f.Path {
			break
		}
		if earlier.Kind == f.Kind && earlier.Old == f.Old && earlier.New == f.New && f.Kind != "removed" && f.Kind != "added" {
			return
		}
	}
	f.Cause = cmp.Or(f.Cause, causeOf(n, f.Kind))
	d.findings = append(d.findings, f)
}

func (d *differ) add(was, is *Node, kind, old, next string, breaking bool) {
	moved := append(without(is.Via, was.Via), without(was.Via, is.Via)...)
	d.report(is, Finding{Path: was.Path, Kind: kind, Old: old, New: next, Module: d.blame(is, moved, is.Via), Breaking: breaking, Cause: changedTypedef(was, is, kind)})
}

// blame names the modules behind a difference at n: those among its own and the
// suspects that have another revision, else those that have begun or ceased to
// shape it, else its own.
func (d *differ) blame(n *Node, moved, via []string) string {
	revised := slices.DeleteFunc(slices.Concat([]string{n.module}, moved, via), func(module string) bool {
		was, wasThere := d.old.revisions[module]
		is, isThere := d.new.revisions[module]
		return was == is && wasThere == isThere
	})
	if len(revised) == 0 {
		revised = moved
	}
	slices.Sort(revised)
	return cmp.Or(strings.Join(slices.Compact(revised), ", "), n.module)
}

func without(a, b []string) []string {
	if slices.Equal(a, b) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(a), func(s string) bool { return slices.Contains(b, s) })
}

func some(names []string) string {
	const most = 8
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

func moduleOf(identity string) string {
	module, _, _ := strings.Cut(identity, ":")
	return module
}

func modulesOf(identities []string) string {
	return strings.Join(identityModules(&Node{Identities: identities}), ", ")
}
