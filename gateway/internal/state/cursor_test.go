package state_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/testschema"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Each value fills a part, so the walk stops before every entry, nested ones included.
func TestAWalkMeetsOnceEachEntryThatLasts(t *testing.T) {
	set, large := testschema.Open(t, schema.NewStore("", nil), testschema.Ports), strings.Repeat("x", 1<<16)
	var fill string
	for _, port := range "abc" {
		fill += fmt.Sprintf("port[%c]/mtu=%s port[%[1]c]/queue[1,in]/depth=%[2]s port[%[1]c]/queue[2,in]/depth=%[2]s ", port, large)
	}
	// The change comes once a and its first queue have been read.
	for change, want := range map[string]string{
		"":                              "a a1 a2 b b1 b2 c c1 c2",
		"-port[a]/queue[1,in]":          "a a1 a2 b b1 b2 c c1 c2",
		"-port[a]/queue[2,in]":          "a a1 b b1 b2 c c1 c2",
		"-port[a]":                      "a a1 b b1 b2 c c1 c2",
		"-port[a] -port[b]":             "a a1 c c1 c2",
		"-port[b] port[b]/mtu=1":        "a a1 a2 c c1 c2 b",
		"port[a]/queue[3,in]/depth=new": "a a1 a2 a3 b b1 b2 c c1 c2",
	} {
		var store state.Store
		store.Apply(testschema.Batch(t, set, fill))
		var cursor state.Cursor
		var got []string
		for step, ended := 0, false; !ended; step++ {
			if step == 2 {
				store.Apply(testschema.Batch(t, set, change))
			}
			part := state.NewPart()
			ended = store.Read(&cursor, new(state.Filter), part)
			for _, c := range part.Changes {
				got = append(got, strings.Join(c.Entry.Parent.Keys, "")+c.Entry.Keys[0])
			}
			part.Release()
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q: got %v, want %s", change, got, want)
		}
	}
}
