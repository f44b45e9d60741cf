package gateway

import (
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/internal/wire"
)

// ResponseForm is what interceptors and wrapping services see of the responses
// of Subscribe. Clients get the same from each.
type ResponseForm uint8

const (
	// EncodedResponses hold their content as unknown fields, so their own fields
	// read as unset. They may be kept, and marshal like any other message.
	EncodedResponses ResponseForm = iota
	// DecodedResponses are ordinary messages, which may be read, changed and kept.
	// Each is decoded and encoded again for each client.
	DecodedResponses
	// BorrowedResponses are encoded, and reused once Send has returned. They spare
	// a copy on a gRPC server where nothing keeps messages.
	BorrowedResponses
)

// maker returns what turns the encoded responses of one RPC into messages.
func (f ResponseForm) maker() func(data []byte) (*gnmi.SubscribeResponse, error) {
	switch f {
	case DecodedResponses:
		return wire.Parse
	case BorrowedResponses:
		response := new(gnmi.SubscribeResponse)
		return func(data []byte) (*gnmi.SubscribeResponse, error) { return wire.Opaque(response, data), nil }
	default:
		return new(copier).copy
	}
}

// A copier allocates for many responses at once. It starts small, since most
// RPCs of a collector are idle most of the time.
type copier struct {
	messages []gnmi.SubscribeResponse
	bytes    []byte
	// made is how many messages the last allocation had.
	made int
}

const (
	mostMessagesAtOnce = 64
	mostBytesAtOnce    = 32 << 10
)

func (c *copier) copy(data []byte) (*gnmi.SubscribeResponse, error) {
	if len(c.messages) == 0 {
		c.made = min(2*c.made+1, mostMessagesAtOnce)
		c.messages = make([]gnmi.SubscribeResponse, c.made)
	}
	response := &c.messages[0]
	c.messages = c.messages[1:]
	if len(data) > mostBytesAtOnce/4 {
		return wire.Opaque(response, slices.Clone(data)), nil
	}
	if len(data) > len(c.bytes) {
		c.bytes = make([]byte, min(c.made*len(data), mostBytesAtOnce))
	}
	n := copy(c.bytes, data)
	kept := c.bytes[:n:n]
	c.bytes = c.bytes[n:]
	return wire.Opaque(response, kept), nil
}
