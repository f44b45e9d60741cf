package xmlscan

import (
	"bytes"
	"strconv"
	"unicode/utf8"

	"github.com/yangbridge/yangbridge/adapters/internal/swar"
)

// longestReference has room for a character reference with leading zeros.
const longestReference = 32

var entities = map[string]byte{"lt": '<', "gt": '>', "amp": '&', "apos": '\'', "quot": '"'}

// passText goes to the next <, and reports whether what it passed reads as it is written.
func (s *Scanner) passText() (plain bool) {
	doc, pos := s.doc, plainUpTo(s.doc, s.pos)
	s.pos = pos
	if pos == len(doc) || doc[pos] == '<' {
		return true
	}
	before, _, _ := bytes.Cut(doc[pos:], []byte("<"))
	s.pos += len(before)
	return false
}

// plainUpTo returns the position of the first <, & or CR from pos on, or else the length of doc.
func plainUpTo(doc []byte, pos int) int {
	for ; pos+swar.Size <= len(doc); pos += swar.Size {
		word := swar.Load(doc[pos:])
		if ends := word.Equal('<') | word.Equal('&') | word.Equal('\r'); ends != 0 {
			return pos + ends.First()
		}
	}
	for pos < len(doc) && doc[pos] != '<' && doc[pos] != '&' && doc[pos] != '\r' {
		pos++
	}
	return pos
}

// unescape takes an & that starts no reference for itself.
func (s *Scanner) unescape(dst, text []byte) []byte {
	for counted := false; ; {
		plain, rest, found := bytes.Cut(text, []byte("&"))
		dst = appendLines(dst, plain)
		if !found {
			return dst
		}
		r, size := reference(rest)
		if size == 0 && !counted {
			counted = true
			s.Unescaped++
		}
		dst, text = utf8.AppendRune(dst, r), rest[size:]
	}
}

// reference reads what follows an &. If that is no reference, it returns & and 0.
func reference(text []byte) (r rune, size int) {
	name, _, closed := bytes.Cut(text[:min(len(text), longestReference)], []byte(";"))
	if c, known := entities[string(name)]; known && closed {
		return rune(c), len(name) + 1
	}
	digits, numeric := bytes.CutPrefix(name, []byte("#"))
	if !closed || !numeric {
		return '&', 0
	}
	base := 10
	if hex, isHex := bytes.CutPrefix(digits, []byte("x")); isHex {
		digits, base = hex, 16
	}
	n, err := strconv.ParseUint(string(digits), base, 21)
	if err != nil || n == 0 || n > utf8.MaxRune {
		return '&', 0
	}
	return rune(n), len(name) + 1
}

// appendLines turns CRLF and CR into LF, as XML requires.
func appendLines(dst, text []byte) []byte {
	for {
		line, rest, found := bytes.Cut(text, []byte("\r"))
		dst = append(dst, line...)
		if !found {
			return dst
		}
		dst, text = append(dst, '\n'), bytes.TrimPrefix(rest, []byte("\n"))
	}
}
