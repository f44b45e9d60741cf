package payload

import (
	"context"
	"slices"

	"github.com/go-faster/jx"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// pendingList gathers a leaf-list, whose items other elements may part.
type pendingList struct {
	node  *schema.Node
	items source.Value
	// at is its place among the leaves, which is that of its first item, as in JSON.
	at int
}

// xmlParent is an element whose children are being read.
type xmlParent struct {
	node    *schema.Node
	entry   int32
	pending int
	untyped []*xmlscan.Element
}

// PageAttribute on an rpc-reply is Huawei's way to say that another page follows.
const PageAttribute = "set-id"

// XML decodes the children of the present element as top-level nodes.
func (d *Decoder) XML(ctx context.Context, in *xmlscan.Scanner) error {
	d.prefixes.xml = in
	d.Batch.Edit(source.Merge)
	defer d.countXML(in, in.Attributes, in.Unescaped)
	return d.xmlChildren(ctx, in, d.xmlStart(nil), false, source.Root)
}

// XMLElement decodes the present element as a top-level node.
func (d *Decoder) XMLElement(ctx context.Context, in *xmlscan.Scanner) error {
	d.prefixes.xml = in
	d.Batch.Edit(source.Merge)
	defer d.countXML(in, in.Attributes, in.Unescaped)
	parent := d.xmlParent(nil, source.Root)
	err := d.xmlChild(ctx, in, &parent)
	d.xmlEnd(&parent)
	return err
}

// countXML reports what a scanner has passed since its counts were as given.
func (d *Decoder) countXML(in *xmlscan.Scanner, attributes, unescaped int) {
	d.Report.Annotations += in.Attributes - attributes
	d.Report.Unescaped += in.Unescaped - unescaped
}

func (d *Decoder) xmlParent(node *schema.Node, entry int32) xmlParent {
	return xmlParent{node: node, entry: entry, pending: len(d.pending)}
}

// xmlChildren is the hot loop. g is the container or list whose children it reads.
// inSpace says that its namespace is already known to be the default.
func (d *Decoder) xmlChildren(ctx context.Context, in *xmlscan.Scanner, g *xmlGuess, inSpace bool, entry int32) (err error) {
	parent, expected := d.xmlParent(g.node, entry), &g.first
	inSpace = inSpace || g.space == string(in.DefaultSpace())
	for {
		child := *expected
		bare := child != nil && child.inherits && inSpace
		if bare && child.plain {
			if text, ok := in.Leaf(&child.tags); ok {
				d.addPlainText(&child.nodeInfo, entry, text)
				expected = &child.next
				continue
			}
		}
		bare = bare && !child.plain && in.Enter(&child.tags)
		if !bare && !in.Child() {
			break
		}
		if !bare && !child.is(in) {
			child, err = d.xmlLearn(ctx, in, g)
			if err != nil {
				return err
			}
		}
		if child != nil {
			*expected = child
			expected = &child.next
		}
		if err := d.xmlNode(ctx, in, child, bare, &parent); err != nil {
			return err
		}
	}
	if len(d.pending) > parent.pending || len(parent.untyped) > 0 {
		d.xmlEnd(&parent)
	}
	return in.Err()
}

func (d *Decoder) xmlChild(ctx context.Context, in *xmlscan.Scanner, parent *xmlParent) error {
	g, err := d.xmlLearn(ctx, in, d.xmlStart(parent.node))
	if err != nil {
		return err
	}
	return d.xmlNode(ctx, in, g, false, parent)
}

func (d *Decoder) xmlMember(ctx context.Context, in *xmlscan.Scanner, parent *schema.Node) (*schema.Node, error) {
	if parent != nil {
		if child := parent.Member(in.Name); child != nil && child.Namespace() == string(in.Space) {
			return child, nil
		}
	}
	module := ModuleOfNamespace(d.set, in.Space)
	switch {
	case module != "":
		return d.member(ctx, parent, slices.Concat([]byte(module), []byte(":"), in.Name))
	case len(in.Space) == 0, d.AnyModule != nil && d.AnyModule.Match(in.Space):
		return d.member(ctx, parent, in.Name)
	default:
		return nil, nil
	}
}

func (d *Decoder) xmlNode(ctx context.Context, in *xmlscan.Scanner, g *xmlGuess, inSpace bool, parent *xmlParent) error {
	if g == nil {
		d.keepUntyped(in.Element(), parent)
		return nil
	}
	switch node := g.node; node.Kind() {
	case schema.Leaf, schema.LeafList:
		d.xmlLeaf(in, node, parent)
		return nil
	case schema.AnyData, schema.Opaque:
		d.Batch.AddLeaf(node, parent.entry, d.appendElement(source.AppendBytes(nil, source.JSON, nil), in.Element()))
		return nil
	case schema.List:
		return d.xmlChildren(ctx, in, g, inSpace, d.Batch.AddEntry(node, parent.entry))
	default:
		return d.xmlChildren(ctx, in, g, inSpace, parent.entry)
	}
}

func (d *Decoder) xmlLeaf(in *xmlscan.Scanner, node *schema.Node, parent *xmlParent) {
	text, ok := in.Text()
	if !ok {
		e := in.Element()
		if len(e.Children) > 0 {
			d.keepUntyped(e, parent)
			return
		}
		text = []byte(e.Text)
	}
	d.addText(node, text, parent)
}

func (d *Decoder) addText(node *schema.Node, text []byte, parent *xmlParent) {
	var ok bool
	d.value, ok = d.parse(d.value[:0], node, text)
	if !ok {
		d.noteMisfit(node, text)
	}
	switch {
	case d.contradictsKey(node, parent.entry, d.value):
		parent.untyped = append(parent.untyped, &xmlscan.Element{Name: node.Name(), Space: node.Namespace(), Text: string(text)})
	case node.Kind() == schema.Leaf:
		d.Batch.AddLeaf(node, parent.entry, d.value)
	default:
		list := d.pendingList(node, parent)
		list.items = source.AppendItem(list.items, d.value)
	}
}

func (d *Decoder) keepUntyped(e *xmlscan.Element, parent *xmlParent) {
	if !d.TakeErrors(e) {
		parent.untyped = append(parent.untyped, e)
	}
}

// TakeErrors moves each rpc-error in e to the report, and says whether that leaves
// nothing of e. A server that streams its reply puts one wherever it has got to.
func (d *Decoder) TakeErrors(e *xmlscan.Element) bool {
	if e.Name == "rpc-error" {
		d.Report.Errors = append(d.Report.Errors, e)
		return true
	}
	had := len(e.Children)
	e.Children = slices.DeleteFunc(e.Children, d.TakeErrors)
	return had > 0 && len(e.Children) == 0
}

func (d *Decoder) pendingList(node *schema.Node, parent *xmlParent) *pendingList {
	for i := parent.pending; i < len(d.pending); i++ {
		if d.pending[i].node == node {
			return &d.pending[i]
		}
	}
	// Growing the slice in place keeps the buffers of earlier lists.
	d.pending = slices.Grow(d.pending, 1)[:len(d.pending)+1]
	list := &d.pending[len(d.pending)-1]
	list.node, list.items = node, source.AppendBytes(list.items[:0], source.List, nil)
	list.at = len(d.Batch.Leaves)
	d.Batch.AddLeaf(node, parent.entry, list.items)
	return list
}

func (d *Decoder) xmlEnd(parent *xmlParent) {
	for _, list := range d.pending[parent.pending:] {
		d.Batch.Leaves[list.at].Value = d.Batch.Keep(list.items)
	}
	d.pending = d.pending[:parent.pending]
	if len(parent.untyped) == 0 {
		return
	}
	holder := &xmlscan.Element{Children: parent.untyped}
	if parent.node != nil {
		holder.Space = parent.node.Namespace()
	}
	for _, e := range parent.untyped {
		d.noteUntyped(parent.node, []byte(e.Name))
	}
	d.Batch.AddLeaf(parent.node, parent.entry, d.appendElement(source.AppendBytes(nil, source.JSON, nil), holder))
}

// appendElement writes XML as JSON with no schema: all values are strings, and
// only an element that repeats is known to be a list.
func (d *Decoder) appendElement(dst []byte, e *xmlscan.Element) []byte {
	if len(e.Children) == 0 {
		w := jx.Writer{Buf: dst}
		w.Str(e.Text)
		return w.Buf
	}
	var names []string
	groups := map[string][]*xmlscan.Element{}
	for _, child := range e.Children {
		name := child.Name
		if module := d.set.ModuleOfNamespace([]byte(child.Space)); child.Space != e.Space && module != "" {
			name = module + ":" + name
		} else if child.Space != e.Space {
			name = "{" + child.Space + "}" + name
		}
		if groups[name] == nil {
			names = append(names, name)
		}
		groups[name] = append(groups[name], child)
	}
	separator := byte('{')
	for _, name := range names {
		w := jx.Writer{Buf: append(dst, separator)}
		w.FieldStart(name)
		dst, separator = d.appendGroup(w.Buf, groups[name]), ','
	}
	return append(dst, '}')
}

func (d *Decoder) appendGroup(dst []byte, group []*xmlscan.Element) []byte {
	if len(group) == 1 {
		return d.appendElement(dst, group[0])
	}
	separator := byte('[')
	for _, e := range group {
		dst, separator = d.appendElement(append(dst, separator), e), ','
	}
	return append(dst, ']')
}
