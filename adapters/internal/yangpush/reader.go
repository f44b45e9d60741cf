package yangpush

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/yangbridge/yangbridge/adapters/internal/cborscan"
	"github.com/yangbridge/yangbridge/adapters/internal/charset"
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
	// Charset is that of the messages that are given to Read.
	Charset charset.Charset

	// irregular has the ways in which the last message's text was.
	irregular []string
	set       *schema.Set
	message   Message
	envelope  envelope
	json      jsonscan.Scanner
	xml       xmlscan.Scanner
	cbor      cborscan.Scanner
}

// Use sets the schema for the messages that follow.
func (r *Reader) Use(set *schema.Set) {
	r.set = set
	r.Data.Use(set)
}

// Read decodes one message. The result is good until the next call. With an
// error it holds what was read until then, and the batch must not be used.
func (r *Reader) Read(ctx context.Context, encoding notif.Encoding, body []byte) (m *Message, err error) {
	r.message, r.irregular = Message{}, nil
	r.Data.Reset()
	r.Data.FromCBOR = encoding == notif.CBOR
	switch {
	case len(body) == 0:
		err = errors.New("the message is empty")
	case encoding == notif.XML:
		err = r.readXML(ctx, r.Charset.DecodeXML(body, r.noteIrregular))
	case encoding == notif.CBOR:
		err = r.readCBOR(ctx, body)
	case encoding == notif.JSON:
		err = r.readJSON(ctx, r.Charset.Decode(body, r.noteIrregular))
	default:
		err = fmt.Errorf("the encoding %d is unknown", encoding)
	}
	return &r.message, r.finish(ctx, err)
}

// finish completes a message whose reading has ended with err.
func (r *Reader) finish(ctx context.Context, err error) error {
	if err == nil && r.message.Kind == 0 {
		err = r.readEvent(ctx)
	}
	r.envelope = envelope{}
	if err == nil {
		r.Data.Finish()
		r.message.Incomplete = r.message.Incomplete || r.FirstError() != nil
	}
	return err
}

func (r *Reader) noteIrregular(reason string, _ int) {
	if !slices.Contains(r.irregular, reason) {
		r.irregular = append(r.irregular, reason)
	}
}

// Rest lets go of the last message and its data.
func (r *Reader) Rest() {
	r.Data.Rest()
	r.xml.Reset(nil)
	r.cbor.Reset(nil, nil)
	r.json = jsonscan.Scanner{}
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
	}{
		{"untyped-subtree", report.Untyped}, {"type-mismatch", report.Misfits}, {"missing-key", report.MissingKeys},
		{"unescaped-text", report.Unescaped}, {"error-beside-data", len(report.Errors)}, {"numbered-key", report.NumberedKeys},
	} {
		if count.n > 0 {
			m.Irregular(count.reason, count.n)
		}
	}
	for _, reason := range r.irregular {
		m.Irregular(reason, 1)
	}
	if report.Annotations > 0 {
		m.Dropped("annotation", report.Annotations)
	}
	for _, warning := range report.Warnings {
		m.Logger().Warn("data departs from the schema", "detail", warning)
	}
}
