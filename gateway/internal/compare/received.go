package compare

import (
	"encoding/base64"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/yangbridge/yangbridge/gateway/internal/xsdregexp"
)

// builtinRanges are in the form of schema.Type.Range.
var builtinRanges = map[string]string{
	"int8": "-128..127", "int16": "-32768..32767", "int32": "-2147483648..2147483647", "int64": "-9223372036854775808..9223372036854775807",
	"uint8": "0..255", "uint16": "0..65535", "uint32": "0..4294967295", "uint64": "0..18446744073709551615",
}

var number = regexp.MustCompile(`^[-+]?\d{1,20}(?:\.(\d{1,18}))?$`)

// A reader says what a client receives for a device's text, as source.AppendParsed
// would. It needs only what a lock file holds.
type reader struct {
	members    []Member
	identities []string
	patterns   patterns
}

// patterns holds nil for one that Go cannot express.
type patterns map[string]*regexp.Regexp

// passes errs on the side of passing, like schema.Type.Accepts.
func (p patterns) passes(pattern, text string, wanted bool) bool {
	re, compiled := p[pattern]
	if !compiled {
		re, _ = xsdregexp.Compile(pattern)
		p[pattern] = re
	}
	return re == nil || re.MatchString(text) == wanted
}

// received returns the gNMI value type, or "" if text is no value of the type.
// An identity stands apart from a string, since it gains its module's name.
func (r reader) received(text string) string {
	for _, m := range r.members {
		switch {
		case !r.accepts(m, text):
		case m.base() == "identityref":
			return "identity"
		default:
			return m.valueType()
		}
	}
	return ""
}

func (r reader) accepts(m Member, text string) bool {
	base, digits, isDecimal := strings.Cut(m.base(), "/")
	switch base {
	case "string":
		fails := func(wanted bool) func(string) bool {
			return func(pattern string) bool { return !r.patterns.passes(pattern, text, wanted) }
		}
		return m.inRange(strconv.Itoa(utf8.RuneCountInString(text))) &&
			!slices.ContainsFunc(m.Match, fails(true)) && !slices.ContainsFunc(m.InvertMatch, fails(false))
	case "binary":
		raw, err := base64.StdEncoding.DecodeString(text)
		return err == nil && m.inRange(strconv.Itoa(len(raw)))
	case "boolean":
		return text == "true" || text == "false"
	case "empty":
		return text == ""
	case "enumeration", "bits":
		return slices.Contains(m.Names, text)
	case "identityref":
		return slices.ContainsFunc(r.identities, func(identity string) bool { return localName(identity) == text })
	case "instance-identifier":
		return strings.HasPrefix(text, "/")
	}
	parts := number.FindStringSubmatch(text)
	places, _ := strconv.Atoi(digits)
	return parts != nil && (isDecimal || builtinRanges[base] != "") && len(parts[1]) <= places && m.inRange(text)
}

// bounds returns the ends of each part of the range or length.
func (m Member) bounds() (ends [][2]string) {
	base, limits, restricted := strings.Cut(m.Type, " ")
	if !restricted {
		limits = builtinRanges[base]
	}
	for part := range strings.FieldsFuncSeq(limits, func(r rune) bool { return r == '|' }) {
		low, high, isSpan := strings.Cut(part, "..")
		if !isSpan {
			high = low
		}
		ends = append(ends, [2]string{low, high})
	}
	return ends
}

// rational gives 0 for what only a damaged lock file can hold.
func rational(text string) *big.Rat {
	n := new(big.Rat)
	if number.MatchString(text) {
		n.SetString(text)
	}
	return n
}

func (m Member) inRange(text string) bool {
	bounds := m.bounds()
	return bounds == nil || slices.ContainsFunc(bounds, func(ends [2]string) bool {
		n := rational(text)
		return rational(ends[0]).Cmp(n) <= 0 && n.Cmp(rational(ends[1])) <= 0
	})
}

// samples returns the texts at which the choice among the members can turn.
func (r reader) samples() []string {
	texts := []string{"", "true", "false", "0", "-1", "0.5", "-0.5", "word", "AA=="}
	for length := range 19 {
		texts = append(texts, "1"+strings.Repeat("0", length), strings.Repeat("9", length+1))
	}
	for _, m := range r.members {
		texts = append(texts, m.Names...)
		_, digits, _ := strings.Cut(m.base(), "/")
		places, _ := strconv.Atoi(digits)
		places = min(max(places, 0), 18)
		step := rational("1")
		if places > 0 {
			step = rational("0." + strings.Repeat("0", places-1) + "1")
			texts = append(texts, step.FloatString(places))
		}
		for _, ends := range m.bounds() {
			below, above := new(big.Rat).Sub(rational(ends[0]), step), new(big.Rat).Add(rational(ends[1]), step)
			texts = append(texts, ends[0], ends[1], below.FloatString(places), above.FloatString(places))
		}
	}
	for _, identity := range r.identities {
		texts = append(texts, localName(identity))
	}
	return texts
}

// retyped reports whether some value that both types have reaches a client differently.
func retyped(old, next reader) bool {
	if len(valueTypesOf(slices.Concat(old.members, next.members))) == 1 && len(old.identities)+len(next.identities) == 0 {
		return false
	}
	return slices.ContainsFunc(append(old.samples(), next.samples()...), func(text string) bool {
		was, is := old.received(text), next.received(text)
		return was != "" && is != "" && was != is
	})
}

func localName(identity string) string { return identity[strings.IndexByte(identity, ':')+1:] }
