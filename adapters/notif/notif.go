// Package notif is the seam between a transport that receives notifications,
// such as UDP-notif, and the source that makes sense of them.
package notif

import (
	"net/netip"
	"time"
)

// Encoding is how a notification is written. The numbers are UDP-notif's.
type Encoding uint8

// The encodings.
const (
	JSON Encoding = 1
	XML  Encoding = 2
	CBOR Encoding = 3
)

// Message is one whole notification.
type Message struct {
	From netip.AddrPort
	// Publisher tells the line cards of a device apart, where the transport does.
	Publisher uint32
	// ID is the Message ID of UDP-notif, if HasID is set.
	ID       uint32
	HasID    bool
	Encoding Encoding
	Arrival  time.Time
	Body     []byte
}

// Handler takes the messages of one device. Its methods must not block.
type Handler interface {
	// Receive must not keep m.Body. It returns false if it had no room; a
	// transport that cannot have the message sent again then calls Lost.
	Receive(m Message) bool
	// Lost reports a message, or a datagram, that will never be whole.
	Lost(reason string)
}

// Overrun is the reason for Lost when the receiver missed datagrams and cannot
// tell whose. The receiver counts them, so a Handler does not.
const Overrun = "receiver-overrun"

// Receiver hands each message to the Handler for the address that sent it.
type Receiver interface {
	// Handle fails if the address has a Handler already.
	Handle(from netip.Addr, h Handler) (remove func(), err error)
}
