package callhome

import (
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/login"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/tlslogin"
)

// In each period, the log gets so many lines for each reason, and one for each caller.
const (
	logPeriod = time.Minute
	logLines  = 10
)

// refusals counts every call that came to nothing, and logs some.
type refusals struct {
	log   *slog.Logger
	count func(transport, reason string)

	mu    sync.Mutex
	since time.Time
	// logged has the callers of this period, by reason.
	logged   map[string]map[string]bool
	unlogged int
}

func reasonOf(c *call, err error) string {
	switch {
	case errors.Is(err, errUnknown), errors.Is(err, tlslogin.ErrUntrusted):
		return "unknown-caller"
	case errors.Is(err, errAmbiguous):
		return "ambiguous-caller"
	case errors.Is(err, errLate):
		return "timeout"
	case errors.Is(err, errCrowded):
		return "too-many-handshakes"
	case errors.Is(err, login.ErrRefused), c.proved.Load():
		return "login-failed"
	default:
		return "handshake-failed"
	}
}

func (r *refusals) note(transport string, c *call, err error) {
	reason := reasonOf(c, err)
	r.count(transport, reason)
	attrs := []any{"transport", transport, "reason", reason}
	who := c.fingerprint
	if c.Conn != nil {
		attrs = append(attrs, "from", c.RemoteAddr().String())
		if who == "" {
			who = c.host()
		}
	}
	unlogged, due := r.isDue(reason, who)
	if !due {
		return
	}
	if c.caller != nil {
		attrs = append(attrs, "target", c.caller.Name)
	}
	if c.fingerprint != "" {
		attrs = append(attrs, "fingerprint", c.fingerprint)
	}
	if c.deviceID != "" {
		attrs = append(attrs, "device-id", c.deviceID)
	}
	r.log.Warn("refused a call home", append(attrs, "error", err, "not-logged", unlogged)...)
}

// isDue also returns the number of refusals since the last line.
func (r *refusals) isDue(reason, who string) (unlogged int, due bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.since) > logPeriod {
		r.since, r.logged = time.Now(), map[string]map[string]bool{}
	}
	if r.logged[reason] == nil {
		r.logged[reason] = map[string]bool{}
	}
	if r.logged[reason][who] || len(r.logged[reason]) >= logLines {
		r.unlogged++
		return 0, false
	}
	r.logged[reason][who] = true
	unlogged, r.unlogged = r.unlogged, 0
	return unlogged, true
}
