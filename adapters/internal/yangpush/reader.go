package yangpush

import (
	"context"
	"errors"
	"fmt"

	"github.com/yangbridge/yangbridge/adapters/internal/jsonscan"
	"github.com/yangbridge/yangbridge/adapters/internal/payload"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

var (
	errNoNotification = errors.New("the message holds no notification")
	errTwo            = errors.New("the message holds more than one notification")
)

// Reader reads the messages of one publisher, one at a time. After a message
// has been read without error, Data.Batch holds its data.
type Reader struct {
	Data payload.Decoder
	// ErrorFollows says that the last reply had an rpc-error beside its data.
	ErrorFollows bool

	set      *schema.Set
	message  Message
	envelope envelope
	json     jsonscan.Scanner
	xml      xmlscan.Scanner
	cbor     []byte
}

// Use sets the schema for the messages that follow.
func (r *Reader) Use(set *schema.Set) {
	r.set = set
	r.Data.Use(set)
}

// Read decodes one message. The result is good until the next call. With an
// error it holds what was read until then, and the batch must not be used.
func (r *Reader) Read(ctx context.Context, encoding notif.Encoding, body []byte) (m *Message, err error) {
	r.message = Message{}
	r.Data.Reset()
	r.Data.FromCBOR = encoding == notif.CBOR
	switch {
	case len(body) == 0:
		err = errors.New("the message is empty")
	case encoding == notif.XML:
		err = r.readXML(ctx, body)
	case encoding == notif.CBOR:
		r.cbor, err = payload.AppendCBORAsJSON(r.cbor[:0], body)
		if err == nil {
			err = r.readJSON(ctx, r.cbor)
		}
	case encoding == notif.JSON:
		err = r.readJSON(ctx, body)
	default:
		err = fmt.Errorf("the encoding %d is unknown", encoding)
	}
	if err == nil && r.message.Kind == 0 {
		err = r.readEvent(ctx)
	}
	r.envelope = envelope{}
	if err == nil {
		r.Data.Finish()
	}
	return &r.message, err
}

// Rest lets go of the last message and its data.
func (r *Reader) Rest() {
	r.Data.Rest()
	r.xml.Reset(nil)
	r.json = jsonscan.Scanner{}
}

// ReadReply decodes the <data> of an rpc-reply.
func (r *Reader) ReadReply(ctx context.Context, reply []byte) error {
	r.Data.Reset()
	r.Data.FromCBOR, r.ErrorFollows = false, false
	r.xml.Reset(reply)
	r.xml.Child() // The rpc-reply.
	for r.xml.Child() {
		if string(r.xml.Name) != "data" {
			r.ErrorFollows = r.ErrorFollows || string(r.xml.Name) == "rpc-error"
			r.xml.Skip()
		} else if err := r.Data.XML(ctx, &r.xml); err != nil {
			return err
		}
	}
	r.Data.Finish()
	return r.xml.Err()
}

func (r *Reader) setKind(kind Kind) error {
	if r.message.Kind != 0 {
		return errTwo
	}
	r.message.Kind = kind
	return nil
}

// Account counts and logs what the last message had that the schema lacks.
func (r *Reader) Account(m source.Monitor) {
	report := &r.Data.Report
	for _, count := range [...]struct {
		reason string
		n      int
	}{{"untyped-subtree", report.Untyped}, {"type-mismatch", report.Misfits}, {"missing-key", report.MissingKeys}} {
		if count.n > 0 {
			m.Irregular(count.reason, count.n)
		}
	}
	if report.Annotations > 0 {
		m.Dropped("annotation", report.Annotations)
	}
	for _, warning := range report.Warnings {
		m.Logger().Warn("data departs from the schema", "detail", warning)
	}
}
