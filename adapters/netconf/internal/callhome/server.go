// Package callhome answers devices that make the connection themselves (RFC 8071).
// The device stays the SSH or TLS server, and is known only by the key that it proves.
package callhome

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"

	"golang.org/x/crypto/ssh"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/login"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/tlslogin"
	"github.com/yangbridge/yangbridge/internal/backoff"
)

// Server answers the calls on any number of listeners.
type Server struct {
	directory directory
	refusals  refusals
}

// NewServer takes the function that counts refused calls.
func NewServer(log *slog.Logger, count func(transport, reason string)) *Server {
	return &Server{refusals: refusals{log: log, count: count}}
}

// Expect accepts a device's calls until forget.
func (s *Server) Expect(c *Caller) (forget func()) {
	c.setExpected(true)
	s.directory.add(c)
	return sync.OnceFunc(func() {
		s.directory.remove(c)
		c.setExpected(false)
	})
}

// ServeSSH returns when l is closed.
func (s *Server) ServeSSH(l net.Listener) { s.serve(l, "ssh", s.answerSSH) }

// ServeTLS returns when l is closed.
func (s *Server) ServeTLS(l net.Listener) { s.serve(l, "tls", s.answerTLS) }

func (s *Server) serve(l net.Listener, transport string, answer func(context.Context, *call) (connection, error)) {
	ctx, cancel := context.WithCancel(context.Background())
	var calls sync.WaitGroup
	defer calls.Wait()
	defer cancel()
	var pending handshakes
	var retry backoff.Backoff
	for {
		tcp, err := l.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			// That is mostly a lack of file descriptors, which passes.
			s.refusals.note(transport, &call{}, fmt.Errorf("accepting: %w", err))
			retry.Wait(ctx, nil)
			continue
		}
		retry.Reset()
		handshake, c := pending.admit(ctx, tcp)
		calls.Go(func() {
			conn, err := answer(handshake, c)
			pending.finish(c)
			if err == nil {
				c.caller.replace(conn)
				return
			}
			if c.proved.Load() {
				c.caller.fail(err)
			}
			if ctx.Err() == nil {
				s.refusals.note(transport, c, err)
			}
			tcp.Close()
		})
	}
}

func (s *Server) answerSSH(ctx context.Context, c *call) (connection, error) {
	greeted := newPreamble(c)
	defer func() { c.deviceID = greeted.deviceID }()
	from := c.host()
	shared, err := login.Answer(ctx, greeted, s.directory.offer(from), func(key ssh.PublicKey) (*login.Dialer, error) {
		bare := login.BareKey(key)
		c.fingerprint = ssh.FingerprintSHA256(bare)
		caller, err := s.directory.byHostKey(key)
		if err != nil {
			s.directory.askForAnotherKey(from, bare.Type())
			return nil, err
		}
		c.prove(caller)
		return caller.SSH, caller.mayLogIn()
	})
	if errors.Is(err, login.ErrCallAgain) {
		s.directory.guessUsername(from, c.caller.SSH.Username())
	}
	if err != nil {
		return nil, err
	}
	return shared, nil
}

func (s *Server) answerTLS(ctx context.Context, c *call) (connection, error) {
	stream, err := tlslogin.Answer(ctx, c, func(leaf *x509.Certificate) (*tlslogin.Dialer, error) {
		shown := tlslogin.Shown(leaf)
		c.fingerprint = shown.Fingerprint()
		caller, err := s.directory.byCertificate(shown)
		if err != nil {
			return nil, err
		}
		// Anybody can show a certificate, so this is only a claim yet.
		c.caller = caller
		return caller.TLS, nil
	})
	if err != nil {
		return nil, err
	}
	return &tlsConnection{stream: stream}, nil
}
