package translate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// matcher finds the origin of each node of a pinned schema.
type matcher struct {
	ctx  context.Context
	pair *compare.Pair
	// rules are by the node that they serve.
	rules map[*compare.Node][]*mapping.Rule
	// found has the findings of the comparison by path, and below the paths above them.
	found, below map[string][]compare.Finding
	pairings     map[pairingID]*pairing
	// applied has the rules that do, and mismatches why those that are needed do not.
	applied    map[*mapping.Rule]*served
	mismatches map[*mapping.Rule]error
	// err is the first failure to read a module.
	err error
}

func (m *matcher) note(err error) { m.err = cmp.Or(m.err, err) }

// needs reports whether the comparison has a finding at, above or under a node.
// A node that has only been added to is no reason to do without it.
func (m *matcher) needs(s *served, r *mapping.Rule) bool {
	counts := func(f compare.Finding) bool { return !r.Absent || f.Kind != "added" }
	if slices.ContainsFunc(m.below[s.pinned.Path], counts) {
		return true
	}
	for ; s.pinned != nil; s = s.parent {
		if slices.ContainsFunc(m.found[s.pinned.Path], counts) {
			return true
		}
	}
	return false
}

// twin returns the child of the parent's origin that has the name of s, or nil.
func (m *matcher) twin(s *served) *origin {
	name, above := s.pinned.Name(), s.parent.from
	if s.parent.pinned == nil {
		top, err := m.pair.DeviceTop(m.ctx, s.pinned.Module()+":"+name)
		m.note(err)
		return originAt(top, nil)
	}
	if above == nil {
		return nil
	}
	twin := compare.Named(above.node.Children(), s.pinned.Module()+":"+name)
	if twin == nil && s.pinned.Module() == s.parent.pinned.Module() {
		twin = compare.Named(above.node.Children(), above.node.Module()+":"+name)
	}
	return originAt(twin, above)
}

func originAt(n *compare.Node, parent *origin) *origin {
	if n == nil {
		return nil
	}
	return &origin{node: n, parent: parent}
}

// resolve returns the node of the device's at a path, or why there is none.
func (m *matcher) resolve(path query.Path) (*origin, error) {
	var at *origin
	for _, elem := range path.Elems {
		var next *compare.Node
		if at == nil {
			var err error
			next, err = m.pair.DeviceTop(m.ctx, elem.GetName())
			if errors.Is(err, compare.ErrUnresolved) {
				return nil, err
			}
			m.note(err)
		} else {
			next = compare.Named(at.node.Children(), elem.GetName())
		}
		if next == nil {
			return nil, fmt.Errorf("the device has no %s", path)
		}
		at = originAt(next, at)
		if err := m.fixKeys(at, elem); err != nil {
			return nil, err
		}
	}
	return at, nil
}

func (m *matcher) fixKeys(list *origin, elem *gnmi.PathElem) error {
	for i, name := range list.node.Keys {
		text, given := elem.GetKey()[name]
		if !given {
			continue
		}
		t := list.key(i).node.Type()
		m.loadIdentity(t, text)
		v, ok := mapping.AppendStrict(nil, t, []byte(text))
		if !ok {
			return fmt.Errorf("%q is no value of the key %s of %s", text, name, list.node.Path)
		}
		list.fixed = append(list.fixed, keyValue{i, string(v.AppendText(nil))})
	}
	if len(list.fixed) < len(elem.GetKey()) {
		return fmt.Errorf("the keys of %s are: %s", list.node.Path, cmp.Or(strings.Join(list.node.Keys, ", "), "none"))
	}
	return nil
}

func hasIdentities(t *schema.Type) bool {
	return t.Base() == schema.IdentityRef || slices.ContainsFunc(t.Members(), hasIdentities)
}

func (m *matcher) loadIdentity(t *schema.Type, text string) {
	if _, known := mapping.AppendStrict(nil, t, []byte(text)); !known && hasIdentities(t) {
		m.note(m.pair.LoadIdentity(m.ctx, text))
	}
}

// locate returns where a rule takes a node from, or why the device does not match it.
// Without a from, that is the same path, or else where the node's parent has gone.
func (m *matcher) locate(s *served, r *mapping.Rule, inherited *origin) (*origin, error) {
	path := r.From
	if !r.Moves() {
		path, _ = query.Parse(s.pinned.Path) // It is made of names.
	}
	from, err := m.resolve(path)
	if err == nil {
		err = matches(r, s.pinned, from.node)
	}
	if err != nil && !r.Moves() && inherited != nil {
		return inherited, matches(r, s.pinned, inherited.node)
	}
	if err == nil && !r.Moves() && inherited != nil && inherited.node == from.node {
		return inherited, nil // It has the keys that a rule above has given.
	}
	return from, err
}

// matches returns why a node of the device's is not what a rule is for, or nil.
func matches(r *mapping.Rule, pinned, device *compare.Node) error {
	holdsNodes := func(n *compare.Node) bool { return n.Kind == "container" || isList(n) }
	if pinned.Kind != device.Kind && (!holdsNodes(pinned) || !holdsNodes(device)) {
		return fmt.Errorf("it serves a %s, and the device has a %s", pinned.Kind, device.Kind)
	}
	if r.Expect == nil {
		return nil
	}
	t := device.Type()
	if t == nil {
		return fmt.Errorf("it has expect, which is for a leaf, and the device has a %s", device.Kind)
	}
	if found := (mapping.Expect{Type: t.Base().String(), Units: device.Units}); found.Type != r.Expect.Type || !compare.SameUnits(found.Units, r.Expect.Units) {
		return fmt.Errorf("it expects %s, and the device has %s", describeLeaf(*r.Expect), describeLeaf(found))
	}
	return nil
}

func describeLeaf(e mapping.Expect) string {
	if e.Units == "" {
		return e.Type + " without units"
	}
	return e.Type + " in " + e.Units
}

// refuse breaks a node by a rule that the device needs and matches, but that cannot be right.
func (s *served) refuse(r *mapping.Rule, why error) {
	s.report(compare.Finding{Path: s.pinned.Path, Kind: "rule-refused", Old: r.Place() + ": " + why.Error(), Module: s.pinned.Module(), Breaking: true})
}

func (s *served) report(findings ...compare.Finding) {
	for _, f := range findings {
		if !slices.Contains(s.findings, f) {
			s.findings = append(s.findings, f)
		}
	}
}

// choose returns the one rule of a node that the device needs and matches, if there is one.
func (m *matcher) choose(s *served, locate func(*mapping.Rule) (*origin, error)) (chosen *mapping.Rule, from *origin) {
	for _, r := range m.rules[s.pinned] {
		if r.Absent || !m.needs(s, r) {
			continue
		}
		at, err := locate(r)
		switch {
		case err != nil:
			m.mismatches[r] = err
		case chosen != nil:
			s.refuse(r, fmt.Errorf("the rule at %s applies too", chosen.Place()))
		default:
			chosen, from = r, at
		}
	}
	return chosen, from
}

// chooseAbsent returns the rule that lets clients do without a node, if the device needs one.
func (m *matcher) chooseAbsent(s *served) *mapping.Rule {
	for _, r := range m.rules[s.pinned] {
		if r.Absent && m.needs(s, r) {
			return r
		}
	}
	return nil
}

// compareNodes reports what differs between a node and one of the device's, less what a rule converts.
// It returns nil for values that go out as they are.
func (m *matcher) compareNodes(s *served, r *mapping.Rule, device *compare.Node) *mapping.Converter {
	findings := m.pair.Differences(s.pinned, device)
	from, to := device.Type(), s.pinned.Type()
	if r == nil || r.Expect == nil {
		s.report(findings...)
		if from == nil || to == nil {
			return nil
		}
		return mapping.Retag(from, to)
	}
	s.report(slices.DeleteFunc(findings, compare.Finding.AboutValues)...)
	for _, row := range r.Values {
		m.loadIdentity(from, row.Device)
		m.loadIdentity(to, row.Pinned)
	}
	convert, err := mapping.NewConverter(r, from, to)
	if err != nil {
		s.refuse(r, err)
		return nil
	}
	return convert
}
