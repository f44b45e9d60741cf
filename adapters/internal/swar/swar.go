// Package swar tests the eight bytes of a word at once ("SIMD within a register").
// The scanners find the end of a text with it, which is mostly too near for
// bytes.IndexByte to pay, and is any of several bytes.
package swar

import (
	"encoding/binary"
	"math/bits"
)

// Size is the number of bytes in a Word.
const Size = 8

// Word is Size bytes of a text.
type Word uint64

// Marks has the top bit set in the first byte of a Word that passed a test, and
// in none before it. It is 0 if none passed. The marks of several tests can be ORed.
type Marks uint64

const (
	lowBits = 0x0101010101010101
	topBits = 0x8080808080808080
)

// Load returns the start of text, which must be long enough.
func Load(text []byte) Word { return Word(binary.LittleEndian.Uint64(text)) }

// Below tests for bytes less than c, which must be ASCII. Subtracting c from such a
// byte sets its top bit, which was not set before.
func (w Word) Below(c byte) Marks { return Marks((w - lowBits*Word(c)) &^ w & topBits) }

// Equal tests for c.
func (w Word) Equal(c byte) Marks { return (w ^ lowBits*Word(c)).Below(1) }

// First returns the index of the first byte that passed.
func (m Marks) First() int { return bits.TrailingZeros64(uint64(m)) / 8 }

// IsASCII reports whether no byte of text has its top bit set.
func IsASCII(text []byte) bool {
	var all Word
	for ; len(text) >= Size; text = text[Size:] {
		all |= Load(text)
	}
	for _, c := range text {
		all |= Word(c)
	}
	return all&topBits == 0
}
