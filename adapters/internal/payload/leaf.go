package payload

import (
	"math"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// nodeInfo is a node with what the hot loops ask of it, so that they need not
// follow pointers into the schema.
type nodeInfo struct {
	node *schema.Node
	// plain says that the node is a leaf and no key, so that nothing but its value
	// matters. The fields after it are set only for such a leaf.
	plain bool
	base  schema.Base
	// kind and limit are those of the values of an unsigned type. limit is 0 for other types.
	kind  source.ValueKind
	limit uint64
	// lastEnum is the value that an enumeration last had.
	lastEnum string
}

var unsignedLimits = map[schema.Base]uint64{
	schema.Uint8: math.MaxUint8, schema.Uint16: math.MaxUint16, schema.Uint32: math.MaxUint32, schema.Uint64: math.MaxUint64,
}

func infoOf(node *schema.Node) nodeInfo {
	if node == nil || node.Kind() != schema.Leaf || node.KeyIndex() >= 0 {
		return nodeInfo{node: node}
	}
	base := node.Type().Base()
	t := nodeInfo{node: node, plain: true, base: base, kind: source.Uint, limit: unsignedLimits[base]}
	if base == schema.Uint64 {
		t.kind = source.Uint64
	}
	return t
}

// addUint adds a number within the limit of t. Most leaves of telemetry are such.
func (d *Decoder) addUint(t *nodeInfo, entry int32, n uint64) {
	d.addPlain(t, entry, source.AppendNumber(d.values, t.kind, n))
}

// addPlain adds a plain leaf. values is d.values with the leaf's value after it,
// which spares the copy that Batch.AddLeaf makes.
func (d *Decoder) addPlain(t *nodeInfo, entry int32, values []byte) {
	d.Batch.Leaves = append(d.Batch.Leaves, source.Leaf{})
	leaf := &d.Batch.Leaves[len(d.Batch.Leaves)-1]
	leaf.Node, leaf.Value, leaf.Entry = t.node, values[len(d.values):len(values):len(values)], entry
	d.values = values
}

func (d *Decoder) addBool(t *nodeInfo, entry int32, value bool) {
	var n uint64
	if value {
		n = 1
	}
	d.addPlain(t, entry, source.AppendNumber(d.values, source.Bool, n))
}

// addPlainText adds a plain leaf whose value came as text. It has short cuts for the
// usual values of the usual types, and leaves the rest to parse.
func (d *Decoder) addPlainText(t *nodeInfo, entry int32, text []byte) {
	switch {
	case t.limit > 0:
		if n, ok := smallUint(text); ok && n <= t.limit {
			d.addUint(t, entry, n)
			return
		}
	case t.base == schema.String, t.base == schema.Enumeration && t.hasEnum(text):
		d.addPlain(t, entry, source.AppendBytes(d.values, source.String, text))
		return
	case t.base == schema.Boolean && (string(text) == "true" || string(text) == "false"):
		d.addBool(t, entry, string(text) == "true")
		return
	}
	values, fits := d.parse(d.values, t.node, text)
	if !fits {
		d.noteMisfit(t.node, text)
	}
	d.addPlain(t, entry, values)
}

func (t *nodeInfo) hasEnum(name []byte) bool {
	return len(name) > 0 && string(name) == t.lastEnum || t.findEnum(name)
}

func (t *nodeInfo) findEnum(name []byte) bool {
	for _, item := range t.node.Type().Items() {
		if item.Name == string(name) {
			t.lastEnum = item.Name
			return true
		}
	}
	return false
}

// smallUint reads digits that are too few to overflow.
func smallUint(text []byte) (n uint64, ok bool) {
	const longest = 19
	for _, c := range text {
		if c-'0' > 9 {
			return 0, false
		}
		n = n*10 + uint64(c-'0')
	}
	return n, len(text) > 0 && len(text) <= longest
}
