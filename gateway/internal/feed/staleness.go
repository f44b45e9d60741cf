package feed

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// staleness tells which last values may be of another schema than the present one.
// All its numbers are readings of the store's clock.
type staleness struct {
	// confirmed is the last schema without doubt, or else the first of all.
	confirmed *source.Schema
	doubt     *doubt
	modules   map[string]moduleAge
	// unproven is the last write whose schema nobody knows.
	unproven uint64
}

// doubt is the time from a schema in doubt to the next confirmed one.
type doubt struct {
	firstSign, lastSign uint64
	// other is the last schema meanwhile that contradicted the confirmed one.
	other *source.Schema
}

// moduleAge is when what is known of a module last changed.
type moduleAge struct {
	// revised is for a new revision, feature or deviation, and proven also for
	// evidence that came or went.
	revised, proven uint64
}

// note takes the next schema. retyped is the last write to a leaf whose type it
// changes. If it ends a doubt and does not vouch for all the data since, note
// returns the clock after which it does.
func (s *staleness) note(next *source.Schema, now, retyped uint64) (unproven uint64) {
	if s.confirmed == nil {
		s.confirmed, s.modules = next, map[string]moduleAge{}
	}
	if next.Doubt != nil {
		if s.doubt == nil {
			s.doubt = &doubt{firstSign: now}
		}
		s.doubt.lastSign = now
		if judge.Contradicts(s.confirmed, next) {
			s.doubt.other = next
		}
		return 0
	}
	since := now
	if d := s.doubt; d != nil {
		// What followed the last sign is of the new schema, but was decoded by the old.
		since = max(d.lastSign, retyped)
		if d.lastSign > d.firstSign && (d.other != nil || !judge.Same(s.confirmed, next)) {
			unproven, s.unproven = d.lastSign, d.lastSign
		}
		if d.other != nil && judge.Contradicts(d.other, next) {
			s.noteModules(d.other, next, since)
		}
	}
	s.noteModules(s.confirmed, next, since)
	s.confirmed, s.doubt = next, nil
	return unproven
}

func (s *staleness) noteModules(old, next *source.Schema, clock uint64) {
	visit := func(name string) {
		was, wasKnown := old.Evidence(name)
		is, isKnown := next.Evidence(name)
		before, _ := old.Set.Module(name)
		after, _ := next.Set.Module(name)
		revised := wasKnown && isKnown && was.Revision != is.Revision || before.Revision != after.Revision ||
			!slices.Equal(before.Features, after.Features) || !slices.Equal(before.Deviations, after.Deviations)
		switch {
		case revised:
			s.modules[name] = moduleAge{revised: clock, proven: clock}
		case wasKnown != isKnown:
			s.modules[name] = moduleAge{revised: s.modules[name].revised, proven: clock}
		}
	}
	for _, side := range []*source.Schema{old, next} {
		for name := range side.Announced {
			visit(name)
		}
	}
	if old.Set != next.Set || old.Listed != next.Listed {
		for _, m := range next.Set.Modules() {
			visit(m.Name)
		}
	}
}

// upToForAny is upTo for a binding of any path and any pins.
func (s *staleness) upToForAny() uint64 {
	clock := s.unproven
	for _, age := range s.modules {
		clock = max(clock, age.revised, age.proven)
	}
	return clock
}

// upTo returns the clock up to which values may be of another schema than b's.
func (s *staleness) upTo(b *judge.Binding) (clock uint64) {
	if b.Pinned() {
		clock = s.unproven
	}
	for _, module := range b.Device().Modules {
		clock = max(clock, s.modules[module].revised)
	}
	for _, p := range b.Pins() {
		clock = max(clock, s.modules[p.Module].proven)
	}
	return clock
}
