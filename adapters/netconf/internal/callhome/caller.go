package callhome

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/login"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/tlslogin"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/wake"
)

var (
	errReplaced = errors.New("the device has called again")
	errHungUp   = errors.New("the gateway has closed the connection")
)

// connection is a call on which both sides are known.
type connection interface {
	// NETCONF returns the stream for one session.
	NETCONF(context.Context) (io.ReadWriteCloser, error)
	Ended() bool
	Close(cause error)
}

// Caller is one device that is expected to call. It has either SSH or TLS.
type Caller struct {
	Name string
	SSH  *login.Dialer
	// Hosts are the hosts and ports under which a known_hosts file may have it.
	Hosts []string
	TLS   *tlslogin.Dialer
	// Timeout bounds the login, once the device has proved its key.
	Timeout time.Duration

	changed wake.Signal

	mu       sync.Mutex
	expected bool
	// latest may have ended. taken is the one that sessions are opened on.
	latest, taken connection
	// failure is that of a login, until Take has reported it.
	failure error
	// refusal stands for every login before retryAt.
	refusal error
	retryAt time.Time
}

// Connected reports whether there is a connection that has not been seen to end.
func (c *Caller) Connected() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.connected()
}

func (c *Caller) connected() bool { return c.latest != nil && !c.latest.Ended() }

// Take waits for a call, and has Open use its connection until hangUp. It also
// returns when the device has called and the login has failed.
func (c *Caller) Take(ctx context.Context) (hangUp func(), err error) {
	for {
		changed := c.changed.Next()
		taken, err := c.tryTake()
		if err != nil {
			return nil, err
		}
		if taken != nil {
			return func() { taken.Close(errHungUp) }, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

func (c *Caller) tryTake() (connection, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	failure := c.failure
	c.failure = nil
	if !c.connected() {
		return nil, failure
	}
	c.taken = c.latest
	return c.taken, nil
}

// Open returns the stream for one more session.
func (c *Caller) Open(ctx context.Context) (io.ReadWriteCloser, error) {
	c.mu.Lock()
	taken := c.taken
	c.mu.Unlock()
	if taken == nil {
		return nil, errHungUp
	}
	return taken.NETCONF(ctx)
}

func (c *Caller) setExpected(expected bool) {
	c.mu.Lock()
	last := c.latest
	c.expected, c.latest = expected, nil
	c.mu.Unlock()
	if last != nil {
		last.Close(errHungUp)
	}
}

// replace takes over a connection, and closes the one before it.
func (c *Caller) replace(next connection) {
	c.mu.Lock()
	last := next
	if c.expected {
		last, c.latest, c.failure = c.latest, next, nil
	}
	c.mu.Unlock()
	c.changed.Raise()
	if last != nil {
		last.Close(errReplaced)
	}
}

// fail notes a login that has failed after the device proved its key.
func (c *Caller) fail(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.failure = err
	if errors.Is(err, login.ErrRefused) && time.Now().After(c.retryAt) {
		c.refusal, c.retryAt = err, time.Now().Add(login.RefusedPause)
	}
	c.changed.Raise()
}

// mayLogIn keeps a device that calls again and again from being locked by a wrong password.
func (c *Caller) mayLogIn() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Now().Before(c.retryAt) {
		return c.refusal
	}
	return nil
}

// tlsConnection has room for one session, since TLS has no channels.
type tlsConnection struct {
	stream io.ReadWriteCloser
	used   atomic.Bool
	cause  atomic.Pointer[error]
}

func (t *tlsConnection) NETCONF(context.Context) (io.ReadWriteCloser, error) {
	if t.used.Swap(true) {
		return nil, source.Errorf(source.Exhausted, "it needs another NETCONF session, and a call home over TLS has only one")
	}
	return tlsSession{t.stream, t}, nil
}

func (t *tlsConnection) Ended() bool { return t.cause.Load() != nil }

func (t *tlsConnection) Close(cause error) {
	t.cause.CompareAndSwap(nil, &cause)
	t.stream.Close()
}

// tlsSession says why the gateway has closed its connection.
type tlsSession struct {
	io.ReadWriteCloser
	of *tlsConnection
}

func (s tlsSession) Read(p []byte) (int, error) {
	n, err := s.ReadWriteCloser.Read(p)
	if cause := s.of.cause.Load(); err != nil && cause != nil {
		err = *cause
	}
	return n, err
}
