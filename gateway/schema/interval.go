package schema

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A number spans both int64 and uint64. A decimal64 is held without its point.
type number struct {
	negative bool
	abs      uint64
}

func (n number) compare(m number) int {
	if n.negative && m.negative {
		return cmp.Compare(m.abs, n.abs)
	}
	return cmp.Or(compareBools(m.negative, n.negative), cmp.Compare(n.abs, m.abs))
}

// next returns n+1, or n if that is the largest number.
func (n number) next() number {
	switch {
	case n.negative:
		return number{n.abs > 1, n.abs - 1}
	case n.abs < math.MaxUint64:
		n.abs++
	}
	return n
}

// parseNumber reads a decimal with at most digits significant places.
func parseNumber(text string, digits int) (number, bool) {
	text, negative := strings.CutPrefix(text, "-")
	if !negative {
		text = strings.TrimPrefix(text, "+")
	}
	whole, fraction, pointed := strings.Cut(text, ".")
	if whole == "" || pointed && (digits == 0 || fraction == "") {
		return number{}, false
	}
	fraction = strings.TrimRight(fraction, "0")
	if len(fraction) > digits {
		return number{}, false
	}
	abs, err := strconv.ParseUint(whole+fraction+strings.Repeat("0", digits-len(fraction)), 10, 64)
	return number{negative && abs > 0, abs}, err == nil
}

func (n number) format(digits int) string {
	text := strconv.FormatUint(n.abs, 10)
	if digits > 0 {
		text = strings.Repeat("0", max(0, digits+1-len(text))) + text
		point := len(text) - digits
		text = strings.TrimSuffix(text[:point]+"."+strings.TrimRight(text[point:], "0"), ".")
	}
	if n.negative {
		return "-" + text
	}
	return text
}

type interval struct{ low, high number }

// intervals are ascending, and neither overlap nor touch.
type intervals []interval

func signed(bits int) intervals {
	return intervals{{number{true, 1 << (bits - 1)}, number{false, 1<<(bits-1) - 1}}}
}

func unsigned(bits int) intervals {
	return intervals{{high: number{abs: math.MaxUint64 >> (64 - bits)}}}
}

var builtinBounds = [len(baseNames)]intervals{
	Int8: signed(8), Int16: signed(16), Int32: signed(32), Int64: signed(64), Decimal64: signed(64),
	Uint8: unsigned(8), Uint16: unsigned(16), Uint32: unsigned(32), Uint64: unsigned(64),
	String: unsigned(64), Binary: unsigned(64),
}

func (s intervals) contains(n number) bool {
	return slices.ContainsFunc(s, func(i interval) bool { return i.low.compare(n) <= 0 && n.compare(i.high) <= 0 })
}

// restrict reads a range or length, in which min and max are the ends of s.
func (s intervals) restrict(expr string, digits int) (intervals, bool) {
	lowest, highest := s[0].low, s[len(s)-1].high
	bound := func(text string) (number, bool) {
		text = strings.TrimSpace(text)
		switch text {
		case "min":
			return lowest, true
		case "max":
			return highest, true
		}
		return parseNumber(text, digits)
	}
	var parts intervals
	for part := range strings.SplitSeq(expr, "|") {
		from, to, isSpan := strings.Cut(part, "..")
		if !isSpan {
			to = from
		}
		low, okLow := bound(from)
		high, okHigh := bound(to)
		if !okLow || !okHigh || low.compare(high) > 0 || low.compare(lowest) < 0 || high.compare(highest) > 0 {
			return nil, false
		}
		parts = append(parts, interval{low, high})
	}
	slices.SortFunc(parts, func(a, b interval) int { return a.low.compare(b.low) })
	merged := parts[:1]
	for _, part := range parts[1:] {
		switch last := &merged[len(merged)-1]; {
		case part.low.compare(last.high.next()) > 0:
			merged = append(merged, part)
		case part.high.compare(last.high) > 0:
			last.high = part.high
		}
	}
	return merged, true
}

func (s intervals) format(digits int) string {
	parts := make([]string, len(s))
	for i, part := range s {
		parts[i] = part.low.format(digits)
		if part.high != part.low {
			parts[i] += ".." + part.high.format(digits)
		}
	}
	return strings.Join(parts, "|")
}
