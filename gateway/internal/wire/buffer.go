package wire

import (
	"math/bits"
	"sync"
	"sync/atomic"
)

// Buffers come in powers of two. Larger ones are rare enough to be left to the collector.
const smallestClass, largestClass = 9, 26

var pools [largestClass + 1]sync.Pool

// buffer is the memory of a run of responses. Reusing it spares the collector
// about a hundred bytes for every leaf.
type buffer struct {
	data []byte
	ends []int
	// users may stay above zero for good, which only leaves the buffer to the collector.
	users atomic.Int32
}

func newBuffer(size int) *buffer {
	class := max(bits.Len(uint(size)), smallestClass)
	var b *buffer
	if class <= largestClass {
		b, _ = pools[class].Get().(*buffer)
	}
	if b == nil {
		b = &buffer{data: make([]byte, 0, 1<<class)}
	}
	b.users.Store(1)
	return b
}

func (b *buffer) release() {
	left := b.users.Add(-1)
	if left != 0 {
		return
	}
	if class := bits.Len(uint(cap(b.data))) - 1; class <= largestClass {
		b.data, b.ends = b.data[:0], b.ends[:0]
		pools[class].Put(b)
	}
}
