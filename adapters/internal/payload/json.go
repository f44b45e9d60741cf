package payload

import (
	"bytes"
	"context"
	"errors"
	"strconv"

	"github.com/go-faster/jx"

	"github.com/yangbridge/yangbridge/adapters/internal/jsonscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// IsAnnotation reports whether the name of a JSON member is that of metadata (RFC 7952).
func IsAnnotation(key []byte) bool { return len(key) > 0 && key[0] == '@' }

// isNull also takes [null], which is the type empty and what CBOR's null is rewritten as.
func isNull(raw []byte) bool { return string(bytes.Trim(raw, "[] \t\r\n")) == "null" }

// JSON decodes an object whose members are top-level nodes.
func (d *Decoder) JSON(ctx context.Context, in *jsonscan.Scanner) error {
	d.prefixes.xml = nil
	d.Batch.Edit(source.Merge)
	if in.Next() != jx.Object {
		raw, err := in.Raw()
		if err == nil && !isNull(raw) {
			err = errors.New("the data is not an object")
		}
		return err
	}
	return d.jsonObject(ctx, in, d.guessFor(nil), source.Root)
}

// JSONMember decodes the value of one top-level member.
func (d *Decoder) JSONMember(ctx context.Context, in *jsonscan.Scanner, key []byte) error {
	d.prefixes.xml = nil
	d.Batch.Edit(source.Merge)
	err := d.jsonMember(ctx, in, key, nil, source.Root)
	d.flushUntyped(0, nil, source.Root)
	return err
}

// jsonObject is the hot loop. g is the container or list whose members it reads.
func (d *Decoder) jsonObject(ctx context.Context, in *jsonscan.Scanner, g *guess, entry int32) error {
	mark, expected := len(d.untyped), &g.first
	more, err := in.Open('{')
	for more {
		member := *expected
		if member == nil || !in.PassKey(member.written) {
			member, err = d.jsonKey(ctx, in, g)
			if err != nil {
				return err
			}
			*expected = member
		}
		expected = &member.next
		if !member.plain || !d.jsonUsual(in, &member.nodeInfo, entry) {
			if err := d.jsonNode(ctx, in, member, g.node, entry); err != nil {
				return err
			}
		}
		if !in.PassComma() {
			more, err = in.More('{')
		}
	}
	if len(d.untyped) > mark {
		d.flushUntyped(mark, g.node, entry)
	}
	return err
}

// jsonUsual takes the value of a plain leaf if that has the form which is usual for its type.
func (d *Decoder) jsonUsual(in *jsonscan.Scanner, t *nodeInfo, entry int32) bool {
	switch {
	case t.limit > 0:
		n, ok := in.Uint(t.limit)
		if ok {
			d.addUint(t, entry, n)
		}
		return ok
	case t.base == schema.Boolean:
		value, ok := in.Bool()
		if ok {
			d.addBool(t, entry, value)
		}
		return ok
	case t.base == schema.Bits:
		return false // From CBOR, a string may be a bitmap.
	default:
		text, ok := in.Plain()
		if ok {
			d.addPlainText(t, entry, text)
		}
		return ok
	}
}

func (d *Decoder) jsonKey(ctx context.Context, in *jsonscan.Scanner, g *guess) (*guess, error) {
	key, written, err := in.Key()
	if err != nil {
		return nil, err
	}
	return d.guessMember(ctx, g, key, written)
}

// jsonMember reads a member whose name has been passed.
func (d *Decoder) jsonMember(ctx context.Context, in *jsonscan.Scanner, key []byte, parent *schema.Node, entry int32) error {
	node, err := d.member(ctx, parent, key)
	if err != nil {
		return err
	}
	return d.jsonNamed(ctx, in, key, node, parent, entry)
}

func (d *Decoder) jsonNamed(ctx context.Context, in *jsonscan.Scanner, key []byte, node, parent *schema.Node, entry int32) error {
	if node == nil {
		return d.jsonNode(ctx, in, &guess{key: key}, parent, entry)
	}
	return d.jsonNode(ctx, in, d.guessNamed(node, key), parent, entry)
}

func (d *Decoder) jsonLeaf(in *jsonscan.Scanner, g *guess, entry int32) error {
	v, err := d.jsonValue(d.value[:0], in, g.node)
	if err != nil {
		return err
	}
	if cap(v) > cap(d.value) {
		d.value = v
	}
	if d.contradictsKey(g.node, entry, v) {
		var w jx.Writer
		w.ByteStr(v.AppendText(nil))
		d.addUntyped(g.node.Parent(), g.key, w.Buf)
		return nil
	}
	d.Batch.AddLeaf(g.node, entry, v)
	return nil
}

func (d *Decoder) jsonNode(ctx context.Context, in *jsonscan.Scanner, g *guess, parent *schema.Node, entry int32) (err error) {
	node := g.node
	if node == nil && IsAnnotation(g.key) {
		d.Report.Annotations++
		return in.Skip()
	} else if node == nil {
		return d.jsonUntyped(in, g.key, parent)
	}
	switch kind := node.Kind(); {
	case kind == schema.Leaf:
		return d.jsonLeaf(in, g, entry)
	case kind == schema.LeafList:
		return d.jsonLeafList(in, node, entry)
	case kind == schema.AnyData, kind == schema.Opaque:
		d.value, err = rawValue(d.value[:0], in)
		if err == nil {
			d.Batch.AddLeaf(node, entry, d.value)
		}
		return err
	case kind == schema.List && in.Next() == jx.Array:
		return in.Items(func() error { return d.jsonEntry(ctx, in, g, parent, entry) })
	case in.Next() != jx.Object:
		return d.jsonUntyped(in, g.key, parent)
	case kind == schema.List:
		// Some publishers send a list of one entry as a bare object.
		return d.jsonObject(ctx, in, g, d.Batch.AddEntry(node, entry))
	default:
		return d.jsonObject(ctx, in, g, entry)
	}
}

// jsonEntry reads an item of the array of a list.
func (d *Decoder) jsonEntry(ctx context.Context, in *jsonscan.Scanner, g *guess, parent *schema.Node, entry int32) error {
	if in.Next() != jx.Object {
		return d.jsonUntyped(in, g.key, parent)
	}
	return d.jsonObject(ctx, in, g, d.Batch.AddEntry(g.node, entry))
}

func (d *Decoder) jsonLeafList(in *jsonscan.Scanner, node *schema.Node, entry int32) (err error) {
	d.list = source.AppendBytes(d.list[:0], source.List, nil)
	item := func() (err error) {
		d.value, err = d.jsonValue(d.value[:0], in, node)
		if err == nil {
			d.list = source.AppendItem(d.list, d.value)
		}
		return err
	}
	if in.Next() == jx.Array {
		err = in.Items(item)
	} else {
		err = item()
	}
	if len(d.list.Bytes()) > 0 {
		d.Batch.AddLeaf(node, entry, d.list)
	}
	return err
}

// jsonValue types by the text alone: publishers quote numbers and booleans, or
// do not, against RFC 7951.
func (d *Decoder) jsonValue(dst []byte, in *jsonscan.Scanner, node *schema.Node) (source.Value, error) {
	kind := in.Next()
	var text []byte
	var err error
	if kind == jx.String {
		text, err = in.Str()
	} else {
		text, err = in.Raw()
	}
	if err != nil {
		return dst, err
	}
	if d.FromCBOR {
		if names, ok := namesFromCBOR(node.Type(), kind, text); ok {
			return source.AppendBytes(dst, source.String, names), nil
		}
	}
	if kind == jx.Array || kind == jx.Null || kind == jx.Object {
		if isNull(text) && admitsEmpty(node.Type()) {
			return source.AppendNumber(dst, source.Empty, 1), nil
		}
		d.noteMisfit(node, text)
		return source.AppendBytes(dst, source.JSON, text), nil
	}
	v, fits := d.parse(dst, node, text)
	if fits {
		return v, nil
	}
	d.noteMisfit(node, text)
	return asItCame(dst, kind, text), nil
}

func admitsEmpty(t *schema.Type) bool {
	for _, member := range t.Members() {
		if member.Base() == schema.Empty {
			return true
		}
	}
	return t.Base() == schema.Empty
}

func asItCame(dst []byte, kind jx.Type, text []byte) source.Value {
	switch kind {
	case jx.String:
		return source.AppendBytes(dst, source.String, text)
	case jx.Bool:
		if text[0] == 't' {
			return source.AppendNumber(dst, source.Bool, 1)
		}
		return source.AppendNumber(dst, source.Bool, 0)
	}
	if n, err := strconv.ParseUint(string(text), 10, 64); err == nil {
		return source.AppendNumber(dst, source.Uint, n)
	}
	if n, err := strconv.ParseInt(string(text), 10, 64); err == nil {
		return source.AppendNumber(dst, source.Int, uint64(n))
	}
	return source.AppendBytes(dst, source.JSON, text)
}

func rawValue(dst []byte, in *jsonscan.Scanner) (source.Value, error) {
	raw, err := in.Raw()
	return source.AppendBytes(dst, source.JSON, raw), err
}

func (d *Decoder) jsonUntyped(in *jsonscan.Scanner, key []byte, parent *schema.Node) error {
	raw, err := in.Raw()
	if err == nil {
		d.addUntyped(parent, key, raw)
	}
	return err
}

// addUntyped keeps a member until its parent ends. Inner objects end first, so
// one buffer serves as a stack.
func (d *Decoder) addUntyped(parent *schema.Node, key, value []byte) {
	d.noteUntyped(parent, key)
	w := jx.Writer{Buf: append(d.untyped, ',')}
	w.ByteStr(key)
	d.untyped = append(append(w.Buf, ':'), value...)
}

func (d *Decoder) flushUntyped(mark int, node *schema.Node, entry int32) {
	if len(d.untyped) == mark {
		return
	}
	d.untyped[mark] = '{'
	d.value = append(source.AppendBytes(d.value[:0], source.JSON, d.untyped[mark:]), '}')
	d.untyped = d.untyped[:mark]
	d.Batch.AddLeaf(node, entry, d.value)
}
