package payload

import (
	"cmp"
	"context"

	"github.com/yangbridge/yangbridge/adapters/internal/cborscan"
	"github.com/yangbridge/yangbridge/adapters/internal/jsonscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// The walk here takes only what is in its usual form. All else is read as JSON.

// CBOR decodes a map whose members are top-level nodes. FromCBOR must be set.
func (d *Decoder) CBOR(ctx context.Context, in *cborscan.Scanner) error {
	members, ok := in.Map()
	if !ok {
		return d.asJSON(in, func(json *jsonscan.Scanner) error { return d.JSON(ctx, json) })
	}
	d.prefixes.xml = nil
	d.Batch.Edit(source.Merge)
	return d.cborMap(ctx, in, members, d.cborTop, source.Root)
}

// asJSON has the next item read as JSON.
func (d *Decoder) asJSON(in *cborscan.Scanner, read func(*jsonscan.Scanner) error) error {
	d.rewritten.Reset(in.JSON())
	if in.Err() != nil {
		return in.Err()
	}
	return read(&d.rewritten)
}

// cborMap is the hot loop. g is the container or list whose members it reads.
func (d *Decoder) cborMap(ctx context.Context, in *cborscan.Scanner, members cborscan.Collection, g *guess, entry int32) (err error) {
	mark, expected := len(d.untyped), &g.first
	for in.More(&members) {
		member := *expected
		if member == nil || !in.PassKey(member.written) {
			member, err = d.cborKey(ctx, in, g)
			if err != nil {
				return err
			}
		}
		// A name that the schema lacks may be in a wrong charset, which only Key notices.
		if member.node != nil {
			*expected = member
			expected = &member.next
		}
		if member.plain && d.cborUsual(in, &member.nodeInfo, entry) {
			continue
		}
		if err := d.cborNode(ctx, in, member, g.node, entry); err != nil {
			return err
		}
	}
	if len(d.untyped) > mark {
		d.flushUntyped(mark, g.node, entry)
	}
	return in.Err()
}

func (d *Decoder) cborKey(ctx context.Context, in *cborscan.Scanner, g *guess) (*guess, error) {
	key, written := in.Key()
	if in.Err() != nil {
		return nil, in.Err()
	}
	return d.guessMember(ctx, g, key, written)
}

// cborUsual takes the value of a plain leaf if that has the form which is usual for its type.
func (d *Decoder) cborUsual(in *cborscan.Scanner, t *nodeInfo, entry int32) bool {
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
		return false
	default:
		text, ok := in.ASCII()
		if ok {
			d.addPlainText(t, entry, text)
		}
		return ok
	}
}

func (d *Decoder) cborNode(ctx context.Context, in *cborscan.Scanner, g *guess, parent *schema.Node, entry int32) error {
	if g.node == nil || g.node.Kind() != schema.Container && g.node.Kind() != schema.List {
		return d.asJSON(in, func(json *jsonscan.Scanner) error { return d.jsonNode(ctx, json, g, parent, entry) })
	}
	if g.node.Kind() == schema.Container {
		if members, ok := in.Map(); ok {
			return d.cborMap(ctx, in, members, g, entry)
		}
	} else if entries, ok := in.Array(); ok {
		return d.cborEntries(ctx, in, entries, g, parent, entry)
	}
	// The guesses below g are of names as CBOR writes them, so JSON must not go by g.
	return d.asJSON(in, func(json *jsonscan.Scanner) error { return d.jsonNamed(ctx, json, g.key, g.node, parent, entry) })
}

func (d *Decoder) cborEntries(ctx context.Context, in *cborscan.Scanner, entries cborscan.Collection, g *guess, parent *schema.Node, entry int32) (err error) {
	for err == nil && in.More(&entries) {
		if members, ok := in.Map(); ok {
			err = d.cborMap(ctx, in, members, g, d.Batch.AddEntry(g.node, entry))
		} else {
			err = d.asJSON(in, func(json *jsonscan.Scanner) error {
				return d.jsonEntry(ctx, json, d.guessNamed(g.node, g.key), parent, entry)
			})
		}
	}
	return cmp.Or(err, in.Err())
}
