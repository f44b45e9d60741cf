package wire

import (
	"encoding/binary"
	"math"
	"strconv"

	"github.com/go-faster/jx"
	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/source"
)

// appendValue appends the content of a gnmi.TypedValue.
func appendValue(dst []byte, v source.Value, encoding gnmi.Encoding) []byte {
	switch {
	case encoding == gnmi.Encoding_PROTO:
		return appendScalar(dst, v)
	case encoding == gnmi.Encoding_JSON_IETF, v.Kind() == source.JSON:
		return wrap(appendJSON(dst, v, true), len(dst), valueJSONIETF)
	default:
		return wrap(appendJSON(dst, v, false), len(dst), valueJSON)
	}
}

func appendScalar(dst []byte, v source.Value) []byte {
	if tag := varintTags[v.Kind()]; tag != 0 {
		return append(append(dst, tag), v.Bytes()...)
	}
	switch v.Kind() {
	case source.Decimal:
		// The text was checked when it was read.
		f, _ := strconv.ParseFloat(string(v.Bytes()), 64)
		return binary.LittleEndian.AppendUint64(append(dst, valueDouble<<3|typeFixed64), math.Float64bits(f))
	case source.Binary:
		return appendBytes(dst, valueBytes, v.Bytes())
	case source.JSON:
		return appendBytes(dst, valueJSONIETF, v.Bytes())
	case source.List:
		return appendLeafList(dst, v)
	default:
		return appendBytes(dst, valueString, v.Bytes())
	}
}

func appendLeafList(dst []byte, v source.Value) []byte {
	start := len(dst)
	for item := range v.Items() {
		dst = wrap(appendScalar(dst, item), len(dst), arrayElement)
	}
	return wrap(dst, start, valueLeafList)
}

// appendJSON follows RFC 7951 if ietf is set. Plain JSON has all numbers bare.
func appendJSON(dst []byte, v source.Value, ietf bool) []byte {
	switch kind := v.Kind(); {
	case kind == source.String:
		w := jx.Writer{Buf: dst}
		w.ByteStr(v.Bytes())
		return w.Buf
	case kind == source.List:
		return appendJSONArray(dst, v, ietf)
	case kind == source.Empty && ietf:
		return append(dst, "[null]"...)
	case kind == source.Empty:
		return append(dst, "true"...)
	case kind == source.Binary, ietf && (kind == source.Int64 || kind == source.Uint64 || kind == source.Decimal):
		return append(v.AppendText(append(dst, '"')), '"')
	default:
		return v.AppendText(dst)
	}
}

func appendJSONArray(dst []byte, v source.Value, ietf bool) []byte {
	dst = append(dst, '[')
	start := len(dst)
	for item := range v.Items() {
		if len(dst) > start {
			dst = append(dst, ',')
		}
		dst = appendJSON(dst, item, ietf)
	}
	return append(dst, ']')
}
