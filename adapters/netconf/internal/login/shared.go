package login

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"
)

// probeTimeout is how long the end of a channel may be held back, for the sake of a better error.
const probeTimeout = 2 * time.Second

// Shared is an SSH connection whose channels come and go.
type Shared struct {
	client *client
	// ended has the cause of the connection's end.
	ended context.Context
	end   context.CancelCauseFunc
	// closed ends only by Close. Until then, what has arrived can still be read.
	closed     context.Context
	markClosed context.CancelFunc
	// mu keeps a task from starting while Close waits for them.
	mu    sync.Mutex
	tasks sync.WaitGroup
}

func share(c *client, keepalive time.Duration) *Shared {
	s := &Shared{client: c}
	s.ended, s.end = context.WithCancelCause(context.Background())
	s.closed, s.markClosed = context.WithCancel(context.Background())
	s.tasks.Go(func() {
		c.serve(nil, keepalive)
		s.end(whyEnded(c))
	})
	return s
}

// Ended reports whether the connection has.
func (s *Shared) Ended() bool { return s.ended.Err() != nil }

// Close ends the connection. Reads of its channels fail with the cause.
func (s *Shared) Close(cause error) {
	s.mu.Lock()
	s.end(cause)
	s.mu.Unlock()
	s.client.Close()
	s.markClosed()
	s.tasks.Wait()
}

// NETCONF opens the subsystem on a channel.
func (s *Shared) NETCONF(ctx context.Context) (io.ReadWriteCloser, error) {
	conn, err := s.open(ctx, "session", nil, requestNETCONF)
	if err != nil {
		return nil, fmt.Errorf("starting the netconf subsystem: %w", err)
	}
	return conn, nil
}

// Forward has the server connect to a host and port (RFC 4254, section 7.2).
func (s *Shared) Forward(ctx context.Context, address string) (net.Conn, error) {
	host, service, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	port, err := strconv.ParseUint(service, 10, 16)
	if err != nil {
		return nil, fmt.Errorf("%q is not the number of a port", service)
	}
	request := struct {
		Host       string
		Port       uint32
		Origin     string
		OriginPort uint32
	}{Host: host, Port: uint32(port), Origin: "0.0.0.0"}
	return s.open(ctx, "direct-tcpip", ssh.Marshal(request), func(ssh.Channel) error { return nil })
}

// open puts a pipe in front of the channel. The library's own has no deadlines,
// and neither its opening nor a Read can be given up while the server is silent.
func (s *Shared) open(ctx context.Context, kind string, data []byte, prepare func(ssh.Channel) error) (net.Conn, error) {
	near, far := net.Pipe()
	closed, markClosed := context.WithCancel(s.closed)
	conn := &channelConn{Conn: near, ended: s.ended, markClosed: markClosed}
	opened := make(chan error, 1)
	started := s.start(func() {
		channel, requests, err := s.client.OpenChannel(kind, data)
		if err != nil {
			opened <- err
			return
		}
		var tasks sync.WaitGroup
		defer tasks.Wait()
		tasks.Go(func() { ssh.DiscardRequests(requests) })
		context.AfterFunc(closed, func() {
			far.Close()
			channel.Close()
		})
		err = prepare(channel)
		opened <- err
		if err == nil {
			tasks.Go(func() { relay(channel, far) })
			relay(far, channel)
			s.learnWhetherEnded(closed)
			// What was read has been taken, since a pipe has no buffer.
			far.Close()
		}
	})
	if !started {
		opened <- context.Cause(s.ended)
	}
	var err error
	select {
	case err = <-opened:
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

// learnWhetherEnded tells the end of one channel from that of the connection. The
// library ends the channels first, and says only afterwards that the connection has failed.
func (s *Shared) learnWhetherEnded(ctx context.Context) {
	if ctx.Err() != nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	s.start(func() {
		if s.client.ping() == nil {
			cancel()
		}
	})
	select {
	case <-s.ended.Done():
	case <-ctx.Done():
	}
}

func (s *Shared) start(task func()) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.Ended() {
		return false
	}
	s.tasks.Go(task)
	return true
}

// relay has no error to return, since the one who reads the pipe meets it too.
func relay(to io.Writer, from io.Reader) {
	_, _ = io.CopyBuffer(to, from, make([]byte, 8<<10))
}

// channelConn is the near end of a channel's pipe.
type channelConn struct {
	net.Conn
	ended      context.Context
	markClosed context.CancelFunc
}

func (c *channelConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if errors.Is(err, io.EOF) && c.ended.Err() != nil {
		err = context.Cause(c.ended)
	}
	return n, err
}

func (c *channelConn) Close() error {
	c.markClosed()
	return c.Conn.Close()
}
