// Package textfile reads text as editors on any system may have saved it.
package textfile

import (
	"bytes"
	"fmt"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Decode turns UTF-8, UTF-16 or UTF-32, with or without a BOM and with any line
// ends, into UTF-8 with LF.
func Decode(data []byte) (text []byte, err error) {
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	switch long := len(data) >= 2; {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		data, err = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder().Bytes(data)
	case starts("\xff\xfe"), long && data[0] != 0 && data[1] == 0:
		data, err = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	case starts("\xfe\xff"), long && data[0] == 0 && data[1] != 0:
		data, err = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	}
	if bad := func(line []byte) bool { return !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 }; err != nil || bad(data) {
		return nil, fmt.Errorf("line %d is not text in UTF-8 or UTF-16: save the file as UTF-8", 1+slices.IndexFunc(bytes.Split(data, []byte("\n")), bad))
	}
	data = bytes.ReplaceAll(bytes.TrimPrefix(data, []byte("\ufeff")), []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(data, []byte("\r"), []byte("\n")), nil
}

// LineAt returns the number of the line that a byte of text is in, counting from 1.
func LineAt(text []byte, offset int64) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }
