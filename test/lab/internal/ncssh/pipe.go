package ncssh

import (
	"bufio"
	"context"
	"io"
	"net"
)

// pipe is one end of a net.Pipe, whose closing is also noticed by one who does not read.
type pipe struct {
	net.Conn
	cut context.CancelFunc
}

func (p pipe) Close() error {
	p.cut()
	return p.Conn.Close()
}

// Pipe starts a netconf subsystem in memory, with no SSH around it, and returns
// the client's end. It must not be called during or after Close.
func (s *Server) Pipe() io.ReadWriteCloser {
	client, server := net.Pipe()
	ctx, cut := context.WithCancel(s.ctx)
	s.wg.Go(func() {
		<-ctx.Done()
		server.Close()
	})
	end := pipe{server, cut}
	s.wg.Go(func() {
		defer cut()
		s.handle(&Conn{Closed: ctx.Done(), conn: end, channel: end, in: bufio.NewReader(server)})
	})
	return pipe{client, cut}
}
