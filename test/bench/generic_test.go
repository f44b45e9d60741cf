package bench

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fxamacker/cbor/v2"
	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// generic is the baseline: a standard decoder, then gNMI structs. It takes keys
// and types from the same schema, and groups leaves the same way. It keeps no
// state, and checks nothing that it does not need.
type generic struct {
	target string
	set    *schema.Set
	time   int64
	out    []*gnmi.Notification
}

type members = map[string]any

var cborToMaps, _ = cbor.DecOptions{DefaultMapType: reflect.TypeFor[members]()}.DecMode()

func (g *generic) decode(encoding notif.Encoding, body []byte) (_ []*gnmi.Notification, err error) {
	g.out = nil
	var root members
	switch encoding {
	case notif.XML:
		err = g.readXML(xml.NewDecoder(bytes.NewReader(body)))
		return g.out, err
	case notif.CBOR:
		err = cborToMaps.Unmarshal(body, &root)
	case notif.JSON:
		err = json.Unmarshal(body, &root)
	}
	envelope, _ := root["ietf-yp-notification:envelope"].(members)
	contents, _ := envelope["contents"].(members)
	if update, ok := contents["ietf-yang-push:push-update"].(members); ok {
		g.setTime(envelope["event-time"].(string))
		g.readMap(update["datastore-contents"].(members), nil, g.entry(nil), nil)
	}
	return g.out, err
}

func (g *generic) setTime(text string) {
	at, _ := time.Parse(time.RFC3339Nano, text)
	g.time = at.UnixNano()
}

func (g *generic) entry(prefix []*gnmi.PathElem) *gnmi.Notification {
	return &gnmi.Notification{Timestamp: g.time, Prefix: &gnmi.Path{Target: g.target, Elem: prefix}}
}

func (g *generic) add(n *gnmi.Notification, path []*gnmi.PathElem, v *gnmi.TypedValue) {
	if len(n.GetUpdate()) == 0 {
		g.out = append(g.out, n)
	}
	n.Update = append(n.Update, &gnmi.Update{Path: &gnmi.Path{Elem: path}, Val: v})
}

func (g *generic) child(parent *schema.Node, name string) *schema.Node {
	if parent != nil {
		return parent.Member([]byte(name))
	}
	module, name, _ := strings.Cut(name, ":")
	top, _ := g.set.Top(context.Background(), module, name)
	return top
}

func below(path []*gnmi.PathElem, node *schema.Node) []*gnmi.PathElem {
	return append(slices.Clip(path), &gnmi.PathElem{Name: node.Spelling()})
}

func (g *generic) readMap(m members, parent *schema.Node, n *gnmi.Notification, path []*gnmi.PathElem) {
	for name, v := range m {
		switch node := g.child(parent, name); node.Kind() {
		case schema.Leaf:
			g.add(n, below(path, node), typed(node.Type(), v))
		case schema.LeafList:
			items := new(gnmi.ScalarArray)
			for _, item := range v.([]any) {
				items.Element = append(items.Element, typed(node.Type(), item))
			}
			g.add(n, below(path, node), &gnmi.TypedValue{Value: &gnmi.TypedValue_LeaflistVal{LeaflistVal: items}})
		case schema.List:
			for _, entry := range v.([]any) {
				elem := &gnmi.PathElem{Name: node.Spelling(), Key: map[string]string{}}
				for _, key := range node.Keys() {
					elem.Key[key.Name()] = textOf(entry.(members)[key.Name()])
				}
				g.readMap(entry.(members), node, g.entry(append(slices.Concat(n.GetPrefix().GetElem(), path), elem)), nil)
			}
		default:
			g.readMap(v.(members), node, n, below(path, node))
		}
	}
}

func textOf(v any) string {
	switch v := v.(type) {
	case string:
		return v
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64)
	default:
		return fmt.Sprint(v)
	}
}

func number[T int64 | uint64 | float64](v any, parse func(string) (T, error)) (T, error) {
	switch v := v.(type) {
	case float64:
		return T(v), nil
	case uint64:
		return T(v), nil
	case int64:
		return T(v), nil
	default:
		return parse(textOf(v))
	}
}

func typed(t *schema.Type, v any) *gnmi.TypedValue {
	switch base := t.Base(); {
	case base >= schema.Uint8 && base <= schema.Uint64:
		n, _ := number(v, func(s string) (uint64, error) { return strconv.ParseUint(s, 10, 64) })
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_UintVal{UintVal: n}}
	case base >= schema.Int8 && base <= schema.Int64:
		n, _ := number(v, func(s string) (int64, error) { return strconv.ParseInt(s, 10, 64) })
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_IntVal{IntVal: n}}
	case base == schema.Decimal64:
		n, _ := number(v, func(s string) (float64, error) { return strconv.ParseFloat(s, 64) })
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_DoubleVal{DoubleVal: n}}
	case base == schema.Boolean, base == schema.Empty:
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_BoolVal{BoolVal: v != false && v != "false"}}
	case base == schema.Binary:
		data, _ := base64.StdEncoding.DecodeString(textOf(v))
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_BytesVal{BytesVal: data}}
	case base == schema.Union:
		for _, member := range t.Members() {
			if member.Accepts([]byte(textOf(v))) {
				return typed(member, v)
			}
		}
	}
	return &gnmi.TypedValue{Value: &gnmi.TypedValue_StringVal{StringVal: textOf(v)}}
}

func (g *generic) readXML(in *xml.Decoder) error {
	for {
		token, err := in.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		switch start, _ := token.(xml.StartElement); start.Name.Local {
		case "event-time":
			g.setTime(xmlText(in))
		case "datastore-contents":
			g.readElements(in, nil, g.entry(nil), nil)
		}
	}
}

func xmlText(in *xml.Decoder) (text string) {
	for {
		token, _ := in.Token()
		data, ok := token.(xml.CharData)
		if !ok {
			return text
		}
		text += string(data)
	}
}

func (g *generic) readElements(in *xml.Decoder, parent *schema.Node, n *gnmi.Notification, path []*gnmi.PathElem) {
	var lastList *schema.Node
	for {
		token, _ := in.Token()
		start, ok := token.(xml.StartElement)
		if !ok {
			return
		}
		name := start.Name.Local
		if parent == nil || start.Name.Space != parent.Namespace() {
			name = g.set.ModuleOfNamespace([]byte(start.Name.Space)) + ":" + name
		}
		switch node := g.child(parent, name); node.Kind() {
		case schema.Leaf:
			text := xmlText(in)
			g.add(n, below(path, node), typed(node.Type(), text))
			if node.KeyIndex() >= 0 {
				elems := n.GetPrefix().GetElem()
				elems[len(elems)-1].Key[node.Name()] = text
			}
		case schema.LeafList:
			if node != lastList {
				lastList = node
				g.add(n, below(path, node), &gnmi.TypedValue{Value: &gnmi.TypedValue_LeaflistVal{LeaflistVal: new(gnmi.ScalarArray)}})
			}
			items := n.GetUpdate()[len(n.GetUpdate())-1].GetVal().GetLeaflistVal()
			items.Element = append(items.Element, typed(node.Type(), xmlText(in)))
		case schema.List:
			elem := &gnmi.PathElem{Name: node.Spelling(), Key: map[string]string{}}
			g.readElements(in, node, g.entry(append(slices.Concat(n.GetPrefix().GetElem(), path), elem)), nil)
		default:
			g.readElements(in, node, n, below(path, node))
		}
	}
}
