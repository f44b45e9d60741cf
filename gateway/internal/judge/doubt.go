package judge

import (
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// carryOver completes a binding in doubt with what its predecessor has resolved.
func (b *Binding) carryOver(old *Binding) (*Binding, error) {
	b.Selection, b.ContentID, b.Modules = old.Selection, old.ContentID, old.Modules
	b.Plan, b.Translation, b.Revisions = old.Plan, old.Translation, old.Revisions
	b.choosePins(b.Device(), old)
	if err := b.checkInDoubt(); err != nil {
		return nil, err
	}
	return b, nil
}

// checkInDoubt reads no module: the device that would supply it does not answer.
// Only an announcement can refuse a pin. All else waits for a confirmed schema.
func (b *Binding) checkInDoubt() error {
	pins := b.Pins()
	for _, p := range pins {
		if err := b.checkAnnouncement(p); err != nil {
			return err
		}
	}
	if b.Pinned() {
		b.Unverified = &Unverified{Doubt: b.Schema.Doubt}
	}
	if len(pins) > 0 {
		b.Unverified.Pin = pins[0]
	}
	return nil
}

func (b *Binding) checkAnnouncement(p pin.Pin) error {
	said := b.Schema.Announced[p.Module]
	if said.Revision == "" || p.Kind == pin.Compatible || p.Allows(said.Revision, said.Version) {
		return nil
	}
	if p.Kind == pin.Revision {
		return p.Violated("revision "+said.Revision, "")
	}
	// A module's text outranks a label. So a label counts only for a revision
	// whose text is not at hand, and only if it has moved with the revision.
	known, _ := b.Schema.Set.Module(p.Module)
	oldLabel := ""
	if old := b.beforeDoubt; old != nil {
		known, _ = old.Schema.Evidence(p.Module)
		oldLabel = old.Schema.Announced[p.Module].Version
	}
	if said.Version == "" || said.Version == oldLabel || said.Revision == known.Revision {
		return nil
	}
	return p.Violated("version "+said.Version+", revision "+said.Revision, "")
}

// Same reports whether two schemas have the same modules, and the same evidence for them.
func Same(a, b *source.Schema) bool {
	if a.Listed != b.Listed || newContentID(a, b) || Contradicts(a, b) {
		return false
	}
	for _, s := range []*source.Schema{a, b} {
		for name := range s.Announced {
			was, _ := a.Evidence(name)
			is, _ := b.Evidence(name)
			if was.Revision != is.Revision {
				return false
			}
		}
	}
	return true
}

// Contradicts reports whether next has other modules than old, or announces
// another revision of one. Knowing more or less is no contradiction.
func Contradicts(old, next *source.Schema) bool {
	for name, said := range next.Announced {
		was, _ := old.Evidence(name)
		if was.Revision != "" && said.Revision != "" && was.Revision != said.Revision {
			return true
		}
	}
	return !old.Set.Same(next.Set)
}

func newContentID(old, next *source.Schema) bool {
	return old.ContentID != "" && next.ContentID != "" && old.ContentID != next.ContentID
}

// Interchangeable reports whether two schemas are confirmed, and type and prove data alike.
func Interchangeable(a, b *source.Schema) bool {
	return a.Doubt == nil && b.Doubt == nil && a.Set == b.Set && Same(a, b)
}
