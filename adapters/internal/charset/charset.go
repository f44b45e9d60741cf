// Package charset turns the bytes of a device's messages into UTF-8, and back.
package charset

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
)

// Marker stands before the two hexadecimal digits of a byte that could not be
// decoded. No one types it, so an escaped name differs from every typed one.
const Marker = "\uFFFD"

// longestCharacter is in bytes, in any encoding that Lookup accepts.
const longestCharacter = 4

var declaredEncoding = regexp.MustCompile(`^<\?xml\s[^>]*encoding\s*=\s*["']([^"']*)["'][^>]*>`)

// Charset is how a device encodes text. The zero value goes by each message's XML
// declaration, and else by UTF-8.
type Charset struct{ encoding encoding.Encoding }

// Counter is told each way in which a message was irregular.
type Counter func(reason string, n int)

// Lookup takes an IANA or WHATWG name. The empty one gives the zero Charset.
func Lookup(name string) (Charset, error) {
	if name == "" {
		return Charset{}, nil
	}
	e, _ := ianaindex.IANA.Encoding(name)
	if e == nil {
		e, _ = htmlindex.Get(name)
	}
	switch {
	case e == nil:
		return Charset{}, fmt.Errorf("%q is no IANA or WHATWG name of a known encoding, like gbk or iso-8859-1", name)
	case !extendsASCII(e):
		return Charset{}, fmt.Errorf("%q does not extend ASCII, as NETCONF's framing needs", name)
	}
	return Charset{e}, nil
}

func extendsASCII(e encoding.Encoding) bool {
	// The last two are how ISO 2022 and HZ leave ASCII.
	const probe = "<a b=\"c\">&d;</a>]]>\n\x1b$B~{"
	decoded, err := e.NewDecoder().String(probe)
	return err == nil && decoded == probe
}

// DecodeXML is Decode for XML, which can declare its encoding, and which devices pad
// with NUL. Decoding the result again, with the zero Charset, changes nothing.
func (c Charset) DecodeXML(message []byte, irregular Counter) []byte {
	if bytes.IndexByte(message, 0) >= 0 {
		irregular("nul-padding", 1)
		message = bytes.ReplaceAll(message, []byte{0}, nil)
	}
	name, rest := cutDeclaration(message)
	if name != "" && c.encoding == nil {
		irregular("declared-encoding", 1)
		// A name that is unknown or impossible leaves UTF-8.
		c, _ = Lookup(name)
	}
	return c.Decode(rest, irregular)
}

// Decode returns a message as UTF-8, which is mostly the message itself.
func (c Charset) Decode(message []byte, irregular Counter) []byte {
	text, whole := c.toUTF8(message)
	if !whole {
		irregular("invalid-utf8", 1)
	}
	return text
}

// cutDeclaration removes an XML declaration that names another encoding than UTF-8.
func cutDeclaration(message []byte) (name string, rest []byte) {
	const longest = 200
	trimmed := bytes.TrimLeft(message, " \t\r\n")
	if !bytes.HasPrefix(trimmed, []byte("<?xml")) {
		return "", message
	}
	head, _, _ := bytes.Cut(trimmed[:min(len(trimmed), longest)], []byte(">"))
	if bytes.Contains(head, []byte("UTF-8")) || bytes.Contains(head, []byte("utf-8")) {
		return "", message
	}
	match := declaredEncoding.FindSubmatch(trimmed[:min(len(trimmed), len(head)+1)])
	if match == nil || isUTF8(string(match[1])) {
		return "", message
	}
	_, rest = cutDeclaration(trimmed[len(match[0]):])
	return string(match[1]), rest
}

// isUTF8 takes in ASCII, which Junos declares whatever it sends.
func isUTF8(name string) bool {
	switch strings.ToLower(name) {
	case "", "utf-8", "utf8", "us-ascii", "ascii":
		return true
	}
	return false
}

func (c Charset) isUTF8() bool { return c.encoding == nil || c.encoding == unicode.UTF8 }

// toUTF8 also reports whether every byte could be decoded.
func (c Charset) toUTF8(text []byte) (_ []byte, whole bool) {
	if c.isUTF8() {
		if utf8.Valid(text) {
			return text, true
		}
		return escaping(text, func(b []byte) ([]byte, bool) { return b, utf8.Valid(b) }), false
	}
	decoder := c.encoding.NewDecoder()
	decode := func(b []byte) ([]byte, bool) {
		decoded, err := decoder.Bytes(b)
		return decoded, err == nil && !bytes.ContainsRune(decoded, utf8.RuneError)
	}
	if decoded, ok := decode(text); ok {
		return decoded, true
	}
	return escaping(text, decode), false
}

// escaping decodes one character at a time, to find the bytes that are none.
func escaping(text []byte, decode func([]byte) ([]byte, bool)) []byte {
	out := make([]byte, 0, len(text))
	for len(text) > 0 {
		character, size := text[:1], 1
		if text[0] >= utf8.RuneSelf {
			character, size = firstCharacter(text, decode)
		}
		out, text = append(out, character...), text[size:]
	}
	return out
}

func firstCharacter(text []byte, decode func([]byte) ([]byte, bool)) (character []byte, size int) {
	for size := 1; size <= min(len(text), longestCharacter); size++ {
		if character, ok := decode(text[:size]); ok {
			return character, size
		}
	}
	return fmt.Appendf(nil, "%s%02X", Marker, text[0]), 1
}

// EncodeXML returns UTF-8 XML as the device reads it. A character that the
// encoding lacks becomes a character reference.
func (c Charset) EncodeXML(text []byte) ([]byte, error) {
	if c.isUTF8() {
		return text, nil
	}
	return encoding.HTMLEscapeUnsupported(c.encoding.NewEncoder()).Bytes(text)
}
