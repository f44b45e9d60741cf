package netconf

import (
	"context"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
)

// A server answers a session's requests in order, so one that hangs stops all the
// others until the timeout. From then on it is sent on a session of its own.
const (
	// The pause before a request is sent again doubles each time that it hangs.
	firstHangPause   = time.Second
	longestHangPause = 5 * time.Minute
	// sharedPause, in timeouts, is the first pause where there is no other session.
	// It doubles too, up to maxDoublings times.
	sharedPause  = 4
	maxDoublings = 4
	// firstProbation is the answers that take a request back to the main session.
	// It doubles too, so that one which hangs now and then stays apart.
	firstProbation = 3
	// forgetHang is longer than any pause with the default timeout.
	forgetHang = time.Hour
)

// hangs remembers the requests that a device has not answered, by their text.
type hangs struct {
	mu      sync.Mutex
	records map[string]hang
}

type hang struct {
	last time.Time
	// repeats counts the hangs after the first, and answers those since the last.
	repeats, answers int
}

func (h *hangs) note(operation string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	record := hang{last: time.Now()}
	if before, ok := h.records[operation]; ok {
		record.repeats = min(before.repeats+1, 10)
	}
	if h.records == nil {
		h.records = map[string]hang{}
	}
	maps.DeleteFunc(h.records, func(_ string, r hang) bool { return time.Since(r.last) > forgetHang })
	h.records[operation] = record
}

func (h *hangs) answered(operation string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if record, ok := h.records[operation]; ok {
		record.answers++
		h.records[operation] = record
	}
}

func (h *hangs) forget(operation string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.records, operation)
}

// suspect returns the record of a request that is to be kept apart.
func (h *hangs) suspect(operation string) (hang, bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	record, ok := h.records[operation]
	return record, ok && record.answers < firstProbation<<record.repeats && time.Since(record.last) < forgetHang
}

// pausing returns an error while a pause since the hang lasts.
func (h hang) pausing(pause time.Duration) error {
	if h.answers > 0 || time.Since(h.last) >= pause {
		return nil
	}
	return fmt.Errorf("the device left this request unanswered, so it is not sent again before %s", h.last.Add(pause).UTC().Format(time.RFC3339))
}

// caller chooses the session for the requests of one goroutine.
type caller struct {
	link *link
	// own is nil while the main session serves.
	own *session.Session
	// crowded says that another session was not to be had.
	crowded bool
	// last is the latest operation.
	last string
}

// sessionFor returns the session to send an operation on, or an error if it must
// wait. Notifications on a session that it opens go to notify.
func (c *caller) sessionFor(ctx context.Context, operation string, notify notifyFunc) (*session.Session, error) {
	l := c.link
	c.last = operation
	record, suspect := l.device.sessions.hangs.suspect(operation)
	if !suspect {
		c.close()
		return l.session, nil
	}
	if c.own != nil {
		return c.own, nil
	}
	if err := record.pausing(min(firstHangPause<<record.repeats, longestHangPause)); err != nil {
		return nil, err
	}
	if !c.crowded {
		var err error
		c.own, err = l.device.sessions.openAnother(ctx, l.monitor, notify)
		if err == nil {
			return c.own, nil
		}
		c.crowded = true
	}
	if err := record.pausing(sharedPause * l.device.config.Timeout << min(record.repeats, maxDoublings)); err != nil {
		return nil, err
	}
	return l.session, ctx.Err()
}

// call is session.Session.Call.
func (c *caller) call(ctx context.Context, operation string) ([]byte, error) {
	s, err := c.sessionFor(ctx, operation, func(body []byte, err error) { c.link.hear(body, err, false) })
	if err != nil {
		return nil, err
	}
	reply, err := s.Call(ctx, operation)
	if reply != nil {
		c.link.device.sessions.hangs.answered(operation)
	}
	return reply, err
}

func (c *caller) close() {
	if c.own != nil {
		c.own.Close()
		c.own = nil
	}
}
