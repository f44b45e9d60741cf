package daemon

import (
	"sync"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
)

// gRPC allocates for each message of up to 1 KiB, which is most responses. With a
// heap of gigabytes, collecting them costs more than encoding them.
const (
	maxPooled = 1 << 10
	// minPooled bounds the memory that is wasted in the queue of a stalled client.
	minPooled = maxPooled / 4
)

// codec is gRPC's own, but copies small responses that are already encoded into pooled buffers.
type codec struct {
	encoding.CodecV2
	pool *responsePool
}

func newCodec() codec { return codec{encoding.GetCodecV2(proto.Name), new(responsePool)} }

func (c codec) Marshal(message any) (mem.BufferSlice, error) {
	response, ok := message.(*gnmi.SubscribeResponse)
	if !ok || response.GetResponse() != nil || response.GetExtension() != nil {
		return c.CodecV2.Marshal(message)
	}
	encoded := response.ProtoReflect().GetUnknown()
	if len(encoded) < minPooled || len(encoded) > maxPooled {
		return c.CodecV2.Marshal(message)
	}
	buffer := c.pool.Get(len(encoded))
	copy(*buffer, encoded)
	return mem.BufferSlice{mem.NewBuffer(buffer, c.pool)}, nil
}

// responsePool is a mem.BufferPool whose buffers are just large enough for gRPC to return them.
type responsePool struct{ buffers sync.Pool }

func (p *responsePool) Get(length int) *[]byte {
	buffer, ok := p.buffers.Get().(*[]byte)
	if !ok {
		buffer = new(make([]byte, maxPooled+1))
	}
	*buffer = (*buffer)[:length]
	return buffer
}

func (p *responsePool) Put(buffer *[]byte) { p.buffers.Put(buffer) }
