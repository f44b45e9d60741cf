package plan

import (
	"cmp"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/source"
)

// path is a source.Path that is quick to compare.
type path struct {
	source.Path
	text string
	// detail counts the steps and keys. A path has less than any other that it contains.
	detail int
}

func newPath(p source.Path) path {
	detail := len(p)
	for _, step := range p {
		detail += len(step.Keys)
	}
	return path{p, p.String(), detail}
}

func (p path) equal(other path) bool { return p.text == other.text }

// cover returns the paths of demands that lie within no other, in a fixed order.
// Their union is exactly what is wanted.
func cover(demands []*Demand) (covering []path) {
	all := make([]path, len(demands))
	for i, d := range demands {
		all[i] = d.path
	}
	slices.SortFunc(all, func(a, b path) int { return cmp.Or(a.detail-b.detail, cmp.Compare(a.text, b.text)) })
	wider := 0
	for _, p := range slices.CompactFunc(all, path.equal) {
		for wider < len(covering) && covering[wider].detail < p.detail {
			wider++
		}
		if !contain(covering[:wider], p) {
			covering = append(covering, p)
		}
	}
	return covering
}

func contain(paths []path, p path) bool {
	return slices.ContainsFunc(paths, func(wide path) bool { return wide.Contains(p.Path) })
}
