package ncssh

import (
	"bufio"
	"context"
	"crypto/tls"
	"net"
)

// ServeSSH is the server on a connection that it has not accepted. done is closed
// when that has ended. It must not be called during or after Close.
func (s *Server) ServeSSH(tcp net.Conn) (done <-chan struct{}) {
	return s.start(func() { s.serve(s.ctx, tcp) })
}

// ServeTLS is ServeSSH for NETCONF over TLS (RFC 7589).
func (s *Server) ServeTLS(tcp net.Conn, config *tls.Config) (done <-chan struct{}) {
	return s.start(func() {
		ctx, cut := context.WithCancel(s.ctx)
		defer cut()
		s.wg.Go(func() {
			<-ctx.Done()
			tcp.Close()
		})
		conn := tls.Server(pipe{tcp, cut}, config)
		if conn.HandshakeContext(ctx) == nil {
			s.handle(&Conn{Closed: ctx.Done(), conn: conn.NetConn(), channel: conn, in: bufio.NewReader(conn)})
		}
	})
}

func (s *Server) start(serve func()) <-chan struct{} {
	done := make(chan struct{})
	s.wg.Go(func() {
		defer close(done)
		serve()
	})
	return done
}
