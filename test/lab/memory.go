package lab

import (
	"errors"
	"io"
	"time"
)

// Message is a notification of a configured subscription, from a router in
// memory. It is never cut into segments.
type Message struct {
	Datagram
	Sent     time.Time
	Encoding Encoding
	Body     []byte
}

// StartInMemory starts a router that opens no socket, and so can run on the
// fake clock of testing/synctest. NETCONF is reached by [Router.Dial]. What would
// go out by UDP-notif, to whichever receiver, goes to deliver, which must
// neither block nor call the router's methods. The caller must Close the router.
func StartInMemory(cfg Config, deliver func(Message)) (*Router, error) {
	if deliver == nil {
		return nil, errors.New("lab: a router in memory needs a function to deliver its messages")
	}
	return start(cfg, deliver)
}

// Dial opens a NETCONF session in memory, with no SSH around it. The stream has
// no buffer, so the client must read the router's hello before or while it writes.
func (r *Router) Dial() (io.ReadWriteCloser, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.isDown() {
		return nil, errors.New("lab: the router is down")
	}
	return r.server.Pipe(), nil
}
