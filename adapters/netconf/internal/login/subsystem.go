package login

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/ssh"
)

var errSilent = errors.New("the device does not answer keepalives")

// whyEnded waits for the end of a connection. It returns io.EOF if either side has just closed it.
func whyEnded(conn ssh.Conn) error {
	err := conn.Wait()
	_, reset := errors.AsType[*net.OpError](err)
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return errSilent
	case err == nil, reset, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.ErrClosedPipe), errors.Is(err, net.ErrClosed):
		return io.EOF
	case strings.HasPrefix(err.Error(), "ssh: disconnect"):
		// The library does not export the type of the server's farewell.
		return io.EOF
	default:
		return fmt.Errorf("SSH: %w", err)
	}
}

// watchedConn fails when the peer stays silent, which keepalives prevent.
type watchedConn struct {
	net.Conn
	// timeout is a time.Duration. That of a caller is known only during the handshake.
	timeout atomic.Int64
}

func watch(conn net.Conn, timeout time.Duration) *watchedConn {
	c := &watchedConn{Conn: conn}
	c.timeout.Store(int64(timeout))
	return c
}

func (c *watchedConn) Read(p []byte) (int, error) {
	// On a connection that is closed, Read has the better error.
	_ = c.SetReadDeadline(time.Now().Add(2 * time.Duration(c.timeout.Load())))
	return c.Conn.Read(p)
}

// subsystem is the one channel of a connection. It does without ssh.Client and
// ssh.Session, which would double the goroutines of a device.
type subsystem struct {
	conn    ssh.Conn
	channel ssh.Channel
	serving sync.WaitGroup
}

func openSubsystem(c *client, keepalive time.Duration) (io.ReadWriteCloser, error) {
	channel, requests, err := c.OpenChannel("session", nil)
	s := &subsystem{conn: c, channel: channel}
	s.serving.Go(func() { c.serve(requests, keepalive) })
	if err == nil {
		err = requestNETCONF(channel)
	}
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("starting the netconf subsystem: %w", err)
	}
	return s, nil
}

func requestNETCONF(channel ssh.Channel) error {
	ok, err := channel.SendRequest("subsystem", true, ssh.Marshal(struct{ Name string }{"netconf"}))
	if err == nil && !ok {
		return errors.New("the device refuses it: is NETCONF enabled on this port?")
	}
	return err
}

// serve declines all that the server asks for, and sends keepalives, until the
// connection ends. A failure here also fails Read, which reports it.
func (c *client) serve(local <-chan *ssh.Request, keepalive time.Duration) {
	channels, global := c.channels, c.requests
	ticker := time.NewTicker(keepalive)
	defer ticker.Stop()
	decline := func(r *ssh.Request, from *<-chan *ssh.Request) {
		if r == nil {
			*from = nil
		} else {
			_ = r.Reply(false, nil)
		}
	}
	for channels != nil || global != nil || local != nil {
		select {
		case offer, open := <-channels:
			if !open {
				channels = nil
			} else {
				_ = offer.Reject(ssh.Prohibited, "")
			}
		case r := <-global:
			decline(r, &global)
		case r := <-local:
			decline(r, &local)
		case <-ticker.C:
			_ = c.ping()
		}
	}
}

// ping waits for the server's answer, which is as good if it is a refusal.
func (c *client) ping() error {
	_, _, err := c.SendRequest("keepalive@openssh.com", true, nil)
	return err
}

func (s *subsystem) Read(p []byte) (int, error) {
	n, err := s.channel.Read(p)
	return n, s.explain(err)
}

func (s *subsystem) Write(p []byte) (int, error) {
	n, err := s.channel.Write(p)
	return n, s.explain(err)
}

// explain is needed since the channel hides why the connection ended.
func (s *subsystem) explain(err error) error {
	if !errors.Is(err, io.EOF) {
		return err
	}
	s.conn.Close()
	return whyEnded(s.conn)
}

func (s *subsystem) Close() error {
	err := s.conn.Close()
	s.serving.Wait()
	return err
}
