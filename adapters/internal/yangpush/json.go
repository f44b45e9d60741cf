package yangpush

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/go-faster/jx"

	"github.com/yangbridge/yangbridge/adapters/internal/jsonscan"
	"github.com/yangbridge/yangbridge/adapters/internal/payload"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
)

func (r *Reader) readJSON(ctx context.Context, body []byte) error {
	r.json.Reset(body)
	if err := r.jsonEnvelope(ctx, &r.json, 0); err != nil {
		return fmt.Errorf("reading JSON: %w", err)
	}
	if !r.json.AtEnd() {
		return errors.New("more follows the JSON value")
	}
	return nil
}

// members is Scanner.Members without the annotations of RFC 7952.
func members(in *jsonscan.Scanner, member func(key []byte) error) error {
	return in.Members(func(key []byte) error {
		if payload.IsAnnotation(key) {
			return in.Skip()
		}
		return member(key)
	})
}

func (r *Reader) jsonEnvelope(ctx context.Context, in *jsonscan.Scanner, depth int) error {
	return members(in, func(key []byte) error { return r.jsonInEnvelope(ctx, in, key, depth) })
}

func (r *Reader) jsonInEnvelope(ctx context.Context, in *jsonscan.Scanner, key []byte, depth int) error {
	switch role := envelopeRoles[string(local(key))]; {
	case in.Next() != jx.Object, role.isScalar():
		return r.jsonScalar(in, key, role)
	case role.wrapsAt(depth):
		r.envelope.hasContents = depth == 1
		return r.jsonEnvelope(ctx, in, depth+1)
	}
	kind := kinds[string(local(key))]
	if kind == 0 {
		return r.jsonUnknown(ctx, in, key, depth)
	}
	if err := r.setKind(kind); err != nil {
		return err
	}
	switch {
	case kind == Update, kind == Change:
		return r.jsonUpdate(ctx, in)
	case kind.IsEvent() && r.Data.Events:
		return r.Data.JSONMember(ctx, in, key)
	default:
		var e xmlscan.Element
		if err := jsonTree(in, &e, "", 0); err != nil {
			return err
		}
		return r.readTerms(ctx, e.Children[0])
	}
}

func (r *Reader) jsonUnknown(ctx context.Context, in *jsonscan.Scanner, key []byte, depth int) error {
	raw, err := in.Raw()
	if err != nil {
		return err
	}
	r.envelope.add(unknown{
		key: string(key), inContents: depth == 2, empty: len(bytes.Trim(raw, "{} \t\r\n")) == 0,
		read: func() error { return r.Data.JSONMember(ctx, jsonscan.New(raw), key) },
	})
	return nil
}

func (r *Reader) jsonScalar(in *jsonscan.Scanner, key []byte, role role) error {
	text, err := r.jsonText(in, key)
	if err != nil {
		return err
	}
	return r.message.set(role, text)
}

// jsonText passes the value of a member, and spells out an enumeration that came as a number.
func (r *Reader) jsonText(in *jsonscan.Scanner, key []byte) ([]byte, error) {
	isNumber := r.Data.FromCBOR && in.Next() == jx.Number
	text, err := in.Text()
	if !isNumber {
		return text, err
	}
	for value, name := range enums[string(local(key))] {
		if strconv.Itoa(value) == string(text) {
			return []byte(name), err
		}
	}
	return text, err
}

func (r *Reader) jsonUpdate(ctx context.Context, in *jsonscan.Scanner) error {
	return members(in, func(key []byte) error { return r.jsonInUpdate(ctx, in, key) })
}

func (r *Reader) jsonInUpdate(ctx context.Context, in *jsonscan.Scanner, key []byte) error {
	switch role := updateRoles[string(local(key))]; role {
	case roleData:
		return r.Data.JSON(ctx, in)
	case rolePatch:
		return r.jsonPatch(ctx, in, true)
	default:
		return r.jsonScalar(in, key, role)
	}
}

func (r *Reader) jsonPatch(ctx context.Context, in *jsonscan.Scanner, outer bool) error {
	return members(in, func(key []byte) error {
		switch name := string(local(key)); {
		case name == "yang-patch" && outer:
			return r.jsonPatch(ctx, in, false)
		case name == "patch-id":
			text, err := in.Text()
			r.message.PatchID = string(text)
			return err
		case name != "edit":
			return in.Skip()
		case in.Next() == jx.Array:
			return in.Items(func() error { return r.jsonEdit(ctx, in) })
		default:
			return r.jsonEdit(ctx, in)
		}
	})
}

func (r *Reader) jsonEdit(ctx context.Context, in *jsonscan.Scanner) error {
	var edit payload.Edit
	err := members(in, func(key []byte) (err error) {
		// The value may come before the target that gives it meaning.
		if string(local(key)) == "value" {
			edit.JSON, err = in.Raw()
			return err
		}
		text, err := r.jsonText(in, key)
		setEditField(&edit, string(local(key)), string(text))
		return err
	})
	if err != nil {
		return err
	}
	return r.Data.Edit(ctx, edit)
}

func setEditField(edit *payload.Edit, name, text string) {
	switch name {
	case "operation":
		edit.Operation = text
	case "target":
		edit.Target = text
	case "point":
		edit.Point = text
	case "where":
		edit.Where = text
	}
}

// jsonTree adds a value to parent in the shape that its XML would have, so
// that one reader serves the state changes of both.
func jsonTree(in *jsonscan.Scanner, parent *xmlscan.Element, name string, depth int) error {
	if depth > xmlscan.MaxDepth {
		return fmt.Errorf("it nests deeper than the limit of %d", xmlscan.MaxDepth)
	}
	if in.Next() == jx.Array {
		return in.Items(func() error { return jsonTree(in, parent, name, depth+1) })
	}
	e := &xmlscan.Element{Name: name}
	parent.Children = append(parent.Children, e)
	if in.Next() == jx.Object {
		return members(in, func(key []byte) error { return jsonTree(in, e, string(local(key)), depth+1) })
	}
	text, err := in.Text()
	e.Text = string(text)
	return err
}
