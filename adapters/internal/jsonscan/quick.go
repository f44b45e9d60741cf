package jsonscan

import "github.com/yangbridge/yangbridge/adapters/internal/swar"

// The methods here take a value of one common form. Any other they leave for Str or Raw.

// Plain passes a string that has no escape, and returns its text.
func (s *Scanner) Plain() (text []byte, ok bool) {
	if s.peek() != '"' {
		return nil, false
	}
	rest, n := s.doc[s.pos+1:], 0
	for ; n+swar.Size <= len(rest); n += swar.Size {
		word := swar.Load(rest[n:])
		if ends := word.Equal('"') | word.Equal('\\') | word.Below(' '); ends != 0 {
			n += ends.First()
			break
		}
	}
	for ; n < len(rest) && rest[n] != '\\' && rest[n] >= ' '; n++ {
		if rest[n] == '"' {
			s.pos += n + 2
			return rest[:n], true
		}
	}
	return nil, false
}

// Uint passes the value of a member if that is a plain number up to limit, bare or in quotes.
func (s *Scanner) Uint(limit uint64) (n uint64, ok bool) {
	const longest = 19 // Any number of that many digits fits.
	doc, pos := s.doc, s.pos
	if pos < len(doc) && doc[pos] == ' ' {
		pos++
	}
	quoted := pos < len(doc) && doc[pos] == '"'
	if quoted {
		pos++
	}
	start := pos
	for ; pos < len(doc) && doc[pos]-'0' <= 9; pos++ {
		n = n*10 + uint64(doc[pos]-'0')
	}
	digits := pos - start
	switch {
	case digits == 0, digits > longest, pos == len(doc), n > limit:
		return 0, false
	case quoted && doc[pos] == '"':
		pos++
	case quoted, !endsNumber[doc[pos]], digits > 1 && doc[start] == '0':
		return 0, false
	}
	s.pos = pos
	return n, true
}

var endsNumber = [256]bool{',': true, '}': true, ']': true, ' ': true, '\n': true, '\r': true, '\t': true}

// Bool passes a bare true or false.
func (s *Scanner) Bool() (value, ok bool) {
	s.peek()
	if s.PassKey("true") {
		return true, true
	}
	return false, s.PassKey("false")
}
