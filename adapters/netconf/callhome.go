package netconf

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/callhome"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/login"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/tlslogin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// firstCallWait is how long after the start requests wait for a device to call.
const firstCallWait = 2 * time.Second

var errNotCalled = errors.New("the device has not called home yet")

// CallHome answers devices that make the connection themselves (RFC 8071). It knows
// them by their host keys or certificates, and tells others nothing.
type CallHome struct{ server *callhome.Server }

// CallHomeOptions may all be left out.
type CallHomeOptions struct {
	Logger *slog.Logger
	// Refused counts a call that came to nothing. The transport is "ssh" or "tls".
	Refused func(transport, reason string)
}

// NewCallHome returns a CallHome that expects nobody yet.
func NewCallHome(o CallHomeOptions) *CallHome {
	if o.Refused == nil {
		o.Refused = func(string, string) {}
	}
	return &CallHome{callhome.NewServer(cmp.Or(o.Logger, slog.New(slog.DiscardHandler)), o.Refused)}
}

// ServeSSH answers calls over SSH, and Junos outbound-ssh, until l is closed.
func (h *CallHome) ServeSSH(l net.Listener) { h.server.ServeSSH(l) }

// ServeTLS answers calls over TLS until l is closed.
func (h *CallHome) ServeTLS(l net.Listener) { h.server.ServeTLS(l) }

// Expect accepts the calls of a device until forget is called, which also ends its connection.
func (h *CallHome) Expect(c *Caller) (forget func()) { return h.server.Expect(c.caller) }

// Caller is a device that calls home. It keeps the device's latest connection for
// the Device that has it in its Config, whether or not that runs yet.
type Caller struct {
	caller *callhome.Caller
	// device is the last that has taken a call.
	device atomic.Pointer[Device]
}

// NewCaller checks how to recognize the device and log in. Of c, it takes the
// fields for SSH or TLS, and Timeout. KnownHosts may have the device under its name or
// under Address. With TLS, ServerName is the name by default.
func NewCaller(name string, c Config) (*Caller, error) {
	if name == "" || c.Timeout < 0 {
		return nil, errors.New("a device that calls home needs a name, and a timeout that is not negative")
	}
	c.Timeout = cmp.Or(c.Timeout, defaultTimeout)
	caller := &callhome.Caller{Name: name, Timeout: c.Timeout}
	var err error
	if c.TLS != nil {
		c.Address = net.JoinHostPort(name, tlsPort)
		caller.TLS, err = tlslogin.NewForCaller(c.tlsLogin())
	} else {
		address := cmp.Or(c.Address, name)
		caller.Hosts = slices.Compact([]string{net.JoinHostPort(name, shellPort), withPort(address, shellPort), withPort(address, sshPort)})
		caller.SSH, err = login.New(c.sshLogin())
	}
	if err != nil {
		return nil, err
	}
	return &Caller{caller: caller}, nil
}

// Connected reports whether the device has called, and its connection has not been seen to end.
func (c *Caller) Connected() bool { return c.caller.Connected() }

// Ping returns nil if the device answers a request of the running Device.
func (c *Caller) Ping(ctx context.Context) error {
	d := c.device.Load()
	if d == nil {
		return errNotCalled
	}
	l, err := d.current(ctx)
	if err != nil {
		return err
	}
	_, err = l.session.Call(ctx, rpc.GetNothing)
	if _, refused := errors.AsType[*session.Error](err); refused {
		return nil
	}
	return err
}

// awaitCall returns at once for a device that is dialled. called is false if ctx has ended.
func (d *Device) awaitCall(ctx context.Context, m source.Monitor) (hangUp func(), called bool) {
	c := d.config.Caller
	if c == nil {
		return func() {}, true
	}
	// The monitor is not told, so that the target shows as still connecting.
	late := time.AfterFunc(firstCallWait, func() { d.failFirstAttempt(errNotCalled) })
	defer late.Stop()
	for {
		hangUp, err := c.caller.Take(ctx)
		switch {
		case err == nil:
			c.device.Store(d)
			return hangUp, true
		case ctx.Err() != nil:
			return nil, false
		}
		d.set(nil, err)
		m.Connection(err)
	}
}

func (d *Device) failFirstAttempt(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.triedOnce.Do(func() {
		d.err = err
		close(d.tried)
	})
}
