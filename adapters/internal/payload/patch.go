package payload

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-faster/jx"

	"github.com/yangbridge/yangbridge/adapters/internal/jsonscan"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Edit is one edit of a YANG Patch (RFC 8072).
type Edit struct {
	Operation, Target, Point, Where string
	// Namespaces gives the prefixes of Target, in XML.
	Namespaces Namespaces
	// The value is the text JSON, or the children of the element that XML is in.
	JSON []byte
	XML  *xmlscan.Scanner
}

var (
	operations = map[string]source.Op{
		"create": source.Merge, "merge": source.Merge, "insert": source.Merge, "move": source.Merge,
		"replace": source.Replace, "delete": source.Delete, "remove": source.Delete,
	}
	places = map[string]source.Place{"first": source.First, "last": source.Last, "before": source.Before, "after": source.After}
)

// Edit decodes one edit.
func (d *Decoder) Edit(ctx context.Context, e Edit) error {
	op, known := operations[e.Operation]
	if !known {
		return fmt.Errorf("an edit has the unknown operation %q", e.Operation)
	}
	if e.Target == "" {
		return fmt.Errorf("a %s edit has no target", e.Operation)
	}
	d.prefixes.xml = e.Namespaces
	edit := d.Batch.Edit(op)
	at, err := d.locate(ctx, e.Target)
	if err != nil {
		return err
	}
	edit.Node, edit.Entry = at.node, at.entry
	if at.item != nil {
		d.editItem(edit, e, at)
		return nil
	}
	if op == source.Delete && isNull(e.JSON) {
		e.JSON = nil
	}
	switch {
	case e.Operation == "replace":
		d.replaces = append(d.replaces, len(d.Batch.Edits)-1)
	case e.createsWhole(at):
		edit.Op = source.Replace
	}
	entries := len(d.Batch.Entries)
	switch {
	case e.XML != nil:
		err = d.xmlValue(ctx, e.XML, at)
	case e.JSON != nil:
		err = d.jsonPatchValue(ctx, jsonscan.New(e.JSON), at)
	case op == source.Replace:
		err = fmt.Errorf("the replace of %q has no value", e.Target)
	}
	if op == source.Delete {
		d.narrowDelete(edit, entries)
	} else if d.AddKeys && at.isEntry && e.Operation != "move" {
		d.addKeys(edit, at)
	}
	return err
}

// createsWhole reports whether the edit makes a new node with all that it holds.
// The node may still be known from before: a publisher that dampens changes
// leaves out the delete between (RFC 8641, section 3.3).
func (e Edit) createsWhole(at location) bool {
	creates := e.Operation == "create" || e.Operation == "insert"
	// A target that names no one entry of a list says nothing of the others.
	isOneNode := at.node != nil && (at.node.Kind() != schema.List || at.isEntry)
	return creates && isOneNode && (e.XML != nil || e.JSON != nil)
}

// MergeReplaces is for a publisher whose "replace" holds only what has changed.
// It makes merges of those edits, and leaves the other operations as they are.
func (d *Decoder) MergeReplaces() {
	for _, i := range d.replaces {
		if e := &d.Batch.Edits[i]; e.Node == nil || e.Node.Type() == nil {
			e.Op = source.Merge
		}
	}
}

func (d *Decoder) editItem(edit *source.Edit, e Edit, at location) {
	edit.Item = at.item
	if edit.Op == source.Delete {
		edit.Op = source.RemoveItem
		return
	}
	edit.Op, edit.Place = source.AddItem, places[e.Where]
	if e.Where == "" && e.Operation == "move" {
		edit.Place = source.Last // The default of RFC 8072.
	}
	// One server repeats the target's predicate before that of the point.
	if point, _ := ParseTarget(e.Point); len(point) > 0 {
		if keys := point[len(point)-1].Keys; len(keys) > 0 {
			edit.Point = d.keyValue(at.node, keys[len(keys)-1].Value)
		}
	}
}

// narrowDelete reads a value of nothing but keys as the rest of the address:
// a publisher may name a whole container and mean the entries in the value.
func (d *Decoder) narrowDelete(edit *source.Edit, firstEntry int) {
	b := &d.Batch
	leaves := b.Leaves[edit.FirstLeaf:]
	b.Leaves = b.Leaves[:edit.FirstLeaf]
	if slices.ContainsFunc(leaves, func(l source.Leaf) bool { return l.Node == nil || l.Node.KeyIndex() < 0 }) {
		return
	}
	for i := firstEntry; i < len(b.Entries); i++ {
		if i+1 < len(b.Entries) && b.Entries[i+1].Parent == int32(i) {
			continue
		}
		if edit == nil {
			edit = b.Edit(source.Delete)
		}
		edit.Node, edit.Entry = b.Entries[i].List, int32(i)
		edit = nil
	}
}

func (d *Decoder) addKeys(edit *source.Edit, at location) {
	if at.node.Kind() != schema.List {
		return
	}
	for i, key := range at.node.Keys() {
		if !slices.ContainsFunc(d.Batch.Leaves[edit.FirstLeaf:], func(l source.Leaf) bool { return l.Node == key }) {
			d.Batch.AddLeaf(key, at.entry, d.Batch.Keys(at.entry)[i])
		}
	}
}

// holder returns the node whose members a value holds if it is not wrapped in
// the target's own name.
func (at location) holder() *schema.Node {
	if at.node == nil || at.node.Kind() == schema.Container || at.isEntry {
		return at.node
	}
	return at.node.Parent()
}

func (at location) named(name string) bool { return at.node != nil && at.node.Name() == name }

func (at location) isListEntry() bool { return at.isEntry && at.node.Kind() == schema.List }

func (d *Decoder) jsonPatchValue(ctx context.Context, in *jsonscan.Scanner, at location) error {
	if in.Next() != jx.Object && at.node != nil {
		return d.jsonWrapped(ctx, in, at)
	}
	err := in.Members(func(key []byte) error {
		if _, name := splitName(string(key)); at.named(name) && !IsAnnotation(key) {
			return d.jsonWrapped(ctx, in, at)
		}
		return d.jsonMember(ctx, in, key, at.holder(), at.entry)
	})
	d.flushUntyped(0, at.holder(), at.entry)
	return err
}

// jsonWrapped reads the target itself. A list entry comes in an array or bare.
func (d *Decoder) jsonWrapped(ctx context.Context, in *jsonscan.Scanner, at location) error {
	mark := len(d.untyped)
	switch {
	case !at.isListEntry():
		err := d.jsonNamed(ctx, in, []byte(at.node.Name()), at.node, at.node.Parent(), at.entry)
		d.flushUntyped(mark, at.node.Parent(), at.entry)
		return err
	case in.Next() == jx.Array:
		return in.Items(func() error { return d.jsonObject(ctx, in, d.guessFor(at.node), at.entry) })
	default:
		return d.jsonObject(ctx, in, d.guessFor(at.node), at.entry)
	}
}

func (d *Decoder) xmlValue(ctx context.Context, in *xmlscan.Scanner, at location) (err error) {
	d.prefixes.xml = in
	defer d.countXML(in, in.Attributes, in.Unescaped)
	parent := d.xmlParent(at.holder(), at.entry)
	for err == nil && in.Child() {
		switch {
		case !at.named(string(in.Name)):
			err = d.xmlChild(ctx, in, &parent)
		case at.isListEntry():
			err = d.xmlChildren(ctx, in, d.xmlStart(at.node), false, at.entry)
		default:
			err = d.xmlNode(ctx, in, d.xmlStart(at.node), false, &parent)
		}
	}
	d.xmlEnd(&parent)
	if err != nil {
		return err
	}
	return in.Err()
}
