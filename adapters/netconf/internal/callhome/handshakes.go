package callhome

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/internal/wake"
)

const (
	// maxHandshakes is for each listener. Further calls wait in the kernel's queue.
	maxHandshakes = 512
	// proofTimeout is how long a caller has to prove its key.
	proofTimeout = 10 * time.Second
	// While calls wait, one that has sent nothing for silentGrace gives up its place. One that
	// has spoken keeps it, or a large fleet of slow devices would crowd itself out for good.
	silentGrace = 3 * time.Second
	lookEvery   = 100 * time.Millisecond
)

var (
	errLate    = errors.New("the handshake has not ended in time")
	errCrowded = fmt.Errorf("the caller was silent, and all %d places for handshakes were taken", maxHandshakes)
)

// call is a connection during its handshake.
type call struct {
	net.Conn
	began         time.Time
	spoke, proved atomic.Bool
	abort         context.CancelCauseFunc
	deadline      *time.Timer

	// These are what the handshake has found out so far.
	caller                *Caller
	fingerprint, deviceID string
}

func (c *call) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.spoke.Store(true)
	}
	return n, err
}

func (c *call) host() string {
	host, _, _ := net.SplitHostPort(c.RemoteAddr().String())
	return host
}

// prove gives a device that has proved its key its own timeout for the login.
func (c *call) prove(caller *Caller) {
	c.caller = caller
	c.proved.Store(true)
	c.deadline.Reset(caller.Timeout)
}

func (c *call) overstays() bool { return !c.spoke.Load() && time.Since(c.began) > silentGrace }

// handshakes bounds those of one listener, in number and time.
type handshakes struct {
	finished wake.Signal

	mu sync.Mutex
	// calls has the oldest first.
	calls []*call
}

// admit waits for a place. The context that it returns bounds the handshake.
func (h *handshakes) admit(ctx context.Context, tcp net.Conn) (context.Context, *call) {
	for {
		finished := h.finished.Next()
		if h.makeRoom() {
			break
		}
		select {
		case <-finished:
		case <-time.After(lookEvery):
		}
	}
	ctx, abort := context.WithCancelCause(ctx)
	c := &call{Conn: tcp, began: time.Now(), abort: abort, deadline: time.AfterFunc(proofTimeout, func() { abort(errLate) })}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.calls = append(h.calls, c)
	return ctx, c
}

// makeRoom reports whether there is room, and else aborts a call that overstays.
func (h *handshakes) makeRoom() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.calls) < maxHandshakes {
		return true
	}
	if i := slices.IndexFunc(h.calls, (*call).overstays); i >= 0 {
		h.calls[i].abort(errCrowded)
	}
	return false
}

func (h *handshakes) finish(c *call) {
	c.deadline.Stop()
	c.abort(nil)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.calls = slices.DeleteFunc(h.calls, func(other *call) bool { return other == c })
	h.finished.Raise()
}
