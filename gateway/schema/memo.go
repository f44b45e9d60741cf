package schema

import (
	"context"
	"maps"
	"slices"
	"sync"
)

// maxVariants bounds what a core keeps for one name when its devices disagree.
const maxVariants = 8

type product interface{ *Node | *topLevel }

// premises are the findings behind a result that another device may not share:
// a module that was missing, of another revision, or of none.
type premises map[ref]*source

func sameText(a, b *source) bool {
	return a == b || a != nil && b != nil && a.sum == b.sum
}

// holdFor reports whether s finds the same texts.
func (p premises) holdFor(ctx context.Context, s *Set) (bool, error) {
	refs := slices.Collect(maps.Keys(p))
	found, err := s.findAll(ctx, refs)
	if err != nil {
		return false, err
	}
	for i, r := range refs {
		if !sameText(found[i].src, p[r]) {
			return false, nil
		}
	}
	return true, nil
}

type variant[V product] struct {
	value    V
	premises premises
}

// variants holds the results that the Sets of one core have built.
type variants[V product] struct {
	mu    sync.Mutex
	built map[Name][]variant[V]
	turns map[Name]turn
}

func (v *variants[V]) lookup(key Name) ([]variant[V], turn) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.turns == nil {
		v.built, v.turns = map[Name][]variant[V]{}, map[Name]turn{}
	}
	if v.turns[key] == nil {
		v.turns[key] = newTurn()
	}
	return v.built[key], v.turns[key]
}

// publish returns an equal result if one got there first.
func (v *variants[V]) publish(key Name, value V, p premises) V {
	v.mu.Lock()
	defer v.mu.Unlock()
	known := v.built[key]
	for _, other := range known {
		if maps.EqualFunc(other.premises, p, sameText) {
			return other.value
		}
	}
	if len(known) == maxVariants {
		known = known[1:]
	}
	v.built[key] = append(slices.Clip(known), variant[V]{value, p})
	return value
}

// obtain returns a result whose premises hold for s, building one if need be.
func (v *variants[V]) obtain(ctx context.Context, s *Set, key Name, build func(*builder) V) (V, error) {
	for {
		known, building := v.lookup(key)
		// Checking premises may ask the device, so it is not done during the turn.
		for _, candidate := range known {
			switch ok, err := candidate.premises.holdFor(ctx, s); {
			case err != nil:
				return nil, err
			case ok:
				return candidate.value, nil
			}
		}
		leave := building.take(ctx)
		now, _ := v.lookup(key)
		if slices.EqualFunc(known, now, func(a, b variant[V]) bool { return a.value == b.value }) {
			defer leave()
			break
		}
		leave()
	}
	b := newBuilder(ctx, s)
	value := build(b)
	if b.err != nil {
		return nil, b.err
	}
	return v.publish(key, value, b.premises), nil
}

// A memo holds the results that one Set has settled on.
type memo[V product] struct {
	mu     sync.RWMutex
	values map[Name]V
}

func (m *memo[V]) get(key Name) (V, bool) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	value, ok := m.values[key]
	return value, ok
}

// put returns the first value that was stored under key.
func (m *memo[V]) put(key Name, value V) V {
	m.mu.Lock()
	defer m.mu.Unlock()
	if first, ok := m.values[key]; ok {
		return first
	}
	if m.values == nil {
		m.values = map[Name]V{}
	}
	m.values[key] = value
	return value
}
