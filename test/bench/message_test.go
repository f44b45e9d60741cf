package bench

import (
	"bytes"
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/fxamacker/cbor/v2"
	"github.com/go-faster/jx"

	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// What stamp overwrites.
const (
	timeLayout = "2006-01-02T15:04:05.000000000Z"
	timeMark   = "2001-02-03T04:05:06.000000007Z"
	numberMark = 1234567890
)

// message is a push-update whose time and sequence number can be set in place.
type message struct {
	encoding         notif.Encoding
	body             []byte
	timeAt, numberAt int
}

func (m *message) stamp(at time.Time, n uint32) []byte {
	at.UTC().AppendFormat(m.body[:m.timeAt], timeLayout)
	n += numberMark
	if m.encoding == notif.CBOR {
		binary.BigEndian.PutUint32(m.body[m.numberAt:], n)
	} else {
		strconv.AppendUint(m.body[:m.numberAt], uint64(n), 10)
	}
	return m.body
}

func object(name string, members ...*value) *value {
	return &value{name: name, kind: jx.Object, members: members}
}

func scalar(name string, kind jx.Type, text string) *value {
	return &value{name: name, kind: kind, text: text}
}

func render(encoding notif.Encoding, round int, notification *value) *message {
	envelope := object("ietf-yp-notification:envelope", scalar("event-time", jx.String, timeMark), scalar("hostname", jx.String, "router"),
		scalar("sequence-number", jx.Number, fmt.Sprint(numberMark)), object("contents", notification))
	m, mark := &message{encoding: encoding}, fmt.Append(nil, numberMark)
	switch encoding {
	case notif.JSON:
		m.body = object("", envelope).appendJSON(nil, round)
	case notif.XML:
		m.body = envelope.appendXML(nil, round)
	case notif.CBOR:
		m.body, mark = object("", envelope).appendCBOR(nil, round), binary.BigEndian.AppendUint32(nil, numberMark)
	}
	m.timeAt, m.numberAt = bytes.Index(m.body, []byte(timeMark)), bytes.Index(m.body, mark)
	return m
}

var subscriptionID = scalar("id", jx.Number, "1")

func started(more ...*value) *message {
	terms := []*value{subscriptionID, object("ietf-yang-push:periodic", scalar("period", jx.Number, "360000"))}
	return render(notif.JSON, 0, object("ietf-subscribed-notifications:subscription-started", append(terms, more...)...))
}

// messages returns a device's updates for each round.
func (d *device) messages(encoding notif.Encoding) (all [rounds][]*message) {
	for round := range all {
		for _, contents := range d.updates {
			all[round] = append(all[round], render(encoding, round, object("ietf-yang-push:push-update", subscriptionID, contents)))
		}
	}
	return all
}

func (v *value) textIn(round int) string {
	if v.node == nil || v.node.Type() == nil {
		return v.text
	}
	return v.in(round)
}

func (v *value) appendJSON(dst []byte, round int) []byte {
	switch v.kind {
	case jx.Object, jx.Array:
		brackets := map[jx.Type]string{jx.Object: "{}", jx.Array: "[]"}[v.kind]
		dst = append(dst, brackets[0])
		for i, m := range v.members {
			if i > 0 {
				dst = append(dst, ',')
			}
			if v.kind == jx.Object {
				dst = append(strconv.AppendQuote(dst, m.name), ':')
			}
			dst = m.appendJSON(dst, round)
		}
		return append(dst, brackets[1])
	case jx.String:
		w := jx.Writer{Buf: dst}
		w.Str(v.textIn(round))
		return w.Buf
	default:
		return append(dst, v.textIn(round)...)
	}
}

func (v *value) appendXML(dst []byte, round int) []byte {
	module, name, qualified := strings.Cut(v.name, ":")
	attribute := ""
	switch {
	case v.kind == jx.Array:
		for _, m := range v.members {
			dst = m.appendXML(dst, round)
		}
		return dst
	case !qualified:
		name = v.name
	case v.node != nil:
		attribute = ` xmlns="` + v.node.Namespace() + `"`
	default:
		attribute = ` xmlns="urn:ietf:params:xml:ns:yang:` + module + `"`
	}
	text := bytes.NewBuffer(append(dst, "<"+name+attribute+">"...))
	if v.kind != jx.Null {
		_ = xml.EscapeText(text, []byte(v.textIn(round))) // A Buffer does not fail.
	}
	dst = text.Bytes()
	for _, m := range v.members {
		dst = m.appendXML(dst, round)
	}
	return append(dst, "</"+name+">"...)
}

// appendCBOR uses maps and arrays of indefinite length, as 6WIND does.
func (v *value) appendCBOR(dst []byte, round int) []byte {
	encode := func(item any) []byte {
		data, _ := cbor.Marshal(item) // Scalars do not fail.
		return data
	}
	text := v.textIn(round)
	integer := v.kind == jx.Number || v.node != nil && v.node.Type() != nil && (v.node.Type().Base() == schema.Uint64 || v.node.Type().Base() == schema.Int64)
	switch {
	case v.kind == jx.Object || v.kind == jx.Array:
		dst = append(dst, map[jx.Type]byte{jx.Object: 0xbf, jx.Array: 0x9f}[v.kind])
		for _, m := range v.members {
			if v.kind == jx.Object {
				dst = append(dst, encode(m.name)...)
			}
			dst = m.appendCBOR(dst, round)
		}
		return append(dst, 0xff)
	case integer && text[0] == '-':
		n, _ := strconv.ParseInt(text, 10, 64)
		return append(dst, encode(n)...)
	case integer:
		n, _ := strconv.ParseUint(text, 10, 64)
		return append(dst, encode(n)...)
	case v.kind == jx.Bool:
		return append(dst, encode(text == "true")...)
	default:
		return append(dst, encode(text)...)
	}
}
