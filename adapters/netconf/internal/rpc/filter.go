// Package rpc writes the XML of operations.
package rpc

import (
	"context"
	"encoding/xml"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/internal/charset"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Filter is a union of paths. An empty one selects everything.
type Filter [][]Step

// Step is one element of a path.
type Step struct {
	Module, Namespace, Name string
	// Match has the keys to select by, and Others names the list's other keys.
	Match  []source.Key
	Others []string
}

// Resolve returns the filter for a path, and the node that it names.
func Resolve(ctx context.Context, set *schema.Set, path source.Path) (filter Filter, node *schema.Node, err error) {
	if len(path) == 0 {
		return nil, nil, nil
	}
	steps := make([]Step, len(path))
	for i, step := range path {
		if i > 0 {
			node = below(node, step)
		} else {
			node, err = set.For(step.Module).Top(ctx, step.Module, step.Name)
		}
		if err != nil {
			return nil, nil, err
		}
		if node == nil {
			return nil, nil, source.Errorf(source.Unsupported, "the device's schema has no %s", path[:i+1])
		}
		steps[i] = stepOf(node, step.Keys)
	}
	return Filter{steps}, node, nil
}

func below(parent *schema.Node, step source.Step) *schema.Node {
	for _, op := range parent.Operations() {
		if op.Module() == step.Module && op.Name() == step.Name {
			return op
		}
	}
	return parent.Child(step.Module, step.Name)
}

func stepOf(node *schema.Node, keys []source.Key) Step {
	step := Step{Module: node.Module(), Namespace: node.Namespace(), Name: node.Name()}
	for _, key := range node.Keys() {
		at := slices.IndexFunc(keys, func(k source.Key) bool { return k.Name == key.Name() })
		// The device does not know a name in the form that its bytes were escaped to.
		if at >= 0 && oneSpelling(key.Type()) && !strings.Contains(keys[at].Value, charset.Marker) {
			step.Match = append(step.Match, keys[at])
		} else {
			step.Others = append(step.Others, key.Name())
		}
	}
	return step
}

// oneSpelling reports whether a device is sure to write a value as we do. Other
// keys are left to the gateway, since filters compare text.
func oneSpelling(t *schema.Type) bool {
	switch t.Base() {
	case schema.IdentityRef, schema.InstanceIdentifier, schema.Decimal64, schema.Bits, schema.Binary, schema.Empty, schema.Unresolved:
		return false
	default:
		return !slices.ContainsFunc(t.Members(), func(member *schema.Type) bool { return !oneSpelling(member) })
	}
}

// Escape makes text fit for content or an attribute.
func Escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // A Builder does not fail.
	return b.String()
}

// Leaf writes an element with text.
func Leaf(name, text string) string { return "<" + name + ">" + Escape(text) + "</" + name + ">" }

// XPath returns the escaped expression, and the attributes that declare its
// prefixes. Those are the modules' names, which suits devices that ignore the
// declarations, unless prefixes has another for a module.
func (f Filter) XPath(prefixes map[string]string) (expression, declarations string) {
	var b strings.Builder
	declared := map[string]bool{}
	for i, path := range f {
		if i > 0 {
			b.WriteString(" | ")
		}
		for _, step := range path {
			prefix := prefixes[step.Module]
			if prefix == "" {
				prefix = prefixFor(step.Module)
			}
			if !declared[prefix] {
				declared[prefix] = true
				declarations += " xmlns:" + prefix + `="` + Escape(step.Namespace) + `"`
			}
			b.WriteString("/" + prefix + ":" + step.Name)
			for _, key := range step.Match {
				b.WriteString("[" + prefix + ":" + key.Name + "=" + literal(key.Value) + "]")
			}
		}
	}
	return Escape(b.String()), declarations
}

// BareXPath returns the escaped path with no declarations and no leading slash,
// and with a module's name only where the module changes.
func (f Filter) BareXPath() string {
	var paths []string
	for _, path := range f {
		var steps []string
		module := ""
		for _, step := range path {
			text := step.Name
			if step.Module != module {
				module, text = step.Module, step.Module+":"+text
			}
			for _, key := range step.Match {
				text += "[" + key.Name + "=" + literal(key.Value) + "]"
			}
			steps = append(steps, text)
		}
		paths = append(paths, strings.Join(steps, "/"))
	}
	return Escape(strings.Join(paths, " | "))
}

// prefixFor avoids the prefixes that XML reserves.
func prefixFor(module string) string {
	if strings.HasPrefix(strings.ToLower(module), "xml") {
		return "_" + module
	}
	return module
}

// literal quotes text for XPath 1.0, which has no escapes.
func literal(text string) string {
	switch {
	case !strings.Contains(text, "'"):
		return "'" + text + "'"
	case !strings.Contains(text, `"`):
		return `"` + text + `"`
	default:
		return "concat('" + strings.ReplaceAll(text, "'", `',"'",'`) + "')"
	}
}

// element writes the filter as the leaf xpathName or the anydata subtreeName.
func (f Filter) element(xpath bool, xpathName, subtreeName, namespace string) string {
	name, attributes, content := subtreeName, "", ""
	switch {
	case len(f) == 0:
		return ""
	case xpath:
		name = xpathName
		content, attributes = f.XPath(nil)
	default:
		content = f.Subtree()
	}
	return "<" + name + ` xmlns="` + namespace + `"` + attributes + ">" + content + "</" + name + ">"
}

// classic writes the <filter> of RFC 6241.
func (f Filter) classic(xpath bool) string {
	switch {
	case len(f) == 0:
		return ""
	case xpath:
		expression, declarations := f.XPath(nil)
		return `<filter type="xpath"` + declarations + ` select="` + expression + `"/>`
	default:
		return `<filter type="subtree">` + f.Subtree() + "</filter>"
	}
}
