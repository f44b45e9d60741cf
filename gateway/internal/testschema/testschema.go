// Package testschema makes schemas and data for the tests of the gateway's packages.
package testschema

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Ports is a module with each shape of tree that the gateway tells apart.
const Ports = `module ports { namespace urn:ports; prefix p; revision 2026-01-01;
	container ports {
		leaf count { type uint8; config false; }
		list port { key name;
			leaf name { type string; }
			leaf mtu { type string; }
			leaf-list tag { type string; }
			container state { config false; leaf speed { type string; } }
			list queue { key "id side"; leaf id { type uint8; } leaf side { type string; } leaf depth { type string; } }
		}
		list log { config false; leaf line { type string; } }
	}
	notification flap { leaf port { type string; } } }`

var header = regexp.MustCompile(`(?s)^module (\S+) .*?revision (\S+?)[; ]`)

// Open returns the Set of a device that lists these modules and supplies their text.
func Open(t testing.TB, store *schema.Store, texts ...string) *schema.Set {
	t.Helper()
	var library []schema.Module
	byName := map[string]string{}
	for _, text := range texts {
		match := header.FindStringSubmatch(text)
		library = append(library, schema.Module{Name: match[1], Revision: match[2]})
		byName[match[1]] = text
	}
	set, err := store.Open(schema.Spec{Library: library, Fetch: func(_ context.Context, name, _ string) ([]byte, error) {
		if byName[name] == "" {
			return nil, fmt.Errorf("%s: %w", name, schema.ErrNoModule)
		}
		return []byte(byName[name]), nil
	}})
	if err != nil {
		t.Fatal(err)
	}
	return set
}

// Text returns a string as a value.
func Text(s string) source.Value { return source.AppendBytes(nil, source.String, []byte(s)) }

// Place adds to a batch the entries on a path below the container of Ports, like
// port[a]/queue[1,in]/depth. It returns the last node, and the entry of that.
func Place(t testing.TB, set *schema.Set, b *source.Batch, path string) (node *schema.Node, entry int32) {
	t.Helper()
	node, err := set.Top(t.Context(), "ports", "ports")
	if err != nil {
		t.Fatal(err)
	}
	entry = source.Root
	for step := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '/' }) {
		name, keys, isEntry := strings.Cut(strings.TrimSuffix(step, "]"), "[")
		node = node.Child("", name)
		if node == nil {
			t.Fatalf("path %s: there is no %s", path, name)
		}
		if !isEntry {
			continue
		}
		entry = b.AddEntry(node, entry)
		for i := range node.Keys() {
			b.Keys(entry)[i] = Text(strings.Split(keys, ",")[i])
		}
	}
	return node, entry
}

// Batch reads words with paths as for Place:
//
//	path=value   a leaf, in a Merge unless an earlier word has begun an edit
//	-path        a Delete
//	~path        a Replace, which the leaves that follow fill
//	path+item    an AddItem
//	path!item    a RemoveItem
//	( and )      the begin and the end of a sample
func Batch(t testing.TB, set *schema.Set, words string) *source.Batch {
	t.Helper()
	b, takesLeaves := &source.Batch{Time: 1}, false
	edit := func(op source.Op, path, item string) {
		e := b.Edit(op)
		e.Node, e.Entry = Place(t, set, b, path)
		e.Item, takesLeaves = Text(item), op == source.Merge || op == source.Replace
	}
	for word := range strings.FieldsSeq(words) {
		switch at := strings.IndexAny(word, "=+!"); {
		case word == "(":
			b.Begins = true
		case word == ")":
			b.Ends = true
		case word[0] == '-':
			edit(source.Delete, word[1:], "")
		case word[0] == '~':
			edit(source.Replace, word[1:], "")
		case word[at] == '+':
			edit(source.AddItem, word[:at], word[at+1:])
		case word[at] == '!':
			edit(source.RemoveItem, word[:at], word[at+1:])
		default:
			if !takesLeaves {
				edit(source.Merge, "", "")
			}
			node, entry := Place(t, set, b, word[:at])
			b.AddLeaf(node, entry, Text(word[at+1:]))
		}
	}
	return b
}
