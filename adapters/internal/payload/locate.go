package payload

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// location is what the target of an edit names.
type location struct {
	node  *schema.Node
	entry int32
	// isEntry tells one list entry from the whole list.
	isEntry bool
	// item is set for one item of a leaf-list.
	item source.Value
}

type opaqueID struct {
	parent             *schema.Node
	module, name, keys string
}

// locate adds the list entries on the way to target.
func (d *Decoder) locate(ctx context.Context, target string) (location, error) {
	at := location{entry: source.Root}
	path, err := ParseTarget(target)
	for i, step := range path {
		at.node, err = d.stepNode(ctx, at.node, step)
		if err != nil {
			return at, err
		}
		at.isEntry = false
		switch kind := at.node.Kind(); {
		case kind == schema.LeafList && len(step.Keys) > 0:
			at.item = d.keyValue(at.node, step.Keys[len(step.Keys)-1].Value)
		case len(step.Keys) > 0, kind == schema.List && i < len(path)-1:
			at.entry, at.isEntry = d.Batch.AddEntry(at.node, at.entry), true
			if err := d.setKeys(at, step); err != nil {
				return at, fmt.Errorf("path %q: %w", target, err)
			}
		}
	}
	return at, err
}

func (d *Decoder) keyValue(node *schema.Node, text string) source.Value {
	v, _ := d.parse(nil, node, []byte(text))
	return v
}

func (d *Decoder) setKeys(at location, step source.Step) error {
	nodes, values := at.node.Keys(), d.Batch.Keys(at.entry)
	if len(step.Keys) != len(nodes) {
		return fmt.Errorf("%s has %d keys, not %d", step.Name, len(nodes), len(step.Keys))
	}
	for i, key := range step.Keys {
		if key.Name != "" && key.Name != nodes[i].Name() {
			i = slices.IndexFunc(nodes, func(n *schema.Node) bool { return n.Name() == key.Name })
		}
		if i < 0 || values[i] != nil {
			return fmt.Errorf("%s has no further key %q", step.Name, key.Name)
		}
		values[i] = d.keyValue(nodes[i], key.Value)
	}
	return nil
}

// memberName returns a step as JSON would name it, and its module, if it has one.
func (d *Decoder) memberName(step source.Step) (key, module string) {
	if step.Module == "" {
		return step.Name, ""
	}
	module = cmp.Or(d.prefixes.Module([]byte(step.Module)), step.Module)
	return module + ":" + step.Name, module
}

// CanonicalKeys returns path with only those predicates that give a key of
// their list, each in canonical text. Where the schema is not to be had they
// stay as they are written.
func (d *Decoder) CanonicalKeys(ctx context.Context, path source.Path, namespaces Namespaces) source.Path {
	if !slices.ContainsFunc(path, func(step source.Step) bool { return len(step.Keys) > 0 }) {
		return path
	}
	d.prefixes.xml, path = namespaces, slices.Clone(path)
	var node *schema.Node
	for i, step := range path {
		name, _ := d.memberName(step)
		node, _ = d.member(ctx, node, []byte(name))
		if node == nil {
			break
		}
		path[i].Keys = nil
		for _, key := range step.Keys {
			leaf := node.Member([]byte(key.Name))
			if leaf == nil || leaf.KeyIndex() < 0 {
				continue
			}
			if v, fits := d.parse(nil, leaf, []byte(key.Value)); fits {
				path[i].Keys = append(path[i].Keys, source.Key{Name: key.Name, Value: string(v.AppendText(nil))})
			}
		}
	}
	return path
}

// stepNode stands in an opaque node for one that the schema lacks: the device
// has named the path, so the value can go out under it.
func (d *Decoder) stepNode(ctx context.Context, parent *schema.Node, step source.Step) (*schema.Node, error) {
	key, module := d.memberName(step)
	if parent == nil || parent.Kind() != schema.Opaque {
		if node, err := d.member(ctx, parent, []byte(key)); node != nil || err != nil {
			return node, err
		}
		d.noteUntyped(parent, []byte(key))
	}
	if module == "" && parent != nil {
		module = parent.Module()
	}
	names := make([]string, len(step.Keys))
	for i, key := range step.Keys {
		names[i] = key.Name
		if key.Name == "" {
			names[i] = "key-" + strconv.Itoa(i+1)
		}
	}
	id := opaqueID{parent, module, step.Name, strings.Join(names, " ")}
	node := d.opaque[id]
	if node == nil {
		if len(d.opaque) >= maxRemembered {
			return nil, fmt.Errorf("targets have named more than %d nodes that the schema lacks", maxRemembered)
		}
		node = schema.NewOpaque(parent, module, step.Name, names)
		d.opaque[id] = node
	}
	return node, nil
}
