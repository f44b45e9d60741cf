package lab

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// InterfacePath returns the path of an interface, whatever characters its name has.
func InterfacePath(name string) string {
	return "/interfaces/interface[name=" + tree.EscapeKey(name) + "]"
}

// Set gives a leaf its value, or a leaf-list its values, and creates the
// ancestors. With no value it creates a list entry or a leaf of type empty.
func (r *Router) Set(path string, values ...string) error {
	return r.editPath(path, func(target *tree.Node, siblings []*tree.Node) ([]*tree.Node, error) {
		def := target.Def
		switch {
		case len(values) == 0 && (def.Kind == tree.List || def.Type.Base == tree.Empty):
			return []*tree.Node{target}, nil
		case def.Kind != tree.LeafList && (def.Kind != tree.Leaf || len(values) != 1):
			return nil, fmt.Errorf("%s does not take %d values", def.Name, len(values))
		}
		var edits []*tree.Node
		for _, old := range siblings {
			if def.Kind == tree.LeafList && !slices.Contains(values, old.Text) {
				edits = append(edits, &tree.Node{Def: def, Text: old.Text, Op: tree.Delete})
			}
		}
		for _, text := range values {
			edits = append(edits, &tree.Node{Def: def, Text: text})
		}
		return edits, nil
	})
}

// Delete removes a node with all below it, or a whole leaf-list. It must exist.
func (r *Router) Delete(path string) error {
	return r.editPath(path, func(target *tree.Node, siblings []*tree.Node) ([]*tree.Node, error) {
		if target.Def.Kind != tree.LeafList || len(siblings) == 0 {
			target.Op = tree.Delete
			return []*tree.Node{target}, nil
		}
		var edits []*tree.Node
		for _, old := range siblings {
			edits = append(edits, &tree.Node{Def: old.Def, Text: old.Text, Op: tree.Delete})
		}
		return edits, nil
	})
}

// AddInterface creates an interface with a value in every leaf, as one change.
func (r *Router) AddInterface(name string) error {
	return r.editPath(InterfacePath(name), func(_ *tree.Node, siblings []*tree.Node) ([]*tree.Node, error) {
		entry := model.NewInterface(r.schema.Data, name, len(siblings))
		entry.Op = tree.Create
		return []*tree.Node{entry}, nil
	})
}

// editPath merges what build returns, given the node that path names and the
// present instances of its definition under the same parent.
func (r *Router) editPath(path string, build func(target *tree.Node, siblings []*tree.Node) ([]*tree.Node, error)) (err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("lab: editing %s: %w", path, err)
		}
	}()
	r.mu.Lock()
	defer r.unlock()
	chain, err := r.schema.Data.Chain(path)
	if err != nil {
		return err
	}
	target, parents := chain[len(chain)-1], chain[:len(chain)-1]
	siblings := slices.DeleteFunc(r.data.Find(parents).All(target.Def.Name), func(n *tree.Node) bool { return n.Def != target.Def })
	edits, err := build(target, siblings)
	if err != nil {
		return err
	}
	for _, parent := range slices.Backward(parents) {
		if slices.ContainsFunc(parent.Keys(), func(k *tree.Node) bool { return k.Def == target.Def }) {
			return errors.New("a key cannot be changed")
		}
		edits = []*tree.Node{parent.With(append(parent.Children, edits...))}
	}
	return r.applyRunning(nil, edit{config: tree.Root(edits...), op: tree.Merge})
}

// Leaves returns the current leaves of the lab's modules, keys included, as a
// map from path to text. Keys in a path are sorted by name, and a name has its
// module only if it clashes with a sibling. A leaf-list's values are joined by
// commas, and a leaf of type empty has the text "".
func (r *Router) Leaves() map[string]string {
	r.mu.Lock()
	data := r.data
	r.mu.Unlock()
	leaves := map[string]string{}
	own := tree.Paths{{{Module: string(model.Interfaces), Name: "*"}}, {{Module: string(model.System), Name: "*"}}}
	own.Select(data).Flatten("", leaves)
	return leaves
}

// contents returns all of the operational or the running datastore.
func (r *Router) contents(datastore string) *tree.Node {
	if datastore == running {
		return r.data.Config()
	}
	if r.self == nil {
		r.self = r.describeSelf()
	}
	return r.data.With(slices.Concat(r.data.Children, r.self))
}

// counterSteps is how much each counter rises per sample.
var counterSteps = map[string]uint64{"in-octets": 1000, "in-bytes": 1000, "out-octets": 500, "in-errors": 1}

// sample raises the counters that f selects and then returns the selection.
func (r *Router) sample(datastore string, f tree.Filter) *tree.Node {
	selected := f.Select(r.contents(datastore))
	if r.cfg.FreezeCounters {
		return selected
	}
	raised := map[*tree.Node]*tree.Node{}
	selected = selected.Rewrite(func(leaf *tree.Node) *tree.Node {
		if leaf.Def.Type.Base != tree.Counter {
			return leaf
		}
		raised[leaf] = &tree.Node{Def: leaf.Def, Text: strconv.FormatUint(number(leaf.Text)+counterSteps[leaf.Def.Name], 10)}
		return raised[leaf]
	})
	if len(raised) > 0 {
		r.data = r.data.Rewrite(func(leaf *tree.Node) *tree.Node { return cmp.Or(raised[leaf], leaf) })
		r.publishChanges()
	}
	return selected
}

// number reads an unsigned leaf that has passed its type's check. An absent one is 0.
func number(text string) uint64 {
	v, _ := strconv.ParseUint(text, 10, 64)
	return v
}
