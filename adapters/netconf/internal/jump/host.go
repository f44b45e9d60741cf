// Package jump shares the connections to a jump host among the devices behind it.
package jump

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/login"
	"github.com/yangbridge/yangbridge/internal/wake"
)

const (
	// maxChannels keeps the process that serves a connection well within the usual 1,024 open files.
	maxChannels = 250
	// After a login has failed, its error stands for all devices for a pause that doubles.
	firstPause   = 250 * time.Millisecond
	longestPause = 10 * time.Second
)

// Host is one jump host. It logs in once at a time, so that a fleet which
// reconnects takes only one place of the server's MaxStartups.
type Host struct {
	Name, Address string
	Dialer        *login.Dialer
	Timeout       time.Duration
	// Via is the Host that Dialer goes through, or nil.
	Via *Host

	// loggedIn is raised when a login has ended, whichever way.
	loggedIn wake.Signal

	mu          sync.Mutex
	holders     int
	connections []*connection
	// abort is set while a login runs, and waits for it.
	abort   func()
	failure error
	pause   time.Duration
	retryAt time.Time
}

type connection struct {
	*login.Shared
	// Host.mu guards channels.
	channels int
}

// hopError does not wrap, so that a device's login takes no error of a jump host for its own.
type hopError string

func (e hopError) Error() string { return string(e) }

func (h *Host) errorf(format string, args ...any) error {
	return hopError(fmt.Sprintf("jump host %s (%s): ", h.Name, h.Address) + fmt.Sprintf(format, args...))
}

// Hold lets Dial be used until release. The last release closes the connections.
func (h *Host) Hold() (release func()) {
	releaseVia := func() {}
	if h.Via != nil {
		releaseVia = h.Via.Hold()
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.holders++
	return func() {
		h.release()
		releaseVia()
	}
}

func (h *Host) release() {
	h.mu.Lock()
	h.holders--
	if h.holders > 0 {
		h.mu.Unlock()
		return
	}
	connections, abort := h.connections, h.abort
	h.connections = nil
	h.mu.Unlock()
	if abort != nil {
		abort()
	}
	for _, c := range connections {
		c.Close(net.ErrClosed)
	}
}

// Dial is a login.Route.
func (h *Host) Dial(ctx context.Context, address string) (net.Conn, error) {
	c, err := h.reserve(ctx)
	if err != nil {
		return nil, err
	}
	free := sync.OnceFunc(func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		c.channels--
	})
	conn, err := c.Forward(ctx, address)
	if err == nil {
		return &forwarded{Conn: conn, host: h, over: c, free: free}, nil
	}
	free()
	refusal, refused := errors.AsType[*ssh.OpenChannelError](err)
	switch {
	case refused && refusal.Reason == ssh.Prohibited:
		return nil, h.errorf("it does not allow a connection to %s: see its AllowTcpForwarding and PermitOpen", address)
	case refused:
		return nil, h.errorf("it cannot reach %s: %.200q", address, refusal.Message)
	default:
		return nil, h.errorf("it cannot reach %s: %v", address, err)
	}
}

// reserve returns a connection, with one more channel counted.
func (h *Host) reserve(ctx context.Context) (*connection, error) {
	for {
		loggedIn := h.loggedIn.Next()
		if c, err := h.tryReserve(); c != nil || err != nil {
			return c, err
		}
		select {
		case <-loggedIn:
		case <-ctx.Done():
			return nil, h.errorf("logging in: %v", context.Cause(ctx))
		}
	}
}

// tryReserve returns neither a connection nor an error while a login runs.
func (h *Host) tryReserve() (*connection, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.connections = slices.DeleteFunc(h.connections, (*connection).Ended)
	for _, c := range h.connections {
		if c.channels < maxChannels {
			c.channels++
			return c, nil
		}
	}
	switch {
	case h.holders == 0:
		return nil, h.errorf("no device that uses it is running")
	case time.Now().Before(h.retryAt):
		return nil, h.failure
	case h.abort == nil:
		h.startLogin()
	}
	return nil, nil
}

// startLogin needs h.mu. The login does not end with the device that happened to ask first.
func (h *Host) startLogin() {
	ctx, cancel := context.WithTimeoutCause(context.Background(), h.Timeout, fmt.Errorf("no answer within the timeout of %s", h.Timeout))
	var running sync.WaitGroup
	h.abort = func() {
		cancel()
		running.Wait()
	}
	running.Go(func() {
		defer h.loggedIn.Raise()
		defer cancel()
		shared, err := h.Dialer.Connect(ctx)
		if kept := h.finishLogin(ctx, shared, err); !kept && err == nil {
			shared.Close(net.ErrClosed)
		}
	})
}

func (h *Host) finishLogin(ctx context.Context, shared *login.Shared, err error) (kept bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.abort = nil
	switch {
	case h.holders == 0 || errors.Is(ctx.Err(), context.Canceled):
		return false
	case err == nil:
		h.connections, h.pause = append(h.connections, &connection{Shared: shared}), 0
		return true
	case errors.Is(err, login.ErrRefused):
		h.pause = login.RefusedPause
	default:
		h.pause = min(max(2*h.pause, firstPause), longestPause)
	}
	h.failure, h.retryAt = h.errorf("%v", err), time.Now().Add(h.pause)
	if earlier, ok := errors.AsType[hopError](err); ok {
		h.failure = earlier
	}
	return false
}

// forwarded is a connection through the host.
type forwarded struct {
	net.Conn
	host *Host
	over *connection
	free func()
}

func (f *forwarded) Read(p []byte) (int, error) {
	n, err := f.Conn.Read(p)
	return n, f.blame(err)
}

func (f *forwarded) Write(p []byte) (int, error) {
	n, err := f.Conn.Write(p)
	return n, f.blame(err)
}

func (f *forwarded) blame(err error) error {
	if err != nil && f.over.Ended() {
		return f.host.errorf("the connection to it has ended")
	}
	return err
}

func (f *forwarded) Close() error {
	f.free()
	return f.Conn.Close()
}
