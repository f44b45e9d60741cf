package session

import (
	"errors"
	"fmt"
	"time"
)

// ErrSilent is what a [Hang] is.
var ErrSilent = errors.New("the device is silent")

// Hang ends a session on which a request got no answer.
type Hang struct {
	// Operation is the request, as it was given to the Session.
	Operation string

	name    string
	timeout time.Duration
}

func (h *Hang) Error() string {
	return fmt.Sprintf("no reply to %s within the timeout of %s", h.name, h.timeout)
}

func (h *Hang) Unwrap() error { return ErrSilent }

// watchOldest starts the clock for a request only when its turn has come.
func (s *Session) watchOldest() {
	if s.watchdog != nil {
		s.watchdog.Stop()
		s.watchdog = nil
	}
	if len(s.pending) == 0 {
		return
	}
	oldest, silence := s.pending[0], s.activity.Silence()
	s.watchdog = time.AfterFunc(s.options.Timeout, func() {
		if s.isOverdue(oldest, silence()) {
			s.Fail(&Hang{Operation: oldest.request, name: oldest.name, timeout: s.options.Timeout})
		}
	})
}

// isOverdue sets the watchdog again for a call that has time left.
func (s *Session) isOverdue(call *Call, silence time.Duration) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.pending) == 0 || s.pending[0] != call {
		return false
	}
	left := s.options.Timeout - silence
	if left > 0 {
		s.watchdog.Reset(left)
	}
	return left <= 0
}
