package yangpush

import (
	"cmp"
	"context"

	"github.com/yangbridge/yangbridge/adapters/internal/cborscan"
	"github.com/yangbridge/yangbridge/adapters/internal/payload"
)

// readCBOR follows the maps that lead to the data of a push-update. It has each
// member beside those read as JSON.
func (r *Reader) readCBOR(ctx context.Context, body []byte) (err error) {
	r.cbor.Reset(body, func(text []byte) []byte { return r.Charset.Decode(text, r.noteIrregular) })
	if members, ok := r.cbor.Map(); ok {
		err = r.cborEnvelope(ctx, members, 0)
	} else {
		err = r.asJSON(func() error { return r.jsonEnvelope(ctx, &r.json, 0) })
	}
	if err != nil {
		return err
	}
	return r.cbor.End()
}

// asJSON puts the next item into r.json, and calls read.
func (r *Reader) asJSON(read func() error) error {
	r.json.Reset(r.cbor.JSON())
	if r.cbor.Err() != nil {
		return r.cbor.Err()
	}
	return read()
}

// cborMembers leaves out the annotations of RFC 7952.
func (r *Reader) cborMembers(members cborscan.Collection, member func(key []byte) error) (err error) {
	for err == nil && r.cbor.More(&members) {
		if key, _ := r.cbor.Key(); payload.IsAnnotation(key) {
			r.cbor.JSON()
		} else {
			err = member(key)
		}
	}
	return cmp.Or(err, r.cbor.Err())
}

func (r *Reader) cborEnvelope(ctx context.Context, members cborscan.Collection, depth int) error {
	return r.cborMembers(members, func(key []byte) error {
		wraps, isUpdate := envelopeRoles[string(local(key))].wrapsAt(depth), kinds[string(local(key))] == Update
		var inner cborscan.Collection
		var entered bool
		if wraps || isUpdate {
			inner, entered = r.cbor.Map()
		}
		switch {
		case !entered:
			return r.asJSON(func() error { return r.jsonInEnvelope(ctx, &r.json, key, depth) })
		case wraps:
			r.envelope.hasContents = depth == 1
			return r.cborEnvelope(ctx, inner, depth+1)
		default:
			return r.cborUpdate(ctx, inner)
		}
	})
}

func (r *Reader) cborUpdate(ctx context.Context, members cborscan.Collection) error {
	if err := r.setKind(Update); err != nil {
		return err
	}
	return r.cborMembers(members, func(key []byte) error {
		if updateRoles[string(local(key))] == roleData {
			return r.Data.CBOR(ctx, &r.cbor)
		}
		return r.asJSON(func() error { return r.jsonInUpdate(ctx, &r.json, key) })
	})
}
