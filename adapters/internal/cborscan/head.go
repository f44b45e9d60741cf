package cborscan

import "errors"

var errTruncated = errors.New("the CBOR is cut short")

// Major types and tags of RFC 8949, and the first and last tag of RFC 9254.
const (
	cborUint = iota
	cborNegative
	cborBytes
	cborText
	cborArray
	cborMap
	cborTag
	cborSimple

	cborIndefinite = 31
	cborBreak      = 0xff
	tagDecimal     = 4
	tagBits        = 43
	tagSID         = 47
)

type cborHead struct {
	major, info byte
	n           uint64
}

func (s *Scanner) fail(err error) {
	if s.err == nil {
		s.err = err
	}
	s.in = nil
}

func (s *Scanner) take(n uint64) (data []byte) {
	if n > uint64(len(s.in)) {
		s.fail(errTruncated)
		return nil
	}
	data, s.in = s.in[:n], s.in[n:]
	return data
}

func (s *Scanner) head() (h cborHead) {
	if len(s.in) == 0 {
		s.fail(errTruncated)
		return h
	}
	h = cborHead{major: s.in[0] >> 5, info: s.in[0] & 31}
	s.in = s.in[1:]
	switch {
	case h.info < 24:
		h.n = uint64(h.info)
	case h.info < 28:
		for _, b := range s.take(1 << (h.info - 24)) {
			h.n = h.n<<8 | uint64(b)
		}
	case h.info != cborIndefinite || h.major < cborBytes || h.major > cborMap:
		s.fail(errors.New("the CBOR has a malformed item"))
	}
	return h
}

// more reports whether the item that h began has an element after i others.
func (s *Scanner) more(h cborHead, i uint64) bool {
	if h.info != cborIndefinite {
		return i < h.n && s.err == nil
	}
	if len(s.in) > 0 && s.in[0] == cborBreak {
		s.in = s.in[1:]
		return false
	}
	return s.err == nil
}

func (s *Scanner) content(h cborHead) (data []byte) {
	if h.info != cborIndefinite {
		return s.take(h.n)
	}
	for s.more(h, 0) {
		chunk := s.head()
		if chunk.major != h.major || chunk.info == cborIndefinite {
			s.fail(errors.New("the CBOR has a malformed string"))
		}
		data = append(data, s.take(chunk.n)...)
	}
	return data
}
