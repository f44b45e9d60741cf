// Package login logs in to an SSH server, whichever side has made the connection.
package login

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/ssh"
)

// ErrRefused marks credentials that the device turned down. Trying them again
// soon may lock the account.
var ErrRefused = errors.New("the login was refused")

// RefusedPause is how long to wait after ErrRefused.
const RefusedPause = time.Minute

// Config has the meaning of the same fields in netconf.Config.
type Config struct {
	Address, Username, Password         string
	KeyFile, KeyPassphrase, AgentSocket string
	KnownHosts, HostKey                 string
	LegacyAlgorithms                    []string
	Timeout                             time.Duration
	// Route is nil for plain TCP.
	Route Route
}

// Route makes a connection to a host and port.
type Route func(ctx context.Context, address string) (net.Conn, error)

// Dial uses plain TCP if r is nil.
func (r Route) Dial(ctx context.Context, address string) (net.Conn, error) {
	if r == nil {
		return new(net.Dialer).DialContext(ctx, "tcp", address)
	}
	return r(ctx, address)
}

// client is what ssh.NewClientConn returns.
type client struct {
	ssh.Conn
	channels <-chan ssh.NewChannel
	requests <-chan *ssh.Request
}

// Dialer logs in to one device. Files are read at each login, so that a key
// can be accepted or replaced without a restart.
type Dialer struct {
	config     Config
	algorithms ssh.Algorithms
	// keyType is that of the host key that was last accepted.
	keyType atomic.Pointer[string]
}

// New checks all that can be checked without the device.
func New(c Config) (*Dialer, error) {
	switch {
	case c.Username == "":
		return nil, errors.New("there is no username")
	case c.Password == "" && c.KeyFile == "" && c.AgentSocket == "":
		return nil, errors.New("there is no way to log in: set password, key-file or agent-socket")
	}
	if err := checkFingerprint(c.HostKey); err != nil {
		return nil, err
	}
	if _, err := c.fileSigners(); err != nil {
		return nil, err
	}
	algorithms, err := chooseAlgorithms(c.LegacyAlgorithms)
	return &Dialer{config: c, algorithms: algorithms}, err
}

// Dial returns the NETCONF subsystem of a connection of its own. The context bounds only the login.
func (d *Dialer) Dial(ctx context.Context) (io.ReadWriteCloser, error) {
	c, err := d.logIn(ctx)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { c.Close() })
	stream, err := openSubsystem(c, d.config.Timeout)
	if !stop() {
		if err == nil {
			stream.Close()
		}
		return nil, fmt.Errorf("starting the netconf subsystem: %w", context.Cause(ctx))
	}
	return stream, err
}

// Connect returns a connection for many channels. The context bounds only the login.
func (d *Dialer) Connect(ctx context.Context) (*Shared, error) {
	c, err := d.logIn(ctx)
	if err != nil {
		return nil, err
	}
	return share(c, d.config.Timeout), nil
}

func (d *Dialer) logIn(ctx context.Context) (*client, error) {
	hostKeys := d.algorithms.HostKeys
	if last := d.keyType.Load(); last != nil {
		hostKeys = slices.Concat(ofKeyType(hostKeys, *last, true), ofKeyType(hostKeys, *last, false))
	}
	c, first := d.dial(ctx, hostKeys)
	// A device has a key of each of several types, and the trusted one need not
	// be the one that it shows first. No secret is sent before a key is accepted.
	for err := first; err != nil; {
		refusal, ok := errors.AsType[*hostKeyError](err)
		if !ok || !refusal.tryOthers {
			if _, exhausted := errors.AsType[*algorithmError](err); exhausted {
				return nil, first
			}
			return nil, err
		}
		others := ofKeyType(hostKeys, refusal.keyType, false)
		if len(others) == 0 || len(others) == len(hostKeys) {
			return nil, first
		}
		hostKeys = others
		c, err = d.dial(ctx, hostKeys)
	}
	return c, nil
}

func (d *Dialer) dial(ctx context.Context, hostKeys []string) (*client, error) {
	methods, release, err := d.config.methods(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	tcp, err := d.config.Route.Dial(ctx, d.config.Address)
	if err != nil {
		return nil, err
	}
	return handshake(ctx, watch(tcp, d.config.Timeout), &ssh.ClientConfig{
		Config: ssh.Config{KeyExchanges: d.algorithms.KeyExchanges, Ciphers: d.algorithms.Ciphers, MACs: d.algorithms.MACs},
		User:   d.config.Username, AuthCallback: methods.next, HostKeyAlgorithms: hostKeys,
		HostKeyCallback: func(_ string, _ net.Addr, key ssh.PublicKey) error { return d.verify(d.config.Address, key) },
	})
}

// handshake closes tcp if it fails.
func handshake(ctx context.Context, tcp net.Conn, config *ssh.ClientConfig) (*client, error) {
	stop := context.AfterFunc(ctx, func() { tcp.Close() })
	conn, channels, requests, err := ssh.NewClientConn(tcp, "", config)
	// Answer also closes the connection when ctx ends, and may be first.
	if !stop() || err != nil && ctx.Err() != nil {
		return nil, fmt.Errorf("SSH handshake: %w", context.Cause(ctx))
	}
	if err == nil {
		return &client{conn, channels, requests}, nil
	}
	if refusal, ok := errors.AsType[*hostKeyError](err); ok {
		return nil, refusal
	}
	if mismatch, ok := errors.AsType[*ssh.AlgorithmNegotiationError](err); ok {
		return nil, &algorithmError{mismatch}
	}
	// The library has no type for this error.
	if _, detail, ok := strings.Cut(err.Error(), "unable to authenticate, "); ok {
		return nil, fmt.Errorf("%w for user %q: %s", ErrRefused, config.User, detail)
	}
	return nil, err
}
