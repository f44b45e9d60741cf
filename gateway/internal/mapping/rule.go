// Package mapping reads mappings files, and converts single values as their rules say.
// Package translate decides which rules apply to a device.
package mapping

import (
	"fmt"
	"math/big"
	"path/filepath"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
)

// Rule says where a device has one node of the pinned schema, and in what form. It does not change.
type Rule struct {
	File string
	Line int

	Serve query.Path
	// From has no elements where the rule leaves it out.
	From query.Path
	// Expect is set if Scale or Values is.
	Expect *Expect
	Scale  *big.Rat
	Values []Pair
	Absent bool
}

// Expect is what the device's leaf must be.
type Expect struct{ Type, Units string }

// Pair is one row of a table of values, as it was written.
type Pair struct{ Device, Pinned string }

// Moves reports whether the rule has a from.
func (r *Rule) Moves() bool { return len(r.From.Elems) > 0 }

// Place is like "mappings.yaml:12". Clients see it, so it has no directory.
func (r *Rule) Place() string { return fmt.Sprintf("%s:%d", filepath.Base(r.File), r.Line) }

func (r *Rule) String() string { return r.Place() + ": " + r.Serve.String() }

// condition is equal for two rules that would always apply together.
func (r *Rule) condition() string {
	from := r.Serve
	if r.Moves() {
		from = r.From
	}
	return fmt.Sprintf("%q %q %v %t", r.Serve, from, r.Expect, r.Absent)
}

// Rules are those of one or more files. They do not change. A nil Rules has none.
type Rules struct{ all []*Rule }

// Join checks that no rule repeats another.
func Join(rules ...[]*Rule) (*Rules, error) {
	all, first := slices.Concat(rules...), map[string]*Rule{}
	for _, r := range all {
		if other := first[r.condition()]; other != nil {
			return nil, fmt.Errorf("%s: line %d: the rule at %s already serves %s for the same devices: remove one", r.File, r.Line, other.Place(), r.Serve)
		}
		first[r.condition()] = r
	}
	return &Rules{all}, nil
}

// All returns them in the order of their files. The caller must not change the result.
func (r *Rules) All() []*Rule {
	if r == nil {
		return nil
	}
	return r.all
}

// Serve reports whether some rule serves a node in a top-level tree of that name, in any module.
func (r *Rules) Serve(top string) bool {
	return slices.ContainsFunc(r.All(), func(rule *Rule) bool {
		name := rule.Serve.Elems[0].GetName()
		return name[strings.IndexByte(name, ':')+1:] == top
	})
}
