package gnmitest

import (
	"net"
	"sync"
	"testing"
	"time"
)

// Call makes one connection, as a device that calls home does. It lasts at most as long as the test.
func Call(t testing.TB, address string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	Must(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

// KeepCalling calls again whenever a connection has ended, until the test does.
// serve is like lab.Router.ServeSSH.
func KeepCalling(t testing.TB, address string, serve func(net.Conn) <-chan struct{}) {
	var calling sync.WaitGroup
	t.Cleanup(calling.Wait)
	ctx := t.Context()
	calling.Go(func() {
		for ctx.Err() == nil {
			if conn, err := new(net.Dialer).DialContext(ctx, "tcp", address); err == nil {
				select {
				case <-serve(conn):
				case <-ctx.Done():
				}
				conn.Close()
			}
			select {
			case <-time.After(100 * time.Millisecond):
			case <-ctx.Done():
			}
		}
	})
}

// ServeEach accepts connections on loopback until the test ends, and returns the
// address. serve must not block.
func ServeEach(t testing.TB, serve func(net.Conn)) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	var accepting sync.WaitGroup
	t.Cleanup(func() {
		listener.Close()
		accepting.Wait()
	})
	accepting.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			serve(conn)
		}
	})
	return listener.Addr().String()
}
