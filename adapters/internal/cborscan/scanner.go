// Package cborscan walks the CBOR of RFC 9254 in place. It reads maps, arrays and the
// usual scalars itself, and rewrites any other item as JSON, so that one decoder holds
// the quirks of both. A CBOR library would build maps, which is slow and loses order
// and repeated members.
package cborscan

import (
	"errors"
	"fmt"

	"github.com/go-faster/jx"

	"github.com/yangbridge/yangbridge/adapters/internal/swar"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
)

const maxDepth = xmlscan.MaxDepth

// ErrSID refuses CBOR whose keys are YANG SIDs.
var ErrSID = errors.New("the CBOR has numeric keys (SIDs), which are not supported: have the device send names")

var errTooDeep = fmt.Errorf("the CBOR nests deeper than the limit of %d", maxDepth)

// Scanner is a place in a document. The first error stops the walk, and Err returns it.
type Scanner struct {
	in    []byte
	depth int
	err   error
	// out holds what has been rewritten as JSON.
	out    jx.Writer
	toUTF8 func([]byte) []byte
}

// Reset starts on a new document. toUTF8 is given the JSON that is not all ASCII.
func (s *Scanner) Reset(doc []byte, toUTF8 func([]byte) []byte) {
	*s = Scanner{in: doc, out: jx.Writer{Buf: s.out.Buf[:0]}, toUTF8: toUTF8}
}

// Err returns the first error.
func (s *Scanner) Err() error { return s.err }

// End is Err, but also refuses anything that is left.
func (s *Scanner) End() error {
	if len(s.in) > 0 {
		s.fail(fmt.Errorf("%d bytes follow the CBOR item", len(s.in)))
	}
	return s.err
}

// Collection is a map or an array that has been entered.
type Collection struct {
	// left counts the elements, unless a break ends them.
	left       uint64
	indefinite bool
}

// Map enters the next item if that is a map.
func (s *Scanner) Map() (Collection, bool) { return s.enter(cborMap) }

// Array enters the next item if that is an array.
func (s *Scanner) Array() (Collection, bool) { return s.enter(cborArray) }

// enter leaves what is too deep to JSON, which refuses it.
func (s *Scanner) enter(major byte) (Collection, bool) {
	if len(s.in) == 0 || s.in[0]>>5 != major || s.depth >= maxDepth {
		return Collection{}, false
	}
	s.depth++
	h := s.head()
	return Collection{left: h.n, indefinite: h.info == cborIndefinite}, true
}

// More comes before each element, and leaves the collection if there is none.
func (s *Scanner) More(c *Collection) bool {
	if len(s.in) > 0 && c.indefinite && s.in[0] != cborBreak {
		return true
	}
	return s.moreOrLeave(c)
}

func (s *Scanner) moreOrLeave(c *Collection) bool {
	switch {
	case !c.indefinite && c.left > 0 && len(s.in) > 0:
		c.left--
		return true
	case c.indefinite, c.left > 0:
		s.take(1) // The break, or else the document is cut short.
	}
	s.depth--
	return false
}

// Key passes the name of a member. It also returns it as it is written.
func (s *Scanner) Key() (key, written []byte) {
	from := s.in
	key, ok := s.ASCII()
	if !ok {
		start := len(s.out.Buf)
		s.key()
		var err error
		key, err = jx.DecodeBytes(s.written(start)).StrAppend(nil)
		if err != nil {
			s.fail(fmt.Errorf("a CBOR map key is not text: %w", err))
		}
	}
	return key, from[:len(from)-len(s.in)]
}

// PassKey is Key, if the next member's name is written as an earlier one was.
func (s *Scanner) PassKey(written string) bool {
	if len(s.in) < len(written) || string(s.in[:len(written)]) != written {
		return false
	}
	s.in = s.in[len(written):]
	return true
}

// Uint passes the next item if that is an unsigned integer up to limit.
func (s *Scanner) Uint(limit uint64) (n uint64, ok bool) {
	n, size := s.peekHead(cborUint)
	if size == 0 || n > limit {
		return 0, false
	}
	s.in = s.in[size:]
	return n, true
}

// Bool passes the next item if that is true or false.
func (s *Scanner) Bool() (value, ok bool) {
	const isFalse, isTrue = 0xf4, 0xf5
	if len(s.in) == 0 || s.in[0] != isFalse && s.in[0] != isTrue {
		return false, false
	}
	value, s.in = s.in[0] == isTrue, s.in[1:]
	return value, true
}

// ASCII passes the next item if that is a text in one piece, which reads the same in every charset.
func (s *Scanner) ASCII() (text []byte, ok bool) {
	n, size := s.peekHead(cborText)
	rest := s.in[size:]
	if size == 0 || n > uint64(len(rest)) || !swar.IsASCII(rest[:n]) {
		return nil, false
	}
	s.in = rest[n:]
	return rest[:n], true
}

// peekHead returns the number in the next head, and the head's size. That is 0 unless
// the head is whole, of the major type, and has a number.
func (s *Scanner) peekHead(major byte) (n uint64, size int) {
	if len(s.in) == 0 {
		return 0, 0
	}
	// For another major type this is 32 or more.
	info := s.in[0] ^ major<<5
	if info < 24 {
		return uint64(info), 1
	}
	if info > 27 || len(s.in) <= 1<<(info-24) {
		return 0, 0
	}
	size = 1 + 1<<(info-24)
	for _, b := range s.in[1:size] {
		n = n<<8 | uint64(b)
	}
	return n, size
}
