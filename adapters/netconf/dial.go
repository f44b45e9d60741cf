package netconf

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/framing"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/login"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/tlslogin"
)

// The default ports: of NETCONF over each transport, and of SSH itself.
const (
	sshPort   = "830"
	tlsPort   = "6513"
	shellPort = "22"
)

var errNoAddress = errors.New("there is no address")

// dialFunc makes the transport for one session.
type dialFunc func(context.Context) (session.Transport, error)

func (c *Config) dialer() (dialFunc, error) {
	custom := c.Dial
	switch {
	case custom != nil && (c.Caller != nil || c.Via != nil || c.TLS != nil):
		return nil, errors.New("a Dial function rules out TLS, Via and Caller")
	case custom != nil:
		return func(ctx context.Context) (session.Transport, error) { return custom(ctx) }, nil
	case c.Caller != nil && c.Via != nil:
		return nil, errors.New("a device that calls home is not reached through a jump host")
	case c.Caller != nil:
		return framed(c.Caller.caller.Open), nil
	case c.Address == "":
		return nil, errNoAddress
	case c.TLS != nil:
		overTLS, err := tlslogin.New(c.tlsLogin())
		return framed(overTLS.Dial), err
	default:
		overSSH, err := login.New(c.sshLogin())
		return framed(overSSH.Dial), err
	}
}

func framed(open func(context.Context) (io.ReadWriteCloser, error)) dialFunc {
	return func(ctx context.Context) (session.Transport, error) {
		stream, err := open(ctx)
		if err != nil {
			return nil, err
		}
		return framing.NewStream(stream), nil
	}
}

func (c *Config) sshLogin() login.Config {
	return login.Config{
		Address: c.Address, Username: c.Username, Password: c.Password, KeyFile: c.KeyFile, KeyPassphrase: c.KeyPassphrase,
		AgentSocket: c.AgentSocket, KnownHosts: c.KnownHosts, HostKey: c.HostKey, LegacyAlgorithms: c.LegacyAlgorithms, Timeout: c.Timeout,
		Route: c.route(),
	}
}

func (c *Config) tlsLogin() tlslogin.Config {
	return tlslogin.Config{Address: c.Address, TLS: c.TLS, Fingerprint: c.HostKey, Dial: c.route().Dial}
}

func (c *Config) route() login.Route {
	if c.Via == nil {
		return nil
	}
	return c.Via.host.Dial
}

// withPort adds a port to an address that has none.
func withPort(address, port string) string {
	if _, _, err := net.SplitHostPort(address); err == nil || address == "" {
		return address
	}
	return net.JoinHostPort(strings.Trim(address, "[]"), port)
}
