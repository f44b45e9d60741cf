package wire

import (
	"slices"

	"github.com/go-faster/jx"
	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Get returns a snapshot as the one Notification that answers a path of a Get.
// In PROTO it has an update for each leaf; in JSON, one for each subtree that
// the path names.
func (e *Encoder) Get(changes []state.Change) (*gnmi.Notification, error) {
	var body []byte
	var newest int64
	trees := forest{index: map[state.Place]*tree{}}
	for _, change := range changes {
		if !e.selection.Admits(change.Entry) {
			continue
		}
		for _, leaf := range change.Leaves {
			if !e.takes(e.layout(leaf.Node)) {
				continue
			}
			newest = max(newest, change.Time)
			root := leaf.Node
			if e.encoding != gnmi.Encoding_PROTO {
				root, _, _ = e.selection.Root(leaf.Node)
			}
			trees.at(state.Place{Entry: change.Entry, Node: leaf.Node}, root).value = leaf.Value
		}
	}
	for _, t := range trees.roots {
		path := e.appendPrefix(nil, t.Entry)
		if t.Node != t.Entry.List {
			path = append(path, e.layout(t.Node).elems...)
		}
		var value []byte
		switch {
		case len(t.children) == 0:
			value = appendValue(nil, t.value, e.encoding)
		case e.encoding == gnmi.Encoding_JSON:
			value = appendBytes(nil, valueJSON, e.appendObject(nil, t, ""))
		default:
			value = appendBytes(nil, valueJSONIETF, e.appendObject(nil, t, ""))
		}
		body = appendBytes(body, notificationUpdate, appendBytes(appendBytes(nil, updatePath, path), updateVal, value))
	}
	if len(e.head) > 0 {
		body = appendBytes(body, notificationPrefix, e.head)
	}
	n := new(gnmi.Notification)
	return n, proto.Unmarshal(appendVarint(body, notificationTimestamp, uint64(newest)), n)
}

type tree struct {
	state.Place
	value    source.Value
	children []*tree
}

type forest struct {
	roots []*tree
	index map[state.Place]*tree
}

// at returns the tree at a place, making it and those up to root as needed.
func (f *forest) at(place state.Place, root *schema.Node) *tree {
	t := f.index[place]
	if t != nil {
		return t
	}
	t = &tree{Place: place}
	f.index[place] = t
	if place.Node == root {
		f.roots = append(f.roots, t)
		return t
	}
	above := state.Place{Entry: place.Entry, Node: place.Node.Parent()}
	if place.Node == place.Entry.List {
		above.Entry = place.Entry.Parent
	}
	parent := f.at(above, root)
	parent.children = append(parent.children, t)
	return t
}

// appendObject qualifies members that are not from module, in JSON_IETF.
func (e *Encoder) appendObject(dst []byte, t *tree, module string) []byte {
	ietf := e.encoding == gnmi.Encoding_JSON_IETF
	dst = append(dst, '{')
	start := len(dst)
	for _, group := range byNode(t.children) {
		node := group[0].Node
		name := e.selection.Canonical(node)
		if ietf {
			name = node.Name()
			if node.Module() != module && node.Module() != "" {
				name = node.Module() + ":" + name
			}
		}
		w := jx.Writer{Buf: appendComma(dst, start)}
		w.FieldStart(name)
		dst = w.Buf
		if isEntry(node) {
			dst = append(dst, '[')
		}
		first := len(dst)
		for _, child := range group {
			dst = appendComma(dst, first)
			if len(child.children) == 0 {
				dst = appendJSON(dst, child.value, ietf)
			} else {
				dst = e.appendObject(dst, child, node.Module())
			}
		}
		if isEntry(node) {
			dst = append(dst, ']')
		}
	}
	if t.value != nil {
		if untyped := t.value.Bytes(); len(untyped) > len("{}") && untyped[0] == '{' {
			dst = append(appendComma(dst, start), untyped[1:len(untyped)-1]...)
		}
	}
	return append(dst, '}')
}

func appendComma(dst []byte, start int) []byte {
	if len(dst) > start {
		return append(dst, ',')
	}
	return dst
}

func byNode(trees []*tree) (groups [][]*tree) {
	for _, t := range trees {
		if i := slices.IndexFunc(groups, func(g []*tree) bool { return g[0].Node == t.Node }); i >= 0 {
			groups[i] = append(groups[i], t)
		} else {
			groups = append(groups, []*tree{t})
		}
	}
	return groups
}
