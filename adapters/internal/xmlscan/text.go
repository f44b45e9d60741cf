package xmlscan

import (
	"bytes"
	"strconv"
	"unicode/utf8"
)

// longestReference has room for a character reference with leading zeros.
const longestReference = 32

var entities = map[string]byte{"lt": '<', "gt": '>', "amp": '&', "apos": '\'', "quot": '"'}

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
