package yangpush

import (
	"regexp"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/internal/payload"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// maxFilterPaths bounds the paths of one filter. Past it, predicates are left out.
const maxFilterPaths = 256

var nodeName = regexp.MustCompile(`^(?:([A-Za-z_][\w.-]*):)?([A-Za-z_][\w.-]*)$`)

// ParseFilter returns paths under which lies all that an XPath selects. They may
// hold more, since only predicates that give a leaf's value narrow them. It
// returns nil for an expression that is not made of location paths. A step has
// a module only where the text gives one.
func ParseFilter(set *schema.Set, xpath *xmlscan.Element) []source.Path {
	if !balanced(xpath.Value()) {
		return nil
	}
	for _, withKeys := range []bool{true, false} {
		branches := filterParser{set: set, xpath: xpath, withKeys: withKeys}.union(xpath.Value())
		var paths []source.Path
		for _, b := range branches {
			paths = append(paths, b.path)
		}
		if paths != nil {
			return paths
		}
	}
	return nil
}

// filterParser's methods return nil for what they cannot read, or what has too many paths.
type filterParser struct {
	set      *schema.Set
	xpath    *xmlscan.Element
	withKeys bool
}

// A branch is one path of a filter, as far as it has been read.
type branch struct {
	path source.Path
	// cut says that a wildcard has ended the path: further steps lead to somewhere under it.
	cut bool
}

func (p filterParser) union(text string) (all []branch) {
	seen := map[string]bool{}
	for _, part := range split(text, "|") {
		branches := p.locationPath(part)
		if branches == nil {
			return nil
		}
		for _, b := range branches {
			id := b.path.String()
			if b.cut {
				id += "/*"
			}
			if !seen[id] {
				all = append(all, b)
			}
			seen[id] = true
		}
		if len(all) > maxFilterPaths {
			return nil
		}
	}
	return all
}

func (p filterParser) locationPath(text string) []branch {
	if text == "/" {
		return []branch{{}}
	}
	steps := split(strings.TrimSuffix(strings.TrimPrefix(text, "/"), "/"), "/")
	if steps[0] == "" || len(steps) > xmlscan.MaxDepth {
		return nil
	}
	branches := []branch{{}}
	for i, step := range steps {
		test, predicates := cutPredicates(step)
		if inner, grouped := cutParentheses(test); grouped && i == 0 {
			branches = p.union(inner)
		} else {
			branches = p.step(branches, test)
		}
		for _, predicate := range predicates {
			branches = p.narrow(branches, predicate)
		}
	}
	return branches
}

// step takes each branch one step further.
func (p filterParser) step(branches []branch, test string) []branch {
	// One entry of a list, in the form of RFC 8040, lies under the list.
	test, _, _ = strings.Cut(strings.TrimPrefix(test, "child::"), "=")
	name := nodeName.FindStringSubmatch(test)
	isWildcard := test == "" || test == "*" || strings.HasSuffix(test, ":*") && !strings.Contains(test, "::") || test == "node()" || test == "text()"
	for i := range branches {
		switch b := &branches[i]; {
		case test == ".", name != nil && b.cut:
		case name != nil:
			b.path = append(slices.Clip(b.path), source.Step{Module: p.module(name[1]), Name: name[2]})
		case isWildcard:
			b.cut = true
		case test == ".." && !b.cut && len(b.path) > 0:
			b.path = b.path[:len(b.path)-1]
		default:
			return nil
		}
	}
	return branches
}

func (p filterParser) module(prefix string) string {
	if space := p.xpath.Lookup([]byte(prefix)); space != nil && prefix != "" {
		return payload.ModuleOfNamespace(p.set, space)
	}
	return prefix
}

// narrow makes of each branch one for each way to meet the predicate.
func (p filterParser) narrow(branches []branch, predicate string) (narrowed []branch) {
	if !p.withKeys {
		return branches
	}
	ways := alternatives(predicate)
	for _, b := range branches {
		if b.cut || len(b.path) == 0 {
			narrowed = append(narrowed, b)
			continue
		}
		for _, keys := range ways {
			path := slices.Clone(b.path)
			last := &path[len(path)-1]
			last.Keys = both(last.Keys, keys)
			narrowed = append(narrowed, branch{path: path})
		}
		if len(narrowed) > maxFilterPaths {
			return nil
		}
	}
	return narrowed
}
