package query

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

type resolver struct {
	*Selection
	set Schema
	// originModule is the origin, if that is a module's name.
	originModule string
	tried        map[attempt]bool
}

// Resolve finds what q selects in set.
func Resolve(ctx context.Context, set Schema, q Query) (*Selection, error) {
	r := resolver{set: set, Selection: &Selection{
		Query:    q,
		isRoot:   map[*schema.Node]bool{},
		keys:     map[*schema.Node][]keyTest{},
		spelling: map[*schema.Node]string{},
		named:    map[*schema.Node]bool{},
	}}
	if err := r.resolve(ctx); err != nil {
		if errors.Is(err, schema.ErrNoModule) {
			err = source.Errorf(source.Unsupported, "%w: put the module into the target's yang-dirs", err)
		} else if errors.Is(err, schema.ErrBadModule) {
			err = source.Errorf(source.Unsupported, "%w", err)
		}
		return nil, fmt.Errorf("path %s: %w", q.Path, err)
	}
	if err := r.checkSecrets(); err != nil {
		return nil, fmt.Errorf("path %s: %w", q.Path, err)
	}
	r.Modules = r.contributors(set)
	return r.Selection, nil
}

func (r *resolver) resolve(ctx context.Context) error {
	elems := r.Path.Elems
	for len(elems) > 0 && elems[len(elems)-1].GetName() == anyDepth {
		elems = elems[:len(elems)-1]
	}
	switch origin := r.Path.Origin; origin {
	case "", "openconfig", "rfc7951", OriginStatus:
	case OriginEvents:
		if len(elems) == 0 || isWildcard(elems[0]) {
			return source.Errorf(source.Invalid, "name an event stream first, as in events:/NETCONF")
		}
		r.EventStream, elems = elems[0].GetName(), elems[1:]
	default:
		if _, ok := r.set.Module(origin); !ok {
			return r.unknownModule("origin", origin)
		}
		r.originModule = origin
	}

	var node *schema.Node
	for len(elems) > 0 && !isWildcard(elems[0]) {
		next, err := r.step(ctx, node, elems[0].GetName())
		if err != nil {
			return err
		}
		tests, err := r.keyTests(next, elems[0])
		if err != nil {
			return err
		}
		r.take(next, elems[0], tests)
		r.Filter = append(r.Filter, r.filterStep(next))
		node, elems = next, elems[1:]
	}
	if node == nil && r.EventStream == "" {
		if err := r.findClashes(ctx); err != nil {
			return err
		}
	}
	if len(elems) == 0 || r.EventStream != "" && node == nil && len(elems) == 1 {
		r.addRoot(node)
		return nil
	}
	return r.expand(ctx, node, elems)
}

func isWildcard(e *gnmi.PathElem) bool { return e.GetName() == anyOne || e.GetName() == anyDepth }

func (r *resolver) addRoot(n *schema.Node) {
	if !r.isRoot[n] {
		r.isRoot[n] = true
		r.Roots = append(r.Roots, n)
	}
}

func (r *resolver) take(n *schema.Node, elem *gnmi.PathElem, tests []keyTest) {
	if !isWildcard(elem) {
		r.spelling[n], r.named[n] = elem.GetName(), true
	}
	if len(tests) > 0 {
		r.keys[n] = tests
	}
}

// filterStep leaves out identities: their text in a filter depends on prefixes,
// and devices disagree on how to compare it.
func (r *resolver) filterStep(n *schema.Node) source.Step {
	step := source.Step{Module: n.Module(), Name: n.Name()}
	for _, test := range r.keys[n] {
		if key := n.Keys()[test.index]; !hasPrefixes(key.Type()) {
			step.Keys = append(step.Keys, source.Key{Name: key.Name(), Value: test.value})
		}
	}
	return step
}

func hasPrefixes(t *schema.Type) bool {
	return t.Base() == schema.IdentityRef || t.Base() == schema.InstanceIdentifier || slices.ContainsFunc(t.Members(), hasPrefixes)
}

func (r *resolver) step(ctx context.Context, parent *schema.Node, name string) (*schema.Node, error) {
	if parent == nil {
		return r.top(ctx, name)
	}
	if child := parent.Member([]byte(name)); child != nil {
		return child, nil
	}
	children := parent.Children()
	if r.EventStream != "" {
		children = slices.Concat(children, parent.Operations())
	}
	module, local := splitName(name)
	var modules, names []string
	for _, child := range children {
		names = append(names, child.Spelling())
		if child.Name() == local && (module == "" || module == child.Module()) {
			modules = append(modules, child.Module())
		}
	}
	if len(modules) == 0 {
		err := unknownName(parent.String(), name, names)
		if problems := parent.Problems(); len(problems) > 0 {
			err = fmt.Errorf("%w; its schema is incomplete: %s", err, strings.Join(problems, "; "))
		}
		return nil, err
	}
	module, err := r.settle(local, modules)
	if err != nil {
		return nil, err
	}
	return children[slices.IndexFunc(children, func(c *schema.Node) bool { return c.Name() == local && c.Module() == module })], nil
}

// settle chooses among the modules that have a node of that name.
func (r *resolver) settle(name string, modules []string) (string, error) {
	rules := []func(string) bool{
		func(m string) bool { return m == r.originModule || r.Path.Origin == "openconfig" && isOpenConfig(m) },
		func(m string) bool { return slices.Contains(r.Prefer, m) },
		func(m string) bool { return r.Path.Origin == "" && isOpenConfig(m) },
	}
	for _, rule := range rules {
		if kept := slices.DeleteFunc(slices.Clone(modules), func(m string) bool { return !rule(m) }); len(kept) > 0 {
			modules = kept
		}
	}
	if len(modules) > 1 {
		return "", source.Errorf(source.Invalid, "%q is ambiguous: write %s:%s", name, strings.Join(modules, ":"+name+" or "), name)
	}
	return modules[0], nil
}

func isOpenConfig(module string) bool { return strings.HasPrefix(module, "openconfig-") }

func (r *resolver) keyTests(n *schema.Node, elem *gnmi.PathElem) ([]keyTest, error) {
	var tests []keyTest
	for name, text := range elem.GetKey() {
		_, local := splitName(name)
		index := slices.IndexFunc(n.Keys(), func(k *schema.Node) bool { return k.Name() == local })
		if index < 0 {
			return nil, noSuchKey(n, name)
		}
		if text == anyOne {
			continue
		}
		// The device's keys are canonical, so this one must be too. Text that
		// fits no type stays: a device's misfit would.
		t := n.Keys()[index].Type()
		if v, ok := source.AppendParsed(nil, t, []byte(text), moduleNames{r.set, n.Module()}); ok {
			text = string(v.AppendText(nil))
		} else if t.Base() != schema.Unresolved && !hasPrefixes(t) {
			return nil, source.Errorf(source.Invalid, "key %s of %s has type %s, which %q does not fit", local, n.Name(), t.Base(), text)
		}
		tests = append(tests, keyTest{index, text})
	}
	slices.SortFunc(tests, func(a, b keyTest) int { return a.index - b.index })
	return tests, nil
}

type moduleNames struct {
	set      Schema
	fallback string
}

func (p moduleNames) Module(prefix []byte) string {
	if len(prefix) == 0 {
		return p.fallback
	}
	m, _ := p.set.Module(string(prefix))
	return m.Name
}
