package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// JumpHost is one entry under jump-hosts. Its Device has only what a login takes.
type JumpHost struct {
	Name string
	Device
}

func newReader(dir string, root *node) reader {
	byName := func(key string) map[string]*node {
		nodes := map[string]*node{}
		for _, p := range root.get(key).pairs {
			nodes[p.key.text] = p.value
		}
		return nodes
	}
	return reader{dir: dir, templateNodes: byName("templates"), jumpHostNodes: byName("jump-hosts")}
}

// get returns the value of a key, which is empty if there is no such key.
func (n *node) get(key string) *node {
	for _, p := range n.pairs {
		if p.key.text == key {
			return p.value
		}
	}
	return &node{line: n.line}
}

func unknownName(what, name string, known []string) error {
	if len(known) == 0 {
		return fmt.Errorf("there is no %s %.100q, nor any other", what, name)
	}
	slices.Sort(known)
	return fmt.Errorf("there is no %s %.100q; did you mean %q?", what, name, nearest(name, known))
}

// enter returns the definition that a value names, and the reader for it. The definition is nil for no name.
func (r reader) enter(what string, defined map[string]*node, value *node) (inner reader, name string, definition *node, err error) {
	if value.kind == empty {
		return r, "", nil, nil
	}
	if err := r.text(&name)(value); err != nil || name == "" {
		return r, "", nil, err
	}
	definition = defined[name]
	switch {
	case definition == nil:
		return r, "", nil, value.errorf("%w", unknownName(what, name, slices.Collect(maps.Keys(defined))))
	case slices.Contains(r.within, definition):
		return r, "", nil, value.errorf("the %s %q leads back to itself", what, name)
	}
	r.within = append(slices.Clone(r.within), definition)
	return r, name, definition, nil
}

// inherited returns what a target or template takes from its template.
func (r reader) inherited(n *node) (Target, error) {
	inner, _, definition, err := r.enter("template", r.templateNodes, n.get("template"))
	if definition == nil {
		return Target{}, err
	}
	t, err := inner.target(definition)
	// A fingerprint would outrank the file.
	if n.get("known-hosts").kind != empty {
		t.HostKey = ""
	}
	return t, err
}

func (r reader) templates(dst *map[string]Target) setter {
	return entries(func(name string, n *node) (err error) {
		if *dst == nil {
			*dst = map[string]Target{}
		}
		(*dst)[name], err = r.target(n)
		return err
	})
}

// FromTemplate returns the target for a device in an inventory.
func (c *Config) FromTemplate(template, address string) (Target, error) {
	t, ok := c.Templates[template]
	switch {
	case template == "":
		return t, errors.New("it has no template: give the inventory one, or the device a label of that name")
	case !ok:
		return t, unknownName("template", template, slices.Collect(maps.Keys(c.Templates)))
	}
	t.Address = address
	err := t.complete(c)
	return t, err
}

func (r reader) via(dst **JumpHost) setter {
	return func(n *node) error {
		inner, name, definition, err := r.enter("jump host", r.jumpHostNodes, n)
		if definition == nil {
			*dst = nil
			return err
		}
		*dst, err = inner.jumpHost(name, definition)
		return err
	}
}

func (r reader) jumpHost(name string, n *node) (*JumpHost, error) {
	j := &JumpHost{Name: name}
	err := required("address", r.loginFields(&j.Device))(n)
	j.Address = strings.TrimSpace(j.Address)
	j.defaultToAgent()
	return j, err
}

// checkJumpHosts also reads those that no target uses.
func (r reader) checkJumpHosts(n *node) error {
	return entries(func(name string, definition *node) error {
		_, err := r.jumpHost(name, definition)
		return err
	})(n)
}
