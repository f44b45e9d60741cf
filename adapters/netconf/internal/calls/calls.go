// Package calls works out the RPCs that fill containers which are bound to them by
// the module yangbridge-rpc.
package calls

import (
	"context"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// maxKeyed is how many calls with different keys cost less than one for all entries.
const maxKeyed = 4

// Call is one RPC.
type Call struct {
	Container *schema.Node
	Operation string
	// Unkeyed, if set, is Operation without the arguments from keys, which a device may refuse.
	Unkeyed string
}

// IsBound reports whether an RPC fills a top-level node.
func IsBound(top *schema.Node) bool {
	return top != nil && top.Kind() == schema.Container && len(top.Bindings("call")) > 0
}

// Group names the call that brings a node, or is "" if no RPC does. A path contains
// another only within one group: the call for a list lacks its only-with leaves.
func Group(node *schema.Node) string {
	var only []string
	for ; node.Parent() != nil; node = node.Parent() {
		only = append(only, node.Bindings("only-with")...)
	}
	if !IsBound(node) {
		return ""
	}
	return strings.Join(append(only, node.String()), " ")
}

// Plan returns the calls for the bound paths of a filter, and the other paths. For
// an empty filter it returns the calls for every bound container.
func Plan(ctx context.Context, set *schema.Set, filter rpc.Filter) (all []Call, rest rpc.Filter, err error) {
	if len(filter) == 0 {
		all, err = everything(ctx, set)
		return all, nil, err
	}
	var containers []*schema.Node
	wants := map[*schema.Node][]want{}
	for _, path := range filter {
		var top *schema.Node
		if slices.Contains(set.BoundModules(), path[0].Module) {
			top, err = set.Top(ctx, path[0].Module, path[0].Name)
			if err != nil {
				return nil, nil, err
			}
		}
		if !IsBound(top) {
			rest = append(rest, path)
			continue
		}
		if wants[top] == nil {
			containers = append(containers, top)
		}
		wants[top] = append(wants[top], wantOf(top, path[1:]))
	}
	for _, top := range containers {
		all = append(all, cover(top, wants[top])...)
	}
	return all, rest, nil
}

func everything(ctx context.Context, set *schema.Set) (all []Call, err error) {
	for _, module := range set.BoundModules() {
		names, err := set.TopNames(ctx, module)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			top, err := set.Top(ctx, name.Module, name.Local)
			if err != nil {
				return nil, err
			}
			if IsBound(top) {
				all = append(all, cover(top, []want{wantOf(top, nil)})...)
			}
		}
	}
	return all, nil
}

// want is what one path asks of an RPC.
type want struct {
	// keys is the XML of the arguments that its keys give.
	keys  string
	needs []string
	// only is an argument that takes a call of its own.
	only string
}

func wantOf(node *schema.Node, below []rpc.Step) (w want) {
	need := needOf(node, "")
	for _, step := range below {
		child := node.Child(step.Module, step.Name)
		if child == nil {
			break
		}
		node, need = child, needOf(child, need)
		w.keys += keyArguments(node, step)
		if only := node.Bindings("only-with"); len(only) > 0 {
			w.only = only[0]
		}
	}
	if w.only == "" {
		w.addNeeds(node, need)
	}
	return w
}

func needOf(node *schema.Node, inherited string) string {
	if needs := node.Bindings("needs"); len(needs) > 0 {
		return needs[0]
	}
	return inherited
}

func (w *want) addNeeds(node *schema.Node, need string) {
	if len(node.Children()) == 0 && need != "" && !slices.Contains(w.needs, need) {
		w.needs = append(w.needs, need)
	}
	for _, child := range node.Children() {
		if len(child.Bindings("only-with")) == 0 {
			w.addNeeds(child, needOf(child, need))
		}
	}
}

// keyArguments leaves out the keys that the gateway may have made up.
func keyArguments(list *schema.Node, step rpc.Step) (text string) {
	for _, key := range step.Match {
		leaf := list.Child(list.Module(), key.Name)
		madeUp := key.Value == "" || strings.Contains(key.Value, "#") || slices.Contains(leaf.Bindings("fallback"), key.Value)
		if argument := leaf.Bindings("argument"); len(argument) > 0 && !madeUp {
			text += rpc.Leaf(argument[0], key.Value)
		}
	}
	return text
}

// cover returns few calls that serve all the wants of one container.
func cover(container *schema.Node, wants []want) (all []Call) {
	for len(wants) > 0 {
		only := wants[0].only
		var keys, flags []string
		for _, w := range wants {
			if w.only == only {
				keys, flags = append(keys, w.keys), append(flags, w.needs...)
			}
		}
		wants = slices.DeleteFunc(wants, func(w want) bool { return w.only == only })
		keys, flags = distinct(keys), distinct(append(flags, only))
		if keys[0] == "" || len(keys) > maxKeyed {
			keys = []string{""}
		}
		for _, arguments := range keys {
			call := Call{Container: container, Operation: operation(container, flags, arguments)}
			if arguments != "" {
				call.Unkeyed = operation(container, flags, "")
			}
			all = append(all, call)
		}
	}
	return all
}

func distinct(texts []string) []string { return slices.Compact(slices.Sorted(slices.Values(texts))) }

func operation(container *schema.Node, flags []string, keys string) string {
	name := container.Bindings("call")[0]
	text := "<" + name
	if namespace := container.Bindings("namespace"); len(namespace) > 0 {
		text += ` xmlns="` + rpc.Escape(namespace[0]) + `"`
	}
	text += ">"
	for _, input := range slices.Concat(container.Bindings("input"), flags) {
		if argument, value, _ := strings.Cut(input, "="); argument != "" {
			text += rpc.Leaf(argument, value)
		}
	}
	return text + keys + "</" + name + ">"
}
