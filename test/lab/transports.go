package lab

import (
	"crypto/tls"
	"net"

	"github.com/yangbridge/yangbridge/test/lab/internal/ncssh"
)

// ServeSSH is the router's SSH server on a connection of the caller's, which it takes
// over. On one that was dialled, that is call home (RFC 8071). done is closed when
// the connection has ended. A router that is down, or in memory, closes it at once.
func (r *Router) ServeSSH(conn net.Conn) (done <-chan struct{}) {
	return r.serveOn(conn, func(s *ncssh.Server) <-chan struct{} { return s.ServeSSH(conn) })
}

// ServeTLS is ServeSSH for NETCONF over TLS (RFC 7589). config decides which clients get in.
func (r *Router) ServeTLS(conn net.Conn, config *tls.Config) (done <-chan struct{}) {
	return r.serveOn(conn, func(s *ncssh.Server) <-chan struct{} { return s.ServeTLS(conn, config) })
}

func (r *Router) serveOn(conn net.Conn, serve func(*ncssh.Server) <-chan struct{}) <-chan struct{} {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.isDown() && r.udp.deliver == nil {
		return serve(r.server)
	}
	conn.Close()
	done := make(chan struct{})
	close(done)
	return done
}
