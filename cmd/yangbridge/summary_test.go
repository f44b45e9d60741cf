package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestSummaryGroupsByCause(t *testing.T) {
	const users = `t: container s { leaf a { type t:n; } leaf b { type t:n; } leaf c { type t:m; } leaf d { type union { type t:n; type empty; } }
		container x { uses t:g; } container y { uses t:g; } leaf own { type t:k; units %s; } }`
	const types = `: typedef n { type %s; } typedef m { type n; } typedef k { type int8; } grouping g { %s }`
	dir := folders(t, map[string]string{
		"old/a.yang": fmt.Sprintf(users, "s"), "old/t@2020-01-01.yang": fmt.Sprintf(types, "uint8", ""),
		"new/a.yang": fmt.Sprintf(users, "ms"), "new/t@2021-01-01.yang": fmt.Sprintf(types, "int8", "leaf extra { type string; }"),
	})
	out, _ := yangbridge(t, 1, "diff", "--summary", filepath.Join(dir, "old"), filepath.Join(dir, "new"))
	same(t, out, `breaking: 5 breaking and 2 compatible findings, from 3 causes

Breaking  Compatible  Module
       5           2  t

BREAKING    typedef t:n: type-changed (uint8 -> int8); type-changed (uint8 | empty -> int8 | empty), at 4 nodes
              /a:s/a
              /a:s/b
              /a:s/c
BREAKING    leaf a:own: units-changed (s -> ms) by t, at 1 node
              /a:s/own
compatible  leaf t:extra: added (leaf string) by t, at 2 nodes
              /a:s/x/extra
              /a:s/y/extra
`)
}

func TestDiffOfMillionsOfNodes(t *testing.T) {
	groupings := ""
	for i := range 20 {
		groupings += fmt.Sprintf("grouping g%d { container l { uses g%d; } container r { uses g%[2]d; } }", i, i+1)
	}
	const body = ": %s grouping g20 { leaf x { type int8; } } container s { uses g0; leaf v { type %s; } }"
	dir := folders(t, map[string]string{"old/a.yang": fmt.Sprintf(body, groupings, "int8"), "new/a.yang": fmt.Sprintf(body, groupings, "string")})
	verdict{"", 1, all("/a:s/v: type-changed", "breaking: 1 findings"), nil}.check(t, dir)
}

func TestProgressShowsOnlyAfterTwoSeconds(t *testing.T) {
	for lasts, want := range map[time.Duration]string{
		progressAfter - time.Millisecond: "",
		progressAfter + time.Millisecond: eraseLine + "at 7 (2 s)" + eraseLine,
	} {
		synctest.Test(t, func(t *testing.T) {
			var out strings.Builder
			p := startProgress(&out, "starting")
			p.say("at %d", 7)
			time.Sleep(lasts)
			p.stop()
			same(t, out.String(), want)
		})
	}
}
