package schema

import (
	"bytes"
	"encoding/base64"
	"regexp"
	"slices"
	"strconv"
	"unicode/utf8"
)

// Base is a built-in YANG type. A leafref has the Base of its target.
type Base uint8

// The built-in types. Unresolved stands in for a type that could not be worked out.
const (
	Unresolved Base = iota
	Int8
	Int16
	Int32
	Int64
	Uint8
	Uint16
	Uint32
	Uint64
	Decimal64
	Boolean
	Empty
	String
	Enumeration
	Bits
	Binary
	IdentityRef
	InstanceIdentifier
	Union
	leafRef // only until the type is bound to a leaf
)

var baseNames = [...]string{
	"unresolved", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64", "decimal64",
	"boolean", "empty", "string", "enumeration", "bits", "binary", "identityref", "instance-identifier",
	"union", "leafref",
}

// String returns the type's name in YANG.
func (b Base) String() string {
	if int(b) >= len(baseNames) {
		return "Base(" + strconv.Itoa(int(b)) + ")"
	}
	return baseNames[b]
}

func (b Base) numeric() bool { return b >= Int8 && b <= Decimal64 }

// Item is an enum with its value, or a bit with its position.
type Item struct {
	Name  string
	Value int64
}

// Type is a resolved type. It is safe for concurrent use, and callers must not
// change the slices that it returns.
type Type struct {
	base       Base
	digits     int
	members    []*Type
	items      []Item
	limits     intervals // range or length; nil if unrestricted
	patterns   []pattern
	identities *derivation
	typedef    *Typedef
	path       *leafrefPath // while base is leafRef
}

type pattern struct {
	text     string
	compiled func() (*regexp.Regexp, error)
	inverted bool
}

// Base returns the built-in type that t derives from.
func (t *Type) Base() Base { return t.base }

// FractionDigits returns the precision of a decimal64, and otherwise 0.
func (t *Type) FractionDigits() int { return t.digits }

// Members returns the members of a union in order, nested unions flattened.
func (t *Type) Members() []*Type { return t.members }

// Items returns the enums or bits that the device's features leave.
func (t *Type) Items() []Item { return t.items }

// Identities returns, sorted, the identities that derive from all the bases of
// an identityref. It looks at the Set's modules whose text is in its
// directories or has been loaded, so the answer can grow; [Set.Header] loads
// one module, and [Set.TopNames] can load all that are implemented.
func (t *Type) Identities() []Name {
	if t.identities == nil {
		return nil
	}
	return t.identities.names()
}

// Range returns the range of a number, or the length of a string or binary, in
// the form "1..5|8". It is empty if the built-in type is not restricted.
func (t *Type) Range() string { return t.limits.format(t.digits) }

// Patterns returns the regular expressions that a string must match, and those
// that it must not.
func (t *Type) Patterns() (match, invertMatch []string) {
	for _, p := range t.patterns {
		if p.inverted {
			invertMatch = append(invertMatch, p.text)
		} else {
			match = append(match, p.text)
		}
	}
	return match, invertMatch
}

// Typedef is a named type that another derives from.
type Typedef struct {
	Name Name
	// Type is that of its own type statement, in which leafrefs are not followed.
	Type  *Type
	Units string
}

// Typedef returns nil for a type that names a built-in one directly.
func (t *Type) Typedef() *Typedef { return t.typedef }

// Accepts reports whether text is of the type's form and within its range,
// length and patterns. It serves to choose a union member, and errs on the side
// of accepting: a pattern that Go cannot express passes everything, and
// identities and instance identifiers are not looked up.
func (t *Type) Accepts(text []byte) bool {
	if t.base.numeric() {
		n, ok := parseNumber(string(text), t.digits)
		return ok && t.bounds().contains(n)
	}
	switch t.base {
	case String:
		return t.bounds().contains(number{abs: uint64(utf8.RuneCount(text))}) && t.matches(text)
	case Binary:
		raw, err := base64.StdEncoding.AppendDecode(nil, text)
		return err == nil && t.bounds().contains(number{abs: uint64(len(raw))})
	case Boolean:
		return string(text) == "true" || string(text) == "false"
	case Empty:
		return len(text) == 0
	case Enumeration:
		return t.hasItem(text)
	case Bits:
		return !slices.ContainsFunc(bytes.Fields(text), func(bit []byte) bool { return !t.hasItem(bit) })
	case Union:
		return slices.ContainsFunc(t.members, func(m *Type) bool { return m.Accepts(text) })
	}
	return true
}

func (t *Type) bounds() intervals {
	if t.limits != nil {
		return t.limits
	}
	return builtinBounds[t.base]
}

func (t *Type) hasItem(name []byte) bool {
	return slices.ContainsFunc(t.items, func(item Item) bool { return item.Name == string(name) })
}

func (t *Type) matches(text []byte) bool {
	for _, p := range t.patterns {
		if re, err := p.compiled(); err == nil && re.Match(text) == p.inverted {
			return false
		}
	}
	return true
}
