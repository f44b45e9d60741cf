package schema

import (
	"strings"
	"sync"
	"testing"
)

func at(n *Node, path string) *Node {
	for name := range strings.SplitSeq(path, "/") {
		n = n.Child("", name)
	}
	return n
}

func TestGroupingsAreSharedAndUnfoldOnDemand(t *testing.T) {
	// Four million nodes, which is eight times the limit of those that are built.
	const levels = 20
	set := setOf(t, mod("a", chain(levels, `grouping g%d { container l { uses g%d; } container r { uses g%[2]d; } }`)+
		`grouping g20 { leaf x { type int8; } leaf y { type leafref { path ../x; } } } container c { uses g0; }`))
	top, path := mustTop(t, set, "a", "c"), strings.Repeat("r/l/", levels/2)+"y"
	leaves := make([]*Node, 4)
	var readers sync.WaitGroup
	for i := range leaves {
		readers.Go(func() { leaves[i] = at(top, path) })
	}
	readers.Wait()
	for _, leaf := range leaves {
		if leaf != leaves[0] || leaf.String() != "/a:c/"+path || leaf.Type().Base() != Int8 {
			t.Errorf("got %v at %p, and first %p", leaf, leaf, leaves[0])
		}
	}
	if top.troubled > 0 || at(top, "l/l").Shape() != at(top, "r/l").Shape() || at(top, "l/l") == at(top, "r/l") {
		t.Errorf("%d nodes have problems, or the uses of a grouping do not share one shape", top.troubled)
	}
}

func TestEachUseOfAGroupingKeepsWhatItsPlaceGivesIt(t *testing.T) {
	set := setOf(t, mod("a", `
		grouping g { container in { leaf v { type int8; } container deep { leaf ref { type leafref { path ../../../key; } } } } }
		grouping chained { container in { leaf first { type leafref { path ../second; } } container box { leaf ref { type leafref { path ../../second; } } }
			leaf second { type leafref { path ../../key; } } } }
		grouping plain { container in { leaf v { type int8; } } }
		container c {
			container one { leaf key { type string; } uses g; }
			container two { leaf key { type boolean; } uses g; }
			container three { leaf key { type string; } uses chained; }
			container four { leaf key { type boolean; } uses chained; }
			container as-is { uses plain; }
			container state { config false; uses plain; }
			container old { uses plain { status obsolete; } }
			container refined { uses plain { refine in/v { config false; } } }
			container deviated { uses plain; }
			container again { uses plain; }
		}`),
		mod("b a", `augment /a:c { container foreign { uses a:plain; } } deviation /a:c/a:deviated/a:in/a:v { deviate replace { type string; } }`))
	top := mustTop(t, set, "a", "c")
	for path, want := range map[string]Base{
		"one/in/deep/ref": String, "two/in/deep/ref": Boolean, "three/in/first": String, "four/in/first": Boolean,
		"three/in/box/ref": String, "four/in/box/ref": Boolean, "deviated/in/v": String, "again/in/v": Int8,
	} {
		if got := at(top, path).Type().Base(); got != want {
			t.Errorf("%s is %s, want %s", path, got, want)
		}
	}
	for _, name := range []string{"as-is", "state", "old", "refined", "again", "foreign"} {
		v := at(top, name+"/in/v")
		if v.Config() == (name == "state" || name == "refined") || v.Obsolete() != (name == "old") || (v.Module() == "b") != (name == "foreign") {
			t.Errorf("%s is%s", v, describe(v))
		}
	}
}
