package lab

import (
	"errors"
	"fmt"
	"time"
)

// ErrNoSubscription means that no live subscription has the given id.
var ErrNoSubscription = errors.New("no such subscription")

func (r *Router) withSubscription(id uint32, f func(*subscription)) error {
	r.mu.Lock()
	defer r.unlock()
	s := r.subs[id]
	if s == nil {
		return fmt.Errorf("lab: %d: %w", id, ErrNoSubscription)
	}
	f(s)
	return nil
}

// Suspend sends subscription-suspended, with reason insufficient-resources, and then nothing until Resume.
func (r *Router) Suspend(id uint32) error {
	return r.withSubscription(id, func(s *subscription) {
		if !s.suspended {
			s.suspended = true
			r.notifyState(s, "subscription-suspended", "insufficient-resources")
		}
	})
}

// Resume sends subscription-resumed and, for on-change, a patch with what was
// missed. An upgrade in the meantime is announced now, by subscription-modified.
func (r *Router) Resume(id uint32) error {
	return r.withSubscription(id, func(s *subscription) {
		if !s.suspended {
			return
		}
		s.suspended = false
		r.notifyState(s, "subscription-resumed", "")
		if !s.upgraded {
			r.sendPatch(s)
			return
		}
		if s.unannounced {
			r.announceUpgrade(s)
		}
		r.run(s)
	})
}

// Terminate ends a subscription with subscription-terminated and reason
// no-such-subscription. A configured one stays in the configuration, and starts
// again when it is edited, or at Up or Upgrade.
func (r *Router) Terminate(id uint32) error {
	return r.withSubscription(id, func(s *subscription) { r.terminate(s, "no-such-subscription") })
}

// Complete is like Terminate but sends subscription-completed, as if a stop-time had come.
func (r *Router) Complete(id uint32) error { return r.withSubscription(id, r.complete) }

// LoseNextPatch drops the next push-change-update, which leaves a gap in the patch ids.
func (r *Router) LoseNextPatch(id uint32) error {
	return r.withSubscription(id, func(s *subscription) { s.losePatch = true })
}

// TruncateNextUpdate marks the next update as incomplete-update and leaves data
// out: the last edit of a patch, or the last node of a sample at the first level
// that has several. For a sample of several interfaces, that is the last of them.
func (r *Router) TruncateNextUpdate(id uint32) error {
	return r.withSubscription(id, func(s *subscription) { s.incomplete = true })
}

// Resync sends the whole selection of an on-change subscription unasked, as
// RFC 8641 lets a publisher do. It does nothing to a periodic or suspended one.
func (r *Router) Resync(id uint32) error {
	return r.withSubscription(id, func(s *subscription) {
		if s.onChange && !s.suspended {
			r.synchronize(s)
		}
	})
}

// LibraryFault is what goes wrong with a read of the YANG library, or of a part
// such as its content-id. The zero value is no fault.
type LibraryFault struct {
	// Delay passes between reading the library and replying, so the reply can be
	// out of date. Notifications overtake it, and the session's later RPCs wait.
	Delay time.Duration
	Fail  bool // the reply is operation-failed
	Empty bool // the reply has no library, as from a router that is booting
}

// SetLibraryFault applies to the reads that begin from now on.
func (r *Router) SetLibraryFault(f LibraryFault) {
	r.mu.Lock()
	defer r.unlock()
	r.libraryFault = f
}

// RefuseModules has get-schema refuse these modules, and no longer those of an earlier call.
func (r *Router) RefuseModules(names ...string) {
	r.mu.Lock()
	defer r.unlock()
	r.refusedModules = names
}

// DropSessions cuts the connection of every NETCONF session. The router goes on listening.
func (r *Router) DropSessions() {
	r.mu.Lock()
	defer r.unlock()
	r.dropSessions()
}

// Stall holds back RPCs, in old and new sessions, until Unstall. Hellos, SSH
// keepalives and notifications go on.
func (r *Router) Stall() { r.setStalled(true) }

// Unstall carries out and answers the RPCs that were held back.
func (r *Router) Unstall() { r.setStalled(false) }

func (r *Router) setStalled(stalled bool) {
	r.mu.Lock()
	defer r.unlock()
	r.stalled = stalled
}
