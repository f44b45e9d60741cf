package query

import (
	"cmp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

func unknownName(where, name string, known []string) error {
	return source.Errorf(source.Unsupported, "%s has no node %q%s", where, name, Nearest(name, known))
}

func (r *resolver) unknownModule(what, name string) error {
	return source.Errorf(source.Unsupported, "%s %q is not among the target's modules%s", what, name, NearestModules(r.set, name))
}

// NearestModules is Nearest among the modules of set.
func NearestModules(set Schema, name string) string {
	var known []string
	for _, m := range set.Modules() {
		known = append(known, m.Name)
	}
	return Nearest(name, known)
}

func noSuchKey(n *schema.Node, name string) error {
	if len(n.Keys()) == 0 {
		return source.Errorf(source.Invalid, "%s has no keys", n.Name())
	}
	var keys []string
	for _, key := range n.Keys() {
		keys = append(keys, key.Name())
	}
	return source.Errorf(source.Invalid, "list %s has no key %q; its keys: %s", n.Name(), name, strings.Join(keys, ", "))
}

// Nearest returns the end of a message that suggests up to three known names.
// It compares them without their modules.
func Nearest(name string, known []string) string {
	const most, longest = 3, 200
	if len(known) == 0 {
		return ""
	}
	_, name = splitName(name[:min(len(name), longest)])
	distance := map[string]int{}
	for _, candidate := range known {
		_, local := splitName(candidate)
		distance[candidate] = levenshtein.ComputeDistance(strings.ToLower(name), strings.ToLower(local))
	}
	known = slices.SortedFunc(slices.Values(known), func(a, b string) int {
		return cmp.Or(distance[a]-distance[b], strings.Compare(a, b))
	})
	return "; nearest: " + strings.Join(known[:min(len(known), most)], ", ")
}
