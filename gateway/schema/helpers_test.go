package schema

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
)

// mod writes a module whose prefix is its name. The name may carry a revision,
// as in "a@2020-01-01", and be followed by the modules to import.
func mod(head, body string) string {
	fields := strings.Fields(head)
	name, revision, _ := strings.Cut(fields[0], "@")
	text := fmt.Sprintf("module %s { yang-version 1.1; namespace \"urn:%[1]s\"; prefix %[1]s;\n", name)
	for _, imported := range fields[1:] {
		text += fmt.Sprintf("import %s { prefix %[1]s; }\n", imported)
	}
	if revision != "" {
		text += "revision " + revision + ";\n"
	}
	return text + body + "\n}\n"
}

// dirOf writes texts to files whose names say nothing about them.
func dirOf(t testing.TB, texts ...string) string {
	t.Helper()
	dir := t.TempDir()
	for i, text := range texts {
		writeFile(t, filepath.Join(dir, fmt.Sprintf("%d.yang", i)), text)
	}
	return dir
}

func writeFile(t testing.TB, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func readFile(t testing.TB, path string) string {
	t.Helper()
	raw, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(raw)
}

func mustOpen(t testing.TB, store *Store, spec Spec) *Set {
	t.Helper()
	set, err := store.Open(spec)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func setOf(t testing.TB, texts ...string) *Set {
	t.Helper()
	return mustOpen(t, NewStore("", nil), Spec{Dirs: []string{dirOf(t, texts...)}})
}

func mustTop(t testing.TB, set *Set, module, name string) *Node {
	t.Helper()
	n, err := set.Top(t.Context(), module, name)
	if n == nil {
		t.Fatalf("Top(%s, %s) = nil, %v", module, name, err)
	}
	return n
}

func walk(n *Node, visit func(*Node)) {
	visit(n)
	for _, child := range slices.Concat(n.Children(), n.Operations()) {
		walk(child, visit)
	}
}

func problemsIn(top *Node) (all []string) {
	walk(top, func(n *Node) {
		for _, problem := range n.Problems() {
			all = append(all, n.String()+": "+problem)
		}
	})
	return all
}

type facts struct {
	kind                      Kind
	config, presence, ordered bool
	keys                      []string
	typ, units                string
}

func (f facts) String() string {
	text := " " + [...]string{"container", "list", "leaf", "leaf-list", "anydata", "rpc", "notification", "opaque"}[f.kind]
	add := func(wanted bool, word string) {
		if wanted {
			text += " " + word
		}
	}
	add(!f.config, "ro")
	add(f.presence, "presence")
	add(f.ordered, "ordered")
	add(len(f.keys) > 0, fmt.Sprint(f.keys))
	add(f.typ != "", f.typ)
	add(f.units != "", "in "+f.units)
	return text
}

func describe(n *Node) string {
	f := facts{kind: n.Kind(), config: n.Config(), presence: n.Presence(), ordered: n.orderedByUser && n.Config(), units: n.Units()}
	for _, key := range n.Keys() {
		f.keys = append(f.keys, key.Name())
	}
	if n.Type() != nil {
		f.typ = describeType(n.Type())
	}
	return f.String()
}

func describeType(t *Type) string {
	var details []string
	if t.FractionDigits() > 0 {
		details = append(details, fmt.Sprint(".", t.FractionDigits()))
	}
	for _, member := range t.Members() {
		details = append(details, describeType(member))
	}
	for _, item := range t.Items() {
		details = append(details, fmt.Sprint(item.Name, "=", item.Value))
	}
	if t.Range() != "" {
		details = append(details, t.Range())
	}
	return withDetails(t.Base().String(), details)
}

func withDetails(base string, details []string) string {
	if len(details) == 0 {
		return base
	}
	return base + "(" + strings.Join(details, " ") + ")"
}

// device answers get-schema from a table and records the requests.
type device struct {
	texts map[string]string
	// before, if set, runs first and may fail the request.
	before func(ctx context.Context, name string) error

	mu    sync.Mutex
	asked []string
}

func (d *device) fetch(ctx context.Context, name, _ string) ([]byte, error) {
	d.mu.Lock()
	d.asked = append(d.asked, name)
	d.mu.Unlock()
	if d.before != nil {
		if err := d.before(ctx, name); err != nil {
			return nil, err
		}
	}
	text, ok := d.texts[name]
	if !ok {
		return nil, fmt.Errorf("invalid-value: %w", ErrNoModule)
	}
	return []byte(text), nil
}

func (d *device) wantAsked(t *testing.T, want string) {
	t.Helper()
	d.mu.Lock()
	defer d.mu.Unlock()
	if got := strings.Join(slices.Sorted(slices.Values(d.asked)), " "); got != want {
		t.Errorf("the device was asked for %q, want %q", got, want)
	}
}

const rev = "2020-01-01"

func library(names ...string) []Module {
	modules := make([]Module, len(names))
	for i, name := range names {
		modules[i] = Module{Name: name, Revision: rev, Namespace: "urn:" + name}
	}
	return modules
}
