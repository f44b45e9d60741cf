package compare

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
)

func (n *Node) unresolved() bool { return slices.Contains(n.Types, "unresolved") }

func (n *Node) bases() (bases []string) {
	for _, t := range n.Types {
		bases = append(bases, Member{Type: t}.base())
	}
	return bases
}

// values compares two types by what a client receives for each value.
func (d *differ) values(was, is *Node) {
	if was.unresolved() || is.unresolved() {
		return // That is a problem, and no finding.
	}
	next := reader{is.members(nil), is.Identities, d.patterns}
	old := reader{was.members(next.members), was.Identities, d.patterns}
	before, after := strings.Join(was.Types, " | "), strings.Join(is.Types, " | ")
	// Among several types, names and patterns also decide which member takes a value.
	sameMembers := before == after && (len(is.Types) < 2 || reflect.DeepEqual(old.members, next.members) && slices.Equal(was.Identities, is.Identities))
	switch fresh := without(valueTypesOf(reachable(next.members)), valueTypesOf(reachable(old.members))); {
	case sameMembers:
	case len(fresh) == 1 && strings.HasPrefix(fresh[0], "decimal64") && strings.Contains(before, "decimal64") && !strings.Contains(before, fresh[0]):
		d.add(was, is, "fraction-digits-changed", before, after, true)
		return
	case len(fresh) > 0 || retyped(old, next):
		if before == after {
			after += ", with other patterns or names"
		}
		d.add(was, is, "type-changed", before, after, true)
		return
	case !slices.Equal(was.bases(), is.bases()):
		d.add(was, is, "type-changed", before, after, false)
	case before != after:
		d.add(was, is, "range-changed", before, after, false)
	}
	lost := without(was.Names, is.Names)
	if slices.Contains(is.bases(), "string") && !slices.Contains(was.bases(), "string") {
		// A string that takes the place of names may hold them still.
		lost = slices.DeleteFunc(lost, func(name string) bool { return next.received(name) != "" })
	}
	if len(lost) > 0 {
		d.add(was, is, "enum-removed", some(lost), "", true)
	}
	if gained := without(is.Names, was.Names); len(gained) > 0 {
		d.add(was, is, "enum-added", "", some(gained), false)
	}
	d.identities(was, is)
}

func (d *differ) identities(was, is *Node) {
	if len(was.Problems)+len(is.Problems) > 0 && !slices.Equal(was.Problems, is.Problems) {
		return // One side may lack the module of the base.
	}
	if lost := without(was.Identities, is.Identities); len(lost) > 0 {
		d.report(is, Finding{Path: was.Path, Kind: "identity-removed", Old: some(lost), Module: modulesOf(lost), Breaking: true})
	}
	if gained := without(is.Identities, was.Identities); len(gained) > 0 {
		d.report(is, Finding{Path: was.Path, Kind: "identity-added", New: some(gained), Module: modulesOf(gained)})
	}
}

func (d *differ) units(was, is *Node) {
	// The units of a typedef that is missing are not known.
	unknown := func(n *Node) bool { return n.unresolved() && n.Units == "" }
	if sameUnits(was.Units, is.Units) || unknown(was) || unknown(is) {
		return
	}
	// Units that are stated for the first time change no value, unless the module says that something has broken.
	breaking := was.Units != "" || d.newMajorVersion(is)
	d.add(was, is, "units-changed", cmp.Or(was.Units, "none"), cmp.Or(is.Units, "none"), breaking)
}

// newMajorVersion reports whether the module that declares n has one. If its old
// version is not to be had, any other revision may have had another.
func (d *differ) newMajorVersion(n *Node) bool {
	declaration := n.source.Declaration()
	if declaration.Version() == "" {
		return false
	}
	module := declaration.Module()
	revision, listed := d.old.revisions[module]
	was := d.old.versions[module]
	if was == "" && listed {
		was = declaration.VersionAt(revision)
		d.old.versions[module] = was
	}
	if was == "" {
		return !listed || revision != d.new.revisions[module]
	}
	return major(was) != major(declaration.Version())
}

func major(version string) string {
	number, _, _ := strings.Cut(version, ".")
	return number
}
