package lab

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
)

// Release is a version of the router's software. Releases differ only in lab-interfaces.
type Release int

// The releases, oldest first.
const (
	// Release1 has lab-interfaces 2025-01-01, version 1.0.0.
	Release1 Release = iota
	// Release1_1 is compatible: 2025-06-01, version 1.1.0, adds the counter in-errors.
	Release1_1
	// Release2 is not: 2026-01-01, version 2.0.0, renames in-octets to in-bytes
	// and turns mtu from a number into "standard" or "jumbo".
	Release2
)

// Mappings is a mappings file that serves the earlier releases from Release2.
const Mappings = `version: 1
rules:
  - serve: /lab-interfaces:interfaces/interface/state/counters/in-octets
    from: /lab-interfaces:interfaces/interface/state/counters/in-bytes
  - serve: /lab-interfaces:interfaces/interface/mtu
    expect: {type: enumeration}
    values: {standard: 1500, jumbo: 9000}
`

// Revision returns the revision of lab-interfaces in the release.
func (rel Release) Revision() string { return model.Releases[rel].Revision }

// Version returns the semantic version of lab-interfaces in the release.
func (rel Release) Version() string { return model.Releases[rel].Version }

func (rel Release) check() error {
	if rel < Release1 || rel > Release2 {
		return fmt.Errorf("there is no release %d", rel)
	}
	return nil
}

// WriteModules writes the modules of a release to dir, which it creates if need be.
func WriteModules(dir string, rel Release) error {
	if err := rel.check(); err != nil {
		return fmt.Errorf("lab: %w", err)
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return fmt.Errorf("lab: %w", err)
	}
	for _, m := range model.Modules(int(rel)) {
		if err := os.WriteFile(filepath.Join(dir, m.File()), []byte(m.Text), 0o644); err != nil {
			return fmt.Errorf("lab: %w", err)
		}
	}
	return nil
}

// ContentID returns the content-id of the YANG library. It counts upgrades,
// so different routers use the same ones for different content.
func (r *Router) ContentID() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strconv.Itoa(r.contentID)
}

// Upgrade switches to a release, newer or not, and takes a new content-id.
// Whatever Config.OnUpgrade announces comes after the last old data and before
// the first new data. On-change subscriptions that synchronized at their start do so again.
func (r *Router) Upgrade(rel Release) error {
	if err := rel.check(); err != nil {
		return fmt.Errorf("lab: %w", err)
	}
	r.mu.Lock()
	defer r.unlock()
	switch r.cfg.OnUpgrade {
	case Silent:
		r.dropSessions()
		r.upgrade(rel, 0)
	case LibraryUpdate:
		r.upgrade(rel, LibraryEvent)
	default:
		r.upgrade(rel, StateChanges|LibraryEvent)
	}
	return nil
}

// Announcements is a set of ways to tell of an upgrade.
type Announcements uint

// The announcements.
const (
	// StateChanges is subscription-modified, or subscription-terminated where a pin is enforced.
	StateChanges Announcements = 1 << iota
	// LibraryEvent is the event on the NETCONF stream.
	LibraryEvent
)

// UpgradeWith is like Upgrade, but makes just the given announcements and keeps
// every session. With none, only the library and the data show the change.
func (r *Router) UpgradeWith(rel Release, a Announcements) error {
	if err := rel.check(); err != nil {
		return fmt.Errorf("lab: %w", err)
	}
	r.mu.Lock()
	defer r.unlock()
	r.upgrade(rel, a)
	return nil
}

func (r *Router) upgrade(rel Release, a Announcements) {
	old := r.release
	r.install(rel)
	r.data = model.Migrate(r.data, r.schema.Data)

	for _, s := range r.live() {
		switch {
		case a&StateChanges == 0:
		case r.checkPins(s.pins) != nil:
			r.terminate(s, "filter-unavailable")
		case s.suspended:
			s.unannounced = true
		default:
			r.announceUpgrade(s)
		}
	}
	if a&LibraryEvent != 0 {
		r.announceLibrary(old)
	}
	for _, s := range r.live() {
		switch {
		case s.suspended:
			s.upgraded = true
		case s.onChange:
			r.restartOnChange(s)
		}
	}
	r.startConfigured()
}

func (r *Router) announceUpgrade(s *subscription) {
	if r.reportsState(s) {
		r.notify(s, r.stateNotification("subscription-modified", s.id, s.terms))
	}
}

func (r *Router) install(rel Release) {
	r.release, r.self = rel, nil
	r.contentID++
	r.schema = model.For(model.Options{Release: int(rel), Pins: only(!r.cfg.DeviatePins, r.shape), Push: !r.cfg.Legacy, DraftPush: r.cfg.IOSXE})
}
