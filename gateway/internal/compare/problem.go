package compare

import (
	"regexp"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Problem is something that could not be resolved.
type Problem struct {
	// Path is that of the node, if it is about one.
	Path, Text string
	// Old and New say which sides have it.
	Old, New bool
}

func (p Problem) String() string {
	if p.Path == "" {
		return p.Text
	}
	return p.Path + ": " + p.Text
}

// Problems reach here as text, since a lock file stores them so.
var missingModule = regexp.MustCompile(`([A-Za-z_][\w.@-]*): ` + regexp.QuoteMeta(schema.ErrNoModule.Error()))

// Missing returns the module whose text is not to be had, if that is the problem.
func (p Problem) Missing() string {
	if match := missingModule.FindStringSubmatch(p.Text); match != nil {
		return match[1]
	}
	return ""
}

// onlyAdds tells a module that is merely unread from one that the library names
// as changing the tree. At most it adds nodes, and their loss shows as a finding.
func onlyAdds(problem string) bool {
	return strings.Contains(problem, "may augment or deviate this tree")
}

// problemsOf returns those of the marked nodes on both sides.
func problemsOf(before, after *side) (all []Problem) {
	index := map[[2]string]int{}
	for _, s := range []*side{before, after} {
		s.visit(func(n *Node) {
			for _, text := range s.problemsAt(n) {
				i, seen := index[[2]string{n.Path, text}]
				if !seen {
					i, index[[2]string{n.Path, text}] = len(all), len(all)
					all = append(all, Problem{Path: n.Path, Text: text})
				}
				all[i].Old, all[i].New = all[i].Old || s == before, all[i].New || s == after
			}
		})
	}
	return all
}

func (s *side) problemsAt(n *Node) []string {
	problems := slices.Clip(n.Problems)
	if n.source != nil {
		for _, v := range n.source.Variants() {
			problems = append(problems, v.Problems...)
		}
	}
	return problems
}

// uneven returns the problems that only one side has.
func uneven(problems []Problem, before, after *side) []Problem {
	// The release that wrote a lock may have followed fewer leafrefs, or stopped at fewer nodes.
	ofEarlierRelease := func(p Problem) bool {
		return p.Old && before.set == nil && p.Missing() == "" &&
			(strings.HasPrefix(p.Text, "leafref ") || strings.Contains(p.Text, "expands to too many nodes")) && sameRevisions(before, after)
	}
	return slices.DeleteFunc(slices.Clone(problems), func(p Problem) bool {
		return p.Old == p.New || onlyAdds(p.Text) || ofEarlierRelease(p)
	})
}

func sameRevisions(before, after *side) bool {
	for module, revision := range before.revisions {
		if after.revisions[module] != revision {
			return false
		}
	}
	return true
}

// Describe returns one line for each cause, however many nodes it affects.
// missing words the line for a missing module.
func Describe(problems []Problem, missing func(Problem) string) (lines []string) {
	type cause struct {
		Problem
		paths map[string]bool
	}
	var order []string
	causes := map[string]*cause{}
	for _, p := range problems {
		key := p.Text
		if module := p.Missing(); module != "" {
			key, _, _ = strings.Cut(module, "@")
		}
		c := causes[key]
		if c == nil {
			c = &cause{p, map[string]bool{}}
			causes[key], order = c, append(order, key)
		}
		c.Old, c.New = c.Old || p.Old, c.New || p.New
		if c.Path == "" {
			c.Path = p.Path
		}
		if p.Path != "" {
			c.paths[p.Path] = true
		}
	}
	for _, key := range order {
		c := causes[key]
		if c.Missing() != "" {
			c.Text = missing(c.Problem)
		}
		if len(c.paths) > 1 {
			c.Path += " and others"
		}
		lines = append(lines, c.String())
	}
	return lines
}

// DescribeForDevice is Describe where the modules come from a device.
func DescribeForDevice(problems []Problem) []string {
	return Describe(problems, func(p Problem) string {
		return p.Text[missingModule.FindStringIndex(p.Text)[0]:] + ": put it into the target's yang-dirs"
	})
}
