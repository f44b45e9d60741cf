package yangpush

import (
	"bytes"
	"context"
	"errors"

	"github.com/yangbridge/yangbridge/adapters/internal/payload"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
)

func (r *Reader) readXML(ctx context.Context, body []byte) error {
	r.xml.Reset(body)
	return r.xmlEnvelope(ctx, &r.xml, 0)
}

func eachChild(in *xmlscan.Scanner, f func() error) error {
	for in.Child() {
		if err := f(); err != nil {
			return errors.Join(in.Err(), err)
		}
	}
	return in.Err()
}

func (r *Reader) xmlEnvelope(ctx context.Context, in *xmlscan.Scanner, depth int) error {
	return eachChild(in, func() error {
		switch role := envelopeRoles[string(in.Name)]; {
		case role.wrapsAt(depth):
			r.envelope.hasContents = depth == 1
			return r.xmlEnvelope(ctx, in, depth+1)
		case role.isScalar():
			return r.xmlScalar(in, role)
		case string(in.Name) == "rpc-error":
			r.skipXML(in)
			return nil
		}
		kind := kinds[string(in.Name)]
		if kind == 0 {
			r.xmlUnknown(ctx, in, depth)
			return nil
		}
		if err := r.setKind(kind); err != nil {
			return err
		}
		switch {
		case kind == Update, kind == Change:
			return r.xmlUpdate(ctx, in)
		case kind.IsEvent() && r.Data.Events:
			return r.Data.XMLElement(ctx, in)
		default:
			return r.readTerms(ctx, in.Element())
		}
	})
}

func (r *Reader) xmlUnknown(ctx context.Context, in *xmlscan.Scanner, depth int) {
	start := in.Clone()
	shape := skipElement(in)
	if shape == leafElement {
		return
	}
	key := string(start.Name)
	if module := payload.ModuleOfNamespace(r.set, start.Space); module != "" {
		key = module + ":" + key
	}
	r.envelope.add(unknown{
		key: key, inContents: depth == 2, empty: shape == emptyElement,
		read: func() error { return r.Data.XMLElement(ctx, start) },
	})
}

type elementShape uint8

const (
	emptyElement elementShape = iota
	leafElement
	containerElement
)

// skipElement leaves the present element, and says what it held.
func skipElement(in *xmlscan.Scanner) elementShape {
	text, childless := in.Text()
	switch {
	case !childless:
		in.Skip()
		return containerElement
	case len(bytes.TrimSpace(text)) > 0:
		return leafElement
	}
	return emptyElement
}

func (r *Reader) xmlScalar(in *xmlscan.Scanner, role role) error {
	text, ok := in.Text()
	if !ok {
		r.skipXML(in)
	}
	return r.message.set(role, text)
}

func (r *Reader) xmlUpdate(ctx context.Context, in *xmlscan.Scanner) error {
	return eachChild(in, func() error {
		switch role := updateRoles[string(in.Name)]; role {
		case roleData:
			return r.Data.XML(ctx, in)
		case rolePatch:
			return r.xmlPatch(ctx, in)
		default:
			return r.xmlScalar(in, role)
		}
	})
}

func (r *Reader) xmlPatch(ctx context.Context, in *xmlscan.Scanner) error {
	return eachChild(in, func() error {
		switch string(in.Name) {
		case "yang-patch":
			return r.xmlPatch(ctx, in)
		case "patch-id":
			r.message.PatchID = in.Element().Value()
		case "edit":
			return r.xmlEdit(ctx, in)
		default:
			r.skipXML(in)
		}
		return nil
	})
}

func (r *Reader) xmlEdit(ctx context.Context, in *xmlscan.Scanner) error {
	var edit payload.Edit
	for in.Child() {
		if string(in.Name) == "value" {
			edit.XML = in.Clone()
			in.Skip()
			continue
		}
		e := in.Element()
		r.Data.TakeErrors(e)
		setEditField(&edit, e.Name, e.Value())
		if e.Name == "target" {
			edit.Namespaces = e
		}
	}
	if in.Err() != nil {
		return in.Err()
	}
	return r.Data.Edit(ctx, edit)
}
