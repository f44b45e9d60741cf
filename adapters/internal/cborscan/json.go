package cborscan

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/x448/float16"

	"github.com/yangbridge/yangbridge/adapters/internal/swar"
)

// JSON passes any item and returns it as JSON, which is good until Reset. After an error it returns nil.
func (s *Scanner) JSON() []byte {
	start := len(s.out.Buf)
	s.item(s.depth)
	return s.written(start)
}

// written returns the JSON from start on, as UTF-8.
func (s *Scanner) written(start int) []byte {
	if s.err != nil {
		return nil
	}
	text := s.out.Buf[start:len(s.out.Buf):len(s.out.Buf)]
	if swar.IsASCII(text) {
		return text
	}
	return s.toUTF8(text)
}

func (s *Scanner) item(depth int) {
	if depth > maxDepth {
		s.fail(errTooDeep)
		return
	}
	switch h := s.head(); h.major {
	case cborUint:
		s.out.UInt64(h.n)
	case cborNegative:
		s.out.Int64(s.integer(h))
	case cborBytes:
		s.out.Buf = append(base64.StdEncoding.AppendEncode(append(s.out.Buf, '"'), s.content(h)), '"')
	case cborText:
		s.out.ByteStr(s.content(h))
	case cborArray, cborMap:
		s.collection(h, depth)
	case cborTag:
		s.tagged(h.n, depth)
	default:
		s.simple(h)
	}
}

func (s *Scanner) collection(h cborHead, depth int) {
	brackets := "[]"
	if h.major == cborMap {
		brackets = "{}"
	}
	s.out.Buf = append(s.out.Buf, brackets[0])
	for i := uint64(0); s.more(h, i); i++ {
		if i > 0 {
			s.out.Buf = append(s.out.Buf, ',')
		}
		if h.major == cborMap {
			s.key()
			s.out.Buf = append(s.out.Buf, ':')
		}
		s.item(depth + 1)
	}
	s.out.Buf = append(s.out.Buf, brackets[1])
}

func (s *Scanner) key() {
	switch h := s.head(); {
	case h.major == cborText:
		s.out.ByteStr(s.content(h))
	case h.major <= cborNegative, h.major == cborTag && h.n == tagSID:
		s.fail(ErrSID)
	default:
		s.fail(errors.New("a CBOR map key is not text"))
	}
}

func (s *Scanner) integer(h cborHead) int64 {
	if h.major > cborNegative || h.n > math.MaxInt64 {
		s.fail(errors.New("a CBOR number is not a 64-bit integer"))
	}
	if h.major == cborNegative {
		return -1 - int64(h.n)
	}
	return int64(h.n)
}

// tagged drops a tag that only names a union's member. One with no text in it,
// such as the SID of an identity, stays: its number is no value of the leaf.
func (s *Scanner) tagged(tag uint64, depth int) {
	switch {
	case tag == tagDecimal:
		s.decimal()
	case tag >= tagBits && tag <= tagSID && len(s.in) > 0 && s.in[0]>>5 != cborText:
		s.out.Buf = fmt.Appendf(s.out.Buf, `{"cbor-tag-%d":`, tag)
		s.item(depth + 1)
		s.out.Buf = append(s.out.Buf, '}')
	default:
		s.item(depth + 1)
	}
}

func (s *Scanner) decimal() {
	const maxScale = 18
	pair := s.head()
	exponent, mantissa := s.integer(s.head()), s.integer(s.head())
	if pair.major != cborArray || pair.info != cborIndefinite && pair.n != 2 || s.more(pair, 2) || exponent < -maxScale || exponent > maxScale {
		s.fail(errors.New("a CBOR decimal fraction is not a decimal64"))
		return
	}
	digits, negative := strings.CutPrefix(strconv.FormatInt(mantissa, 10), "-")
	if scale := int(-exponent); scale > 0 {
		digits = strings.Repeat("0", max(scale+1-len(digits), 0)) + digits
		digits = digits[:len(digits)-scale] + "." + digits[len(digits)-scale:]
	} else {
		digits += strings.Repeat("0", -scale)
	}
	if negative {
		digits = "-" + digits
	}
	s.out.Str(digits)
}

func (s *Scanner) simple(h cborHead) {
	switch h.info {
	case 20, 21:
		s.out.Bool(h.info == 21)
	case 22:
		// Null is how RFC 9254 writes the type empty.
		s.out.RawStr("[null]")
	case 25:
		s.out.Float32(float16.Frombits(uint16(h.n)).Float32())
	case 26:
		s.out.Float32(math.Float32frombits(uint32(h.n)))
	case 27:
		s.out.Float64(math.Float64frombits(h.n))
	default:
		s.fail(fmt.Errorf("the CBOR has the unknown simple value %d", h.n))
	}
}
