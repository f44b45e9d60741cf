package pins

import (
	"cmp"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Entry is what the device is asked for one module: a revision or a version.
type Entry struct {
	// Pin is the strictest of the module's pins.
	Pin               pin.Pin
	Revision, Version string
}

// Entries returns one entry for each pinned module. top is the filter's module.
//
// A revision that the schema contradicts is left out. The gateway has ended its
// clients on seeing that schema, and the device's refusal would hit the others.
// In doubt, so is a revision that only stands in for a looser pin.
func (s Shape) Entries(pins []pin.Pin, schema *source.Schema, top string) (entries []Entry) {
	for _, p := range pins {
		m, known := schema.Evidence(p.Module)
		if !s.Takes() || s.List == "" && p.Module != top || !known || p.Kind == pin.Revision && p.Value != m.Revision {
			continue
		}
		e := Entry{Pin: p, Revision: m.Revision}
		// The gateway may have taken the version from the module's text, against a wrong label.
		if p.Kind == pin.Version && p.Allows(m.Revision, m.Version) {
			e = Entry{Pin: p, Version: p.Value}
		}
		switch at := slices.IndexFunc(entries, func(other Entry) bool { return other.Pin.Module == p.Module }); {
		case e.Revision == "" && e.Version == "", schema.Doubt != nil && e.standsIn():
		case at < 0:
			entries = append(entries, e)
		case e.stricter(entries[at]):
			entries[at] = e
		}
	}
	return entries
}

// standsIn reports whether the device may refuse the entry although the pin holds.
func (e Entry) standsIn() bool { return e.Version == "" && e.Pin.Kind != pin.Revision }

func (e Entry) stricter(other Entry) bool {
	return e.Pin.Kind == pin.Revision || other.Version != "" && (e.Version == "" || other.Pin.Allows("", e.Version))
}

// identities maps both families of the draft's identities to the present one.
var identities = map[string]string{
	pin.RevisionUnsupported:                    pin.RevisionUnsupported,
	pin.VersionUnsupported:                     pin.VersionUnsupported,
	pin.IncompatibleRevisionAndVersion:         pin.IncompatibleRevisionAndVersion,
	"revision-label-unsupported":               pin.VersionUnsupported,
	"incompatible-revision-and-revision-label": pin.IncompatibleRevisionAndVersion,
}

// Violation returns what a reason for a refusal or a termination means for the
// entries that were sent, or nil if it is not about them. said is the device's
// own text, which is all that can tell one entry from another.
func Violation(reason, said string, sent []Entry, schema *source.Schema) *pin.Violation {
	identity := identities[reason]
	if identity == "" || len(sent) == 0 {
		return nil
	}
	words := strings.FieldsFunc(said, func(r rune) bool { return strings.ContainsRune(" \t\n'\"[]=/:@,;()", r) })
	likelihood := func(e Entry) (n int) {
		if slices.ContainsFunc(words, func(word string) bool { return strings.TrimRight(word, ".") == e.Pin.Module }) {
			n += 2
		}
		if (e.Version != "") == (identity == pin.VersionUnsupported) {
			n++
		}
		return n
	}
	e := slices.MaxFunc(sent, func(a, b Entry) int { return likelihood(a) - likelihood(b) })
	if schema.Doubt != nil && e.standsIn() {
		return nil // Only the library can tell whether the pin holds.
	}
	m, _ := schema.Evidence(e.Pin.Module)
	detail := "the device refused the pin"
	if said != "" {
		detail += ": " + said
	}
	return &pin.Violation{Pin: e.Pin, Found: "revision " + cmp.Or(m.Revision, "none") + " in its library", Identity: identity, Detail: detail}
}
