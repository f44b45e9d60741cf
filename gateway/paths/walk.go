package paths

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

type walker struct {
	ctx          context.Context
	found        func(Leaf) bool
	words        []string
	descriptions *schema.Descriptions

	stopped bool
	// entered holds the roots so far, since one path may lie under another.
	entered  map[*schema.Node]bool
	noted    map[schema.Shape]bool
	problems []compare.Problem
}

func (w *walker) walkRoot(root *schema.Node, origin string) {
	var above []*schema.Node
	for n := root.Parent(); n != nil; n = n.Parent() {
		if w.entered[n] || !w.admit(n) {
			return
		}
		above = append(above, n)
	}
	path := origin
	for _, n := range slices.Backward(above) {
		path += element(n)
	}
	w.walk(root, path)
	w.entered[root] = true
}

func (w *walker) walk(n *schema.Node, above string) {
	w.stopped = w.stopped || w.ctx.Err() != nil
	if w.stopped || w.entered[n] || !w.admit(n) {
		return
	}
	path := above + element(n)
	if n.Type() != nil || n.Kind() == schema.AnyData {
		w.offer(n, path)
	}
	for _, child := range n.Children() {
		w.walk(child, path)
	}
}

// admit notes the problems of n, and reports whether a path can name it.
func (w *walker) admit(n *schema.Node) bool {
	problems := n.Problems()
	named := isIdentifier(n.Module()) && isIdentifier(n.Name()) && !slices.ContainsFunc(n.Keys(), func(key *schema.Node) bool { return !isIdentifier(key.Name()) })
	if !named {
		problems = []string{fmt.Sprintf("%.100q or its key has a name that no path can hold, and is left out", n.Name())}
	}
	if len(problems) > 0 && !w.noted[n.Shape()] {
		w.noted[n.Shape()] = true
		for _, text := range problems {
			w.problems = append(w.problems, compare.Problem{Path: n.String(), Text: text})
		}
	}
	return named
}

// isIdentifier follows RFC 7950, section 6.2.
func isIdentifier(name string) bool {
	for i, c := range []byte(name) {
		isLetter := c == '_' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
		if !isLetter && (i == 0 || c != '-' && c != '.' && (c < '0' || c > '9')) {
			return false
		}
	}
	return name != ""
}

// element gives the first one its module, so that a request needs the text of no other.
func element(n *schema.Node) string {
	text := "/" + n.Spelling()
	if n.Parent() == nil {
		text = n.String()
	}
	for _, key := range n.Keys() {
		text += "[" + key.Name() + "=*]"
	}
	return text
}

func (w *walker) offer(n *schema.Node, path string) {
	leaf := Leaf{Path: path, Units: n.Units(), Access: "ro", Module: n.Module()}
	if w.descriptions != nil {
		leaf.Description = w.descriptions.Of(n)
	}
	if !w.matches(leaf) {
		return
	}
	leaf.Type, leaf.Description = typeName(n), strings.Join(strings.Fields(leaf.Description), " ")
	if n.Config() {
		leaf.Access = "rw"
	}
	w.stopped = !w.found(leaf)
}

func (w *walker) matches(leaf Leaf) bool {
	if len(w.words) == 0 {
		return true
	}
	path, description := strings.ToLower(leaf.Path), strings.ToLower(leaf.Description)
	return !slices.ContainsFunc(w.words, func(word string) bool { return !strings.Contains(path, word) && !strings.Contains(description, word) })
}
