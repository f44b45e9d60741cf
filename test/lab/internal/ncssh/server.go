package ncssh

import (
	"bufio"
	"context"
	"net"
	"sync"

	"golang.org/x/crypto/ssh"
)

// Server accepts SSH connections until it is closed.
type Server struct {
	listener net.Listener // nil if there are only pipes
	config   *ssh.ServerConfig
	handle   func(*Conn)
	ctx      context.Context
	cancel   context.CancelFunc
	wg       sync.WaitGroup
}

// New returns a server that is reached only by Pipe.
func New(handle func(*Conn)) *Server {
	s := &Server{handle: handle}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	return s
}

// Listen starts a server that calls handle for each netconf subsystem, on a
// goroutine of its own. The channel closes when handle returns.
func Listen(addr string, config *ssh.ServerConfig, handle func(*Conn)) (*Server, error) {
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	s := New(handle)
	s.listener, s.config = listener, config
	s.wg.Go(func() {
		for {
			tcp, err := listener.Accept()
			if err != nil {
				return
			}
			s.wg.Go(func() { s.serve(s.ctx, tcp) })
		}
	})
	return s, nil
}

// Addr returns the address that the server listens on.
func (s *Server) Addr() string { return s.listener.Addr().String() }

// Close cuts every connection and waits for the handlers.
func (s *Server) Close() {
	if s.listener != nil {
		s.listener.Close()
	}
	s.cancel()
	s.wg.Wait()
}

func (s *Server) serve(ctx context.Context, tcp net.Conn) {
	ctx, cut := context.WithCancel(ctx)
	defer cut()
	s.wg.Go(func() {
		<-ctx.Done()
		tcp.Close()
	})
	conn, channels, requests, err := ssh.NewServerConn(tcp, s.config)
	if err != nil {
		return
	}
	s.wg.Go(func() { ssh.DiscardRequests(requests) })
	for offer := range channels {
		// An error from Reject or Accept means that the connection is gone, which ends the loop.
		if offer.ChannelType() != "session" {
			_ = offer.Reject(ssh.UnknownChannelType, "only the netconf subsystem is served")
		} else if channel, requests, err := offer.Accept(); err == nil {
			s.wg.Go(func() { s.serveChannel(conn, channel, requests) })
		}
	}
}

func (s *Server) serveChannel(conn ssh.Conn, channel ssh.Channel, requests <-chan *ssh.Request) {
	closed := make(chan struct{})
	defer close(closed)
	started := false
	for request := range requests {
		var subsystem struct{ Name string }
		ok := !started && request.Type == "subsystem" &&
			ssh.Unmarshal(request.Payload, &subsystem) == nil && subsystem.Name == "netconf"
		if request.Reply(ok, nil) != nil || !ok {
			continue
		}
		started = true
		c := &Conn{Closed: closed, conn: conn, channel: channel, in: bufio.NewReader(channel)}
		s.wg.Go(func() {
			defer c.Close()
			s.handle(c)
		})
	}
}
