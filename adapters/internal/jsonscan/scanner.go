// Package jsonscan walks JSON in place. It lets a caller who expects a certain
// member pass its name with one comparison, which jx cannot. It reads only
// punctuation, plain strings and plain integers itself, and leaves the rest to jx.
package jsonscan

import (
	"errors"
	"fmt"

	"github.com/go-faster/jx"
)

// Scanner is a place in a document. What its methods return points into that
// document, or is new memory.
type Scanner struct {
	doc  []byte
	pos  int
	rest jx.Decoder
}

// New returns a Scanner at the start of doc.
func New(doc []byte) *Scanner { return &Scanner{doc: doc} }

// Reset starts on a new document.
func (s *Scanner) Reset(doc []byte) { s.doc, s.pos = doc, 0 }

var types = [256]jx.Type{
	'"': jx.String, '{': jx.Object, '[': jx.Array, 't': jx.Bool, 'f': jx.Bool, 'n': jx.Null, '-': jx.Number,
	'0': jx.Number, '1': jx.Number, '2': jx.Number, '3': jx.Number, '4': jx.Number,
	'5': jx.Number, '6': jx.Number, '7': jx.Number, '8': jx.Number, '9': jx.Number,
}

// peek passes space, and returns 0 at the end.
func (s *Scanner) peek() byte {
	for ; s.pos < len(s.doc); s.pos++ {
		if c := s.doc[s.pos]; c > ' ' || c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

// Next returns the type of the next value.
func (s *Scanner) Next() jx.Type { return types[s.peek()] }

// AtEnd reports whether only space is left.
func (s *Scanner) AtEnd() bool { return s.peek() == 0 && s.pos == len(s.doc) }

func (s *Scanner) expected(what string) error {
	if s.AtEnd() {
		return fmt.Errorf("it ends where %s should be", what)
	}
	return fmt.Errorf("byte %d is %q where %s should be", s.pos, s.doc[s.pos], what)
}

// Open enters an object or an array, by its bracket, and reports whether it has an element.
func (s *Scanner) Open(bracket byte) (bool, error) {
	if s.peek() != bracket {
		return false, s.expected(string(bracket))
	}
	s.pos++
	if s.peek() == bracket+2 { // In ASCII, each closing bracket is two on.
		s.pos++
		return false, nil
	}
	return true, nil
}

// More comes after an element of what Open has entered, and reports whether another follows.
func (s *Scanner) More(bracket byte) (bool, error) {
	c := s.peek()
	if c != ',' && c != bracket+2 {
		return false, s.expected("a comma or " + string(bracket+2))
	}
	s.pos++
	return c == ',', nil
}

// PassComma is a quick More, for a comma with no space before it.
func (s *Scanner) PassComma() bool {
	if s.pos < len(s.doc) && s.doc[s.pos] == ',' {
		s.pos++
		return true
	}
	return false
}

// Key passes the name of a member and its colon. It also returns them as they are written.
func (s *Scanner) Key() (key, written []byte, err error) {
	start := s.pos
	key, err = s.Str()
	if err != nil {
		return nil, nil, err
	}
	if s.peek() != ':' {
		return nil, nil, s.expected("a colon")
	}
	s.pos++
	return key, s.doc[start:s.pos], nil
}

// PassKey is Key, if the next member's name is written as an earlier one was.
func (s *Scanner) PassKey(written string) bool {
	end := s.pos + len(written)
	if end > len(s.doc) || string(s.doc[s.pos:end]) != written {
		return false
	}
	s.pos = end
	return true
}

// Str passes a string and returns its text.
func (s *Scanner) Str() ([]byte, error) {
	if text, ok := s.Plain(); ok {
		return text, nil
	}
	if s.peek() != '"' {
		return nil, s.expected("a string")
	}
	raw, err := s.Raw()
	if err != nil {
		return nil, err
	}
	s.rest.ResetBytes(raw)
	return s.rest.StrAppend(nil)
}

// Raw passes any value and returns it as it is written.
func (s *Scanner) Raw() ([]byte, error) {
	s.peek()
	rest, n := s.doc[s.pos:], 0
	for n < len(rest) && rest[n]-'0' <= 9 {
		n++
	}
	if n > 0 && n < len(rest) && endsNumber[rest[n]] && (n == 1 || rest[0] != '0') {
		s.pos += n
		return rest[:n], nil
	}
	s.rest.ResetBytes(rest)
	raw, err := s.rest.Raw()
	if err != nil {
		// jx wraps its error once for every level.
		for inner := err; inner != nil; inner = errors.Unwrap(inner) {
			err = inner
		}
		return nil, fmt.Errorf("the value at byte %d: %w", s.pos, err)
	}
	s.pos += len(raw)
	return raw, nil
}

// Text is Str for a string, and else Raw.
func (s *Scanner) Text() ([]byte, error) {
	if s.peek() == '"' {
		return s.Str()
	}
	return s.Raw()
}

// Skip passes any value.
func (s *Scanner) Skip() error {
	_, err := s.Raw()
	return err
}

// Items calls item for each element of an array, which it must pass.
func (s *Scanner) Items(item func() error) error { return s.each('[', item) }

// Members calls member for each member of an object, whose value it must pass.
func (s *Scanner) Members(member func(key []byte) error) error {
	return s.each('{', func() error {
		key, _, err := s.Key()
		if err != nil {
			return err
		}
		return member(key)
	})
}

func (s *Scanner) each(bracket byte, element func() error) error {
	more, err := s.Open(bracket)
	for ; more; more, err = s.More(bracket) {
		if err := element(); err != nil {
			return err
		}
	}
	return err
}
