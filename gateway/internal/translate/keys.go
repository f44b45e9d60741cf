package translate

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
)

// pairing says what an entry of one list of the device's, and of those around it,
// is in the pinned schema. Equal pairings are the same pointer.
type pairing struct {
	parent *pairing
	device *origin
	// list is nil where a rule selects one entry, which is then part of the entry around it.
	list *served
	// keys has one for each of list, unless they do not pair up.
	keys []pairedKey
}

type pairedKey struct {
	// index is among the keys of the device's list.
	index   int
	rule    *mapping.Rule
	convert *mapping.Converter
}

type pairingID struct {
	parent *pairing
	device string
	list   *served
}

// pairLists pairs the lists around a node, and the node itself, with those around its origin, in order.
func (m *matcher) pairLists(s *served) (p *pairing) {
	var lists []*served
	for above := s; above != nil; above = above.parent {
		if isList(above.pinned) {
			lists = slices.Insert(lists, 0, above)
		}
	}
	steps := slices.DeleteFunc(s.from.steps(), func(o *origin) bool { return !isList(o.node) })
	if open := len(slices.DeleteFunc(slices.Clone(steps), (*origin).isOneEntry)); open != len(lists) {
		ruled := s
		for ruled.rule == nil {
			ruled = ruled.parent
		}
		ruled.refuse(ruled.rule, fmt.Errorf("entries would not be one to one: it serves from within %d lists into %d; give the keys of a list that is new", open, len(lists)))
		return nil
	}
	for _, step := range steps {
		id := pairingID{parent: p, device: step.String()}
		if !step.isOneEntry() {
			id.list, lists = lists[0], lists[1:]
		}
		if m.pairings[id] == nil {
			m.pairings[id] = m.newPairing(p, step, id.list)
		}
		p = m.pairings[id]
	}
	return p
}

func (m *matcher) newPairing(parent *pairing, device *origin, list *served) *pairing {
	p := &pairing{parent: parent, device: device, list: list}
	if list == nil {
		return p
	}
	// The first is the list's own origin, if it has one. The key leaves come from there.
	list.lists = cmp.Or(list.lists, p)
	indexes, err := m.pairKeys(list, device)
	if err != nil {
		had, has := strings.Join(list.pinned.Keys, " "), strings.Join(device.node.Keys, " ")
		list.report(compare.Finding{
			Path: list.pinned.Path, Kind: "keys-changed", Old: cmp.Or(had, "none"), New: cmp.Or(has, "none") + err.Error(), Module: device.node.Module(), Breaking: true,
		})
		return p
	}
	for i, key := range list.keys() {
		p.keys = append(p.keys, m.pairKey(key, device.key(indexes[i]), indexes[i]))
	}
	return p
}

func (m *matcher) pairKey(key *served, from *origin, index int) pairedKey {
	paired := pairedKey{index: index}
	paired.rule, _ = m.choose(key, func(r *mapping.Rule) (*origin, error) {
		// A list may be served from several. A key of another that has the pinned form needs no converting.
		if own := key.parent.from; !r.Moves() && own != nil && own.node != from.parent.node && len(m.pair.Differences(key.pinned, from.node)) == 0 {
			return nil, fmt.Errorf("%s is as it was pinned", from)
		}
		if r.Moves() {
			at, err := m.resolve(r.From)
			if err != nil {
				return nil, err
			}
			if at.node != from.node {
				return nil, fmt.Errorf("it serves a key, and %s is no key of %s", r.From, from.parent)
			}
		}
		return from, matches(r, key.pinned, from.node)
	})
	paired.convert = m.compareNodes(key, paired.rule, from.node)
	if paired.rule == nil {
		return paired
	}
	m.applied[paired.rule], key.rule = key, cmp.Or(key.rule, paired.rule)
	if paired.convert != nil {
		if err := paired.convert.OneToOne(); err != nil {
			key.refuse(paired.rule, fmt.Errorf("a key must stay one to one, and %w", err))
		}
	}
	return paired
}

// errOtherKeys adds nothing to the finding.
var errOtherKeys = errors.New("")

// pairKeys returns, for each key of a list, the position of the device's. The error ends a sentence.
func (m *matcher) pairKeys(list *served, device *origin) ([]int, error) {
	keys, open := list.keys(), device.openKeys()
	if len(keys) != len(open) || len(keys) != len(list.pinned.Keys) {
		return nil, errOtherKeys
	}
	indexes := slices.Repeat([]int{-1}, len(keys))
	take := func(i, index int) {
		if indexes[i] < 0 && slices.Contains(open, index) {
			indexes[i], open = index, slices.DeleteFunc(open, func(other int) bool { return other == index })
		}
	}
	for i, key := range keys {
		take(i, m.ruledKey(key, device))
	}
	hasKeyRule := len(open) < len(keys)
	// A list that no rule names is compared as usual.
	named := list.rule != nil || list.from == nil || list.from.node != device.node
	if !named && !hasKeyRule && !slices.Equal(list.pinned.Keys, device.node.Keys) {
		return nil, errOtherKeys
	}
	namesake := func(i int) int { return slices.Index(device.node.Keys, keys[i].pinned.Name()) }
	allNamesakes := true
	for i := range keys {
		allNamesakes = allNamesakes && (indexes[i] >= 0 || slices.Contains(open, namesake(i)))
	}
	for i, key := range keys {
		switch {
		case indexes[i] >= 0:
		case allNamesakes:
			take(i, namesake(i))
		case !named && namesake(i) != open[0]:
			return nil, errOtherKeys
		case namesake(i) != open[0] && compare.Named(device.node.Children(), key.pinned.Name()) != nil:
			// The list has more likely been keyed by something else, than its key renamed.
			return nil, fmt.Errorf("; %s is still there, so pairing keys in order takes a rule for each", key.pinned.Name())
		default:
			take(i, open[0])
		}
	}
	return indexes, nil
}

// ruledKey returns the position of the device's key that a rule takes a key from, or -1.
func (m *matcher) ruledKey(key *served, device *origin) int {
	for _, r := range m.rules[key.pinned] {
		if !r.Moves() || !m.needs(key, r) {
			continue
		}
		at, err := m.resolve(r.From)
		if err == nil {
			err = matches(r, key.pinned, at.node)
		}
		if err == nil && (at.parent == nil || at.parent.node != device.node || !at.node.IsKeyOf(device.node)) {
			err = fmt.Errorf("it serves a key, and %s is no key of %s", r.From, device)
		}
		if err == nil {
			return slices.Index(device.node.Keys, at.node.Name())
		}
		m.mismatches[r] = err
	}
	return -1
}

// serveKeys gives the key leaves of a list their origins, once all below it have theirs.
func (m *matcher) serveKeys(list *served) {
	for _, key := range list.keys() {
		// The list itself may be gone, and only a rule for its key say where to.
		if list.lists == nil {
			m.pairByKey(list, key)
		}
	}
	for i, key := range list.keys() {
		switch p := list.lists; {
		case p == nil:
			key.absent = list.absent
			m.doWithout(key)
		case p.keys != nil:
			key.from, key.lists, key.convert = p.device.key(p.keys[i].index), p, p.keys[i].convert
		default:
			key.absent = true // The list has the finding.
		}
	}
}

func (m *matcher) pairByKey(list, key *served) {
	r, from := m.choose(key, func(r *mapping.Rule) (*origin, error) { return m.locate(key, r, nil) })
	if r != nil && r.Moves() && from.parent != nil {
		m.pairLists(&served{pinned: key.pinned, parent: list, from: from, rule: r})
	}
}
