package payload

import (
	"bytes"
	"math/big"
	"regexp"
	"strings"
	"unicode/utf8"
)

// cleanText trims a text of an RPC's reply, and mends it if it has each byte of
// UTF-8 as a character of its own. Junos writes one character reference a byte.
func cleanText(text []byte) []byte {
	text = bytes.Trim(text, " \t\r\n")
	// In such a text the first byte of every character becomes one that starts so.
	if bytes.IndexByte(text, 0xc3) < 0 {
		return text
	}
	var mended []byte
	for _, r := range string(text) {
		if r > 0xff {
			return text
		}
		mended = append(mended, byte(r))
	}
	if !utf8.Valid(mended) {
		return text
	}
	return mended
}

var numberAndUnit = regexp.MustCompile(`(-?\d+(?:\.\d+)?)\s*([A-Za-z/%]*)`)

// numberIn returns the first number in text, times the factor of the unit after
// it. It returns text itself if there is no number, or the unit is unknown.
func numberIn(text []byte, factors map[string]uint64) []byte {
	match := numberAndUnit.FindSubmatchIndex(text)
	// A number at the end of a word, as in OC192, is part of a name.
	if match == nil || match[0] > 0 && isLetter(text[match[0]-1]) {
		return text
	}
	number, unit := text[match[2]:match[3]], text[match[4]:match[5]]
	if len(factors) == 0 || len(unit) == 0 {
		return number
	}
	factor, known := factors[strings.ToLower(string(unit))]
	const longest = 40
	if !known || len(number) > longest {
		return text
	}
	product, _ := new(big.Rat).SetString(string(number))
	product.Mul(product, new(big.Rat).SetUint64(factor))
	digits, _ := product.FloatPrec()
	return []byte(product.FloatString(digits))
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }
