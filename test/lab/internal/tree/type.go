package tree

import (
	"encoding/base64"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Base is a YANG built-in type, or a derived one that needs its own handling.
type Base int

// The bases in use. A leafref takes the type of its target.
const (
	String Base = iota
	Bool
	Int8
	Uint16
	Uint32
	Uint64
	Counter // a uint64 that sampling raises
	Decimal
	Enum
	Bits
	Binary
	Empty
	Identity
	Union
	Time
	XPath // also an instance-identifier
)

// Type describes the values of a leaf.
type Type struct {
	Base    Base
	Names   []string // enums or bits in order, or the identities allowed (any, if empty)
	First   int      // the value of the first enum
	Digits  int      // fraction digits
	Pattern *regexp.Regexp
	Members []Type
}

var (
	unsignedBits = map[Base]int{Uint16: 16, Uint32: 32, Uint64: 64, Counter: 64}
	decimalText  = regexp.MustCompile(`^-?\d+(\.\d+)?$`)
)

// Canonical returns the canonical form of text, and whether it is a value of t.
func (t Type) Canonical(text string) (string, bool) {
	switch t.Base {
	case Bool:
		return text, text == "true" || text == "false"
	case Int8:
		v, err := strconv.ParseInt(text, 10, 8)
		return strconv.FormatInt(v, 10), err == nil
	case Uint16, Uint32, Uint64, Counter:
		v, err := strconv.ParseUint(text, 10, unsignedBits[t.Base])
		return strconv.FormatUint(v, 10), err == nil
	case Decimal:
		_, ok := t.mantissa(text)
		whole, fraction, _ := strings.Cut(text, ".")
		fraction = strings.TrimRight(fraction, "0")
		if fraction == "" {
			fraction = "0"
		}
		return whole + "." + fraction, ok
	case Enum:
		return text, slices.Contains(t.Names, text)
	case Identity:
		return text, len(t.Names) == 0 || slices.Contains(t.Names, text)
	case Bits:
		given := strings.Fields(text)
		set := slices.DeleteFunc(slices.Clone(t.Names), func(bit string) bool { return !slices.Contains(given, bit) })
		return strings.Join(set, " "), len(set) == len(given)
	case Binary:
		_, err := base64.StdEncoding.DecodeString(text)
		return text, err == nil
	case Empty:
		return text, text == ""
	case Union:
		if member := t.member(text); member.Base != Union {
			return member.Canonical(text)
		}
		return text, false
	case Time:
		_, err := time.Parse(time.RFC3339Nano, text)
		return text, err == nil
	case XPath:
		paths, err := ParseXPath(text, nil)
		return paths.String(), err == nil
	default:
		return text, t.Pattern == nil || t.Pattern.MatchString(text)
	}
}

// member returns the member of a union that text belongs to, and otherwise t.
func (t Type) member(text string) Type {
	for _, m := range t.Members {
		if _, ok := m.Canonical(text); ok {
			return m
		}
	}
	return t
}

// mantissa returns a decimal64 as a count of its smallest unit.
func (t Type) mantissa(text string) (int64, bool) {
	whole, fraction, _ := strings.Cut(text, ".")
	if !decimalText.MatchString(text) || len(fraction) > t.Digits {
		return 0, false
	}
	v, err := strconv.ParseInt(whole+fraction+strings.Repeat("0", t.Digits-len(fraction)), 10, 64)
	return v, err == nil
}

// New returns a leaf or leaf-list entry of d, if text is one of its values.
func (d *Def) New(text string) (*Node, error) {
	canonical, ok := d.Type.Canonical(text)
	if !ok {
		return nil, Errorf("invalid-value", "%q is not a value of %s", text, d.Name).Detail("bad-element", d.Name)
	}
	return &Node{Def: d, Text: canonical}, nil
}
