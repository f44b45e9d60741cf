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
		return func(data []byte) (*gnmi.SubscribeResponse, error) {
			return wire.Opaque(new(gnmi.SubscribeResponse), slices.Clone(data)), nil
		}
	}
}
