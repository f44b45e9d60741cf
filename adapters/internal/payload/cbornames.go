package payload

import (
	"encoding/base64"
	"errors"
	"math/bits"
	"strconv"

	"github.com/go-faster/jx"

	"github.com/yangbridge/yangbridge/adapters/internal/jsonscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// namesFromCBOR spells out what RFC 9254 sends as a number or a bitmap. In a
// union it sends the names themselves.
func namesFromCBOR(t *schema.Type, kind jx.Type, text []byte) (names []byte, ok bool) {
	switch {
	case t.Base() == schema.Enumeration && kind == jx.Number:
		n, err := strconv.ParseInt(string(text), 10, 64)
		for _, item := range t.Items() {
			if item.Value == n && err == nil {
				return []byte(item.Name), true
			}
		}
	case t.Base() == schema.Bits && (kind == jx.Array || kind == jx.String && !namesBits(t, text)):
		set := bitSet{positions: map[int64]bool{}, most: len(t.Items())}
		if set.read(kind, text) == nil {
			return set.names(t)
		}
	}
	return nil, false
}

// namesBits tells the names that some publishers send from the base64 of a bitmap.
func namesBits(t *schema.Type, text []byte) bool { return len(text) > 0 && t.Accepts(text) }

// bitSet is the value of a bits type (RFC 9254, section 6.7).
type bitSet struct {
	positions map[int64]bool
	most      int
	// next is the position at which the next byte starts.
	next int64
}

// read takes one bitmap, or an array of bitmaps and counts of the zero bytes between them.
func (s *bitSet) read(kind jx.Type, text []byte) error {
	if kind == jx.String {
		return s.addBitmap(text)
	}
	in := jsonscan.New(text)
	return in.Items(func() error {
		isBitmap := in.Next() == jx.String
		item, err := in.Text()
		switch {
		case err != nil:
			return err
		case isBitmap:
			return s.addBitmap(item)
		}
		zeros, err := strconv.ParseUint(string(item), 10, 32)
		s.next += 8 * int64(zeros)
		return err
	})
}

func (s *bitSet) addBitmap(encoded []byte) error {
	bitmap, err := base64.StdEncoding.AppendDecode(nil, encoded)
	for _, b := range bitmap {
		for ; b != 0; b &= b - 1 {
			s.positions[s.next+int64(bits.TrailingZeros8(b))] = true
		}
		if len(s.positions) > s.most {
			return errors.New("more bits are set than the type has")
		}
		s.next += 8
	}
	return err
}

// names fails if the type lacks one of the bits.
func (s *bitSet) names(t *schema.Type) (names []byte, ok bool) {
	found := 0
	for _, bit := range t.Items() {
		if !s.positions[bit.Value] {
			continue
		}
		if found > 0 {
			names = append(names, ' ')
		}
		names = append(names, bit.Name...)
		found++
	}
	return names, found == len(s.positions)
}
