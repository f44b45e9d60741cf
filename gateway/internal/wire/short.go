package wire

import (
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// varintTags has the tag in a TypedValue for each kind that goes out as the varint that it holds.
var varintTags = [256]byte{
	source.Uint: valueUint<<3 | typeVarint, source.Uint64: valueUint<<3 | typeVarint,
	source.Int: valueInt<<3 | typeVarint, source.Int64: valueInt<<3 | typeVarint,
	source.Bool: valueBool<<3 | typeVarint, source.Empty: valueBool<<3 | typeVarint,
}

// appendShortUpdates is the hot loop. It does what appendUpdate would in the encoding PROTO,
// for as long as the leaves follow last as they did before, are numbers or short strings,
// and data is within limit. It returns the layout of the last that it took, and how many.
func appendShortUpdates(data []byte, limit int, last *layout, leaves []state.Leaf) (_ []byte, _ *layout, n int) {
	for ; n < len(leaves) && len(data) <= limit; n++ {
		p, v := last.next, leaves[n].Value
		if p == nil || p.node != leaves[n].Node || !p.selected {
			break
		}
		// The tag takes the place of the kind, and a string also has a length.
		tag, valueSize := varintTags[v.Kind()], len(v)
		if tag == 0 {
			if v.Kind() != source.String {
				break
			}
			valueSize++
		}
		size := len(p.update) - 1 - p.lengthBytes + valueSize
		if valueSize >= 1<<7 || size >= 1<<14 || (size < 1<<7) != (p.lengthBytes == 1) {
			break
		}
		start := len(data)
		data = append(data, p.update...)
		data[len(data)-1] = byte(valueSize)
		if size < 1<<7 {
			data[start+1] = byte(size)
		} else {
			data[start+1], data[start+2] = byte(size)|0x80, byte(size>>7)
		}
		if tag == 0 {
			data = append(append(data, valueString<<3|typeBytes, byte(len(v)-1)), v.Bytes()...)
		} else {
			data = append(append(data, tag), v.Bytes()...)
		}
		last = p
	}
	return data, last, n
}
