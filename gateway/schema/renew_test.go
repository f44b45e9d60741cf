package schema

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestRefusedModuleIsAskedForAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		failure := ErrNoModule
		dev := &device{
			texts:  map[string]string{"a": mod("a", `container c;`), "b": mod("b@"+rev+" a", `container d; augment /a:c { container x; }`)},
			before: func(_ context.Context, name string) error { return map[string]error{"b": failure}[name] },
		}
		set := mustOpen(t, NewStore("", nil), Spec{Library: append(library("b"), Module{Name: "a"}), Fetch: dev.fetch})
		partial := mustTop(t, set, "a", "c")
		for _, step := range []struct {
			after   time.Duration
			failure error
			asked   string
		}{
			{shortestRefusal / 2, ErrNoModule, "a b"},
			{shortestRefusal / 2, ErrNoModule, "a b b"},
			{shortestRefusal, ErrNoModule, "a b b"},
			{shortestRefusal, errors.New("connection reset"), "a b b b"},
		} {
			time.Sleep(step.after)
			failure = step.failure
			if set.Renew(t.Context()) != set {
				t.Fatal("a new Set, with nothing new in it")
			}
			dev.wantAsked(t, step.asked)
		}

		failure = nil
		renewed := set.Renew(t.Context())
		mustTop(t, renewed, "b", "d")
		if mustTop(t, renewed, "a", "c").Child("b", "x") == nil || !renewed.Same(set) {
			t.Error("the tree was not built anew from the same library")
		}
		if mustTop(t, set, "a", "c") != partial {
			t.Error("the old Set has changed under those who hold its nodes")
		}
		dev.wantAsked(t, "a b b b b")
	})
}

func TestSubmoduleFileOfTheListedRelease(t *testing.T) {
	submodule := func(revision, body string) string {
		return "submodule s { belongs-to a { prefix a; } revision " + revision + "; " + body + " }"
	}
	dir := dirOf(t, mod("a@"+rev, `include s;`), submodule("2019-01-01", "container then;"),
		mod("a@2022-01-01", `include s;`), submodule("2021-01-01", "container now;"))
	mustTop(t, mustOpen(t, NewStore("", nil), Spec{Library: library("a"), Dirs: []string{dir}}), "a", "then")
}
