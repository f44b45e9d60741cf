package payload

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/go-faster/jx"
	"github.com/x448/float16"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
)

// ErrSID refuses CBOR whose keys are YANG SIDs.
var ErrSID = errors.New("the CBOR has numeric keys (SIDs), which are not supported: have the device send names")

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

// AppendCBORAsJSON rewrites RFC 9254 CBOR as JSON, so that one decoder serves
// both. A CBOR library would build maps, which is slow and loses order and
// repeated members.
func AppendCBORAsJSON(dst, cbor []byte) ([]byte, error) {
	t := transcoder{in: cbor, out: jx.Writer{Buf: dst}}
	t.item(0)
	if t.err == nil && len(t.in) > 0 {
		t.err = fmt.Errorf("%d bytes follow the CBOR item", len(t.in))
	}
	return t.out.Buf, t.err
}

type transcoder struct {
	in  []byte
	out jx.Writer
	err error
}

type cborHead struct {
	major, info byte
	n           uint64
}

func (t *transcoder) fail(err error) {
	if t.err == nil {
		t.err = err
	}
	t.in = nil
}

func (t *transcoder) take(n uint64) (data []byte) {
	if n > uint64(len(t.in)) {
		t.fail(errTruncated)
		return nil
	}
	data, t.in = t.in[:n], t.in[n:]
	return data
}

func (t *transcoder) head() (h cborHead) {
	if len(t.in) == 0 {
		t.fail(errTruncated)
		return h
	}
	h = cborHead{major: t.in[0] >> 5, info: t.in[0] & 31}
	t.in = t.in[1:]
	switch {
	case h.info < 24:
		h.n = uint64(h.info)
	case h.info < 28:
		for _, b := range t.take(1 << (h.info - 24)) {
			h.n = h.n<<8 | uint64(b)
		}
	case h.info != cborIndefinite || h.major < cborBytes || h.major > cborMap:
		t.fail(errors.New("the CBOR has a malformed item"))
	}
	return h
}

// more reports whether the item that h began has an element after i others.
func (t *transcoder) more(h cborHead, i uint64) bool {
	if h.info != cborIndefinite {
		return i < h.n && t.err == nil
	}
	if len(t.in) > 0 && t.in[0] == cborBreak {
		t.in = t.in[1:]
		return false
	}
	return t.err == nil
}

func (t *transcoder) content(h cborHead) (data []byte) {
	if h.info != cborIndefinite {
		return t.take(h.n)
	}
	for t.more(h, 0) {
		chunk := t.head()
		if chunk.major != h.major || chunk.info == cborIndefinite {
			t.fail(errors.New("the CBOR has a malformed string"))
		}
		data = append(data, t.take(chunk.n)...)
	}
	return data
}

func (t *transcoder) item(depth int) {
	if depth > xmlscan.MaxDepth {
		t.fail(fmt.Errorf("the CBOR nests deeper than the limit of %d", xmlscan.MaxDepth))
		return
	}
	switch h := t.head(); h.major {
	case cborUint:
		t.out.UInt64(h.n)
	case cborNegative:
		t.out.Int64(t.integer(h))
	case cborBytes:
		t.out.Buf = append(base64.StdEncoding.AppendEncode(append(t.out.Buf, '"'), t.content(h)), '"')
	case cborText:
		t.out.ByteStr(t.content(h))
	case cborArray, cborMap:
		t.collection(h, depth)
	case cborTag:
		t.tagged(h.n, depth)
	default:
		t.simple(h)
	}
}

func (t *transcoder) collection(h cborHead, depth int) {
	brackets := "[]"
	if h.major == cborMap {
		brackets = "{}"
	}
	t.out.Buf = append(t.out.Buf, brackets[0])
	for i := uint64(0); t.more(h, i); i++ {
		if i > 0 {
			t.out.Buf = append(t.out.Buf, ',')
		}
		if h.major == cborMap {
			t.key()
		}
		t.item(depth + 1)
	}
	t.out.Buf = append(t.out.Buf, brackets[1])
}

func (t *transcoder) key() {
	switch h := t.head(); {
	case h.major == cborText:
		t.out.ByteStr(t.content(h))
		t.out.Buf = append(t.out.Buf, ':')
	case h.major <= cborNegative, h.major == cborTag && h.n == tagSID:
		t.fail(ErrSID)
	default:
		t.fail(errors.New("a CBOR map key is not text"))
	}
}

func (t *transcoder) integer(h cborHead) int64 {
	if h.major > cborNegative || h.n > math.MaxInt64 {
		t.fail(errors.New("a CBOR number is not a 64-bit integer"))
	}
	if h.major == cborNegative {
		return -1 - int64(h.n)
	}
	return int64(h.n)
}

// tagged drops a tag that only names a union's member. One with no text in it,
// such as the SID of an identity, stays: its number is no value of the leaf.
func (t *transcoder) tagged(tag uint64, depth int) {
	switch {
	case tag == tagDecimal:
		t.decimal()
	case tag >= tagBits && tag <= tagSID && len(t.in) > 0 && t.in[0]>>5 != cborText:
		t.out.Buf = fmt.Appendf(t.out.Buf, `{"cbor-tag-%d":`, tag)
		t.item(depth + 1)
		t.out.Buf = append(t.out.Buf, '}')
	default:
		t.item(depth + 1)
	}
}

func (t *transcoder) decimal() {
	const maxScale = 18
	pair := t.head()
	exponent, mantissa := t.integer(t.head()), t.integer(t.head())
	if pair.major != cborArray || pair.info != cborIndefinite && pair.n != 2 || t.more(pair, 2) || exponent < -maxScale || exponent > maxScale {
		t.fail(errors.New("a CBOR decimal fraction is not a decimal64"))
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
	t.out.Str(digits)
}

func (t *transcoder) simple(h cborHead) {
	switch h.info {
	case 20, 21:
		t.out.Bool(h.info == 21)
	case 22:
		// Null is how RFC 9254 writes the type empty.
		t.out.RawStr("[null]")
	case 25:
		t.out.Float32(float16.Frombits(uint16(h.n)).Float32())
	case 26:
		t.out.Float32(math.Float32frombits(uint32(h.n)))
	case 27:
		t.out.Float64(math.Float64frombits(h.n))
	default:
		t.fail(fmt.Errorf("the CBOR has the unknown simple value %d", h.n))
	}
}
