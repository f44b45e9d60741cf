package framing

import (
	"slices"
	"sync"
)

// minRecycled is the size from which a message is worth a buffer of the pool.
const minRecycled = 8 << 10

// buffers is shared, since most devices are silent most of the time.
var buffers sync.Pool

// Recycle lets a later message of any Reader take the memory of one that is no longer used.
func Recycle(message []byte) {
	if minRecycled <= cap(message) && cap(message) <= 2*maxGuess {
		buffers.Put(&message)
	}
}

// grow is slices.Grow, with a recycled buffer if one is large enough.
func grow(message []byte, n int) []byte {
	size := len(message) + n
	if size <= cap(message) || size < minRecycled {
		return slices.Grow(message, n)
	}
	if buffer, ok := buffers.Get().(*[]byte); ok && cap(*buffer) >= size {
		return append((*buffer)[:0], message...)
	}
	return slices.Grow(message, n)
}
