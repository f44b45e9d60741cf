package wire

import (
	"slices"

	"github.com/go-faster/jx"
	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Get builds the one Notification that answers a path of a Get. In PROTO it has
// an update for each leaf; in JSON, one for each subtree that the path names.
type Get struct {
	encoder *Encoder
	// body has the updates that are complete, and trees what further leaves may add to.
	body    []byte
	trees   forest
	newest  int64
	scratch []byte
}

// NewGet returns an empty Get.
func NewGet(e *Encoder) *Get {
	return &Get{encoder: e, trees: forest{index: map[state.Place]*tree{}}}
}

// BuildsTrees reports whether the Get keeps the entries of what it is given.
func (g *Get) BuildsTrees() bool { return g.encoder.encoding != gnmi.Encoding_PROTO }

// Add takes a part of a snapshot, and keeps none of its memory. It returns the
// least by which that makes the Notification grow, in bytes.
func (g *Get) Add(changes []state.Change) (bytes int) {
	e := g.encoder
	for _, change := range changes {
		if !e.selection.Admits(change.Entry) {
			continue
		}
		for _, leaf := range change.Leaves {
			if e.takes(e.layout(leaf.Node)) {
				g.newest = max(g.newest, change.Time)
				bytes += g.addLeaf(state.Place{Entry: change.Entry, Node: leaf.Node}, leaf.Value)
			}
		}
	}
	return bytes
}

func (g *Get) addLeaf(at state.Place, value source.Value) (bytes int) {
	e := g.encoder
	if !g.BuildsTrees() {
		before := len(g.body)
		g.appendUpdate(&tree{Place: at, value: value})
		return len(g.body) - before
	}
	root, _, _ := e.selection.Root(at.Node)
	g.trees.at(at, root).value = slices.Clone(value)
	g.scratch = appendJSON(g.scratch[:0], value, e.encoding == gnmi.Encoding_JSON_IETF)
	if !state.IsValue(at.Node) {
		return len(g.scratch) - len("{}")
	}
	return len(at.Node.Name()) + len(`"":`) + len(g.scratch)
}

func (g *Get) appendUpdate(t *tree) {
	e, start := g.encoder, len(g.body)
	body := e.appendPrefix(g.body, t.Entry)
	if t.Node != t.Entry.List {
		body = append(body, e.layout(t.Node).elems...)
	}
	body = wrap(body, start, updatePath)
	value := len(body)
	switch {
	case len(t.children) == 0:
		body = appendValue(body, t.value, e.encoding)
	case e.encoding == gnmi.Encoding_JSON:
		body = wrap(e.appendObject(body, t, ""), value, valueJSON)
	default:
		body = wrap(e.appendObject(body, t, ""), value, valueJSONIETF)
	}
	g.body = wrap(wrap(body, value, updateVal), start, notificationUpdate)
}

// Finish returns the encoded Notification.
func (g *Get) Finish() []byte {
	for _, t := range g.trees.roots {
		g.appendUpdate(t)
	}
	if head := g.encoder.head; len(head) > 0 {
		g.body = appendBytes(g.body, notificationPrefix, head)
	}
	return appendVarint(g.body, notificationTimestamp, uint64(g.newest))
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
