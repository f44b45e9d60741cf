package mapping

import (
	"bytes"
	"math"
	"math/big"
	"math/bits"
	"strconv"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// maxPlaces is the most fraction digits that YANG has.
const maxPlaces = 18

func powerOfTen(n int) uint64 {
	power := uint64(1)
	for range n {
		power *= 10
	}
	return power
}

func isNumeric(b schema.Base) bool { return b >= schema.Int8 && b <= schema.Decimal64 }

// number is digits divided by ten to the power of places. It spans int64, uint64 and decimal64.
type number struct {
	negative bool
	digits   uint64
	places   int
}

// numberOf takes a string that spells a number for that number.
func numberOf(v source.Value) (n number, ok bool) {
	switch v.Kind() {
	case source.Uint, source.Uint64:
		return number{digits: v.Number()}, true
	case source.Int, source.Int64:
		if signed := v.Number(); int64(signed) < 0 {
			return number{negative: true, digits: -signed}, true
		}
		return number{digits: v.Number()}, true
	case source.Decimal, source.String:
		return parseNumber(v.Bytes())
	default:
		return n, false
	}
}

func parseNumber(text []byte) (n number, ok bool) {
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		n.negative, text = text[0] == '-', text[1:]
	}
	whole, fraction, pointed := bytes.Cut(text, []byte("."))
	if len(whole) == 0 || pointed && len(fraction) == 0 {
		return n, false
	}
	fraction = bytes.TrimRight(fraction, "0")
	for _, part := range [][]byte{whole, fraction} {
		for _, c := range part {
			high, low := bits.Mul64(n.digits, 10)
			sum, carry := bits.Add64(low, uint64(c-'0'), 0)
			if c < '0' || c > '9' || high+carry > 0 {
				return n, false
			}
			n.digits = sum
		}
	}
	n.places = len(fraction)
	return n, n.places <= maxPlaces
}

// scaler multiplies numbers, and writes them in one numeric type.
type scaler struct {
	to *schema.Type
	// factor turns a number into steps of the type. It is positive.
	factor  *big.Rat
	negates bool
	// above and below are the parts of factor, or 0 if either takes more than 64 bits.
	above, below uint64
	limits
	// ranged says that the type has a range of its own.
	ranged bool
}

// limits are those of a built-in type, in its steps and without their signs.
type limits struct {
	kind            source.ValueKind
	lowest, highest uint64
}

var builtinLimits = map[schema.Base]limits{
	schema.Int8: {source.Int, 1 << 7, math.MaxInt8}, schema.Uint8: {source.Uint, 0, math.MaxUint8},
	schema.Int16: {source.Int, 1 << 15, math.MaxInt16}, schema.Uint16: {source.Uint, 0, math.MaxUint16},
	schema.Int32: {source.Int, 1 << 31, math.MaxInt32}, schema.Uint32: {source.Uint, 0, math.MaxUint32},
	schema.Int64: {source.Int64, 1 << 63, math.MaxInt64}, schema.Uint64: {source.Uint64, 0, math.MaxUint64},
	schema.Decimal64: {source.Decimal, 1 << 63, math.MaxInt64},
}

func newScaler(scale *big.Rat, to *schema.Type) *scaler {
	s := &scaler{to: to, negates: scale.Sign() < 0, limits: builtinLimits[to.Base()], ranged: to.Range() != ""}
	s.factor = new(big.Rat).SetUint64(powerOfTen(to.FractionDigits()))
	s.factor.Abs(s.factor.Mul(s.factor, scale))
	if s.factor.Num().IsUint64() && s.factor.Denom().IsUint64() {
		s.above, s.below = s.factor.Num().Uint64(), s.factor.Denom().Uint64()
	}
	return s
}

// exactFor reports whether no number with so many places is ever rounded.
func (s *scaler) exactFor(places int) bool {
	return new(big.Rat).Quo(s.factor, new(big.Rat).SetUint64(powerOfTen(places))).IsInt()
}

// steps rounds to the nearest, and a half away from zero. It fails for more than 64 bits.
func (s *scaler) steps(n number) (steps uint64, ok bool) {
	overflow, divisor := bits.Mul64(s.below, powerOfTen(n.places))
	if divisor == 0 || overflow > 0 {
		return s.bigSteps(n)
	}
	high, low := bits.Mul64(n.digits, s.above)
	if high >= divisor {
		return 0, false
	}
	steps, rest := bits.Div64(high, low, divisor)
	if rest >= divisor-rest {
		return steps + 1, steps < math.MaxUint64
	}
	return steps, true
}

func (s *scaler) bigSteps(n number) (steps uint64, ok bool) {
	product := new(big.Int).Mul(new(big.Int).SetUint64(n.digits), s.factor.Num())
	divisor := new(big.Int).Mul(new(big.Int).SetUint64(powerOfTen(n.places)), s.factor.Denom())
	quotient, rest := product.QuoRem(product, divisor, new(big.Int))
	if rest.Lsh(rest, 1).Cmp(divisor) >= 0 {
		quotient.Add(quotient, big.NewInt(1))
	}
	return quotient.Uint64(), quotient.IsUint64()
}

// append fails for a result that the type cannot hold.
func (s *scaler) append(dst []byte, n number) (source.Value, bool) {
	steps, ok := s.steps(n)
	negative := n.negative != s.negates && steps > 0
	if !ok || negative && steps > s.lowest || !negative && steps > s.highest {
		return dst, false
	}
	var out source.Value
	switch {
	case s.kind == source.Decimal:
		out = appendDecimal(append(dst, byte(source.Decimal)), negative, steps, s.to.FractionDigits())
	case negative:
		out = source.AppendNumber(dst, s.kind, -steps)
	default:
		out = source.AppendNumber(dst, s.kind, steps)
	}
	return out, !s.ranged || s.to.Accepts(out[len(dst):].AppendText(nil))
}

// appendDecimal writes the canonical form of RFC 7950, section 9.3.2.
func appendDecimal(dst []byte, negative bool, steps uint64, places int) []byte {
	if negative {
		dst = append(dst, '-')
	}
	one := powerOfTen(places)
	dst = strconv.AppendUint(dst, steps/one, 10)
	// The point takes the place of a leading 1, which keeps the zeros after it.
	point := len(dst)
	dst = strconv.AppendUint(dst, one+steps%one, 10)
	dst[point] = '.'
	for len(dst) > point+2 && dst[len(dst)-1] == '0' {
		dst = dst[:len(dst)-1]
	}
	return dst
}
