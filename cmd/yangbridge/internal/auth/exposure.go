package auth

import (
	"fmt"
	"net"
)

// CheckExposure refuses to serve other hosts with no client authentication,
// unless allowed. It takes the bound address, which a host name cannot disguise.
func (g *Guard) CheckExposure(listener net.Addr, allowed bool) error {
	tcp, isTCP := listener.(*net.TCPAddr)
	if !isTCP || tcp.IP.IsLoopback() || g.clientCA || g.HasUsers() {
		return nil
	}
	if !allowed {
		return fmt.Errorf("anyone who reaches %s could read every target; add users or tls client-ca, listen on loopback, or set allow-unauthenticated-remote-clients: true", listener)
	}
	g.log.Warn("anyone who reaches the gateway can read every target", "listen", listener.String())
	return nil
}

// HasUsers reports whether a client must be one of the configuration's users.
func (g *Guard) HasUsers() bool { return g.users.Load().accounts != nil }
