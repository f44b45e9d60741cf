package yangpush

import (
	"context"

	"github.com/yangbridge/yangbridge/adapters/internal/payload"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// ReadReply decodes the <data> of an rpc-reply, which must be UTF-8. A reply in
// pages is one rpc-reply after another.
func (r *Reader) ReadReply(ctx context.Context, reply []byte) error {
	r.Data.Reset()
	r.Data.FromCBOR, r.irregular = false, nil
	r.xml.Reset(reply)
	for more := true; more && r.xml.Child(); {
		more = r.xml.Attr(payload.PageAttribute) != nil
		if err := r.readPage(ctx); err != nil {
			return err
		}
	}
	r.Data.Finish()
	return r.xml.Err()
}

// ReadRPCReply adds the reply to the RPC of a bound container to what has been read.
func (r *Reader) ReadRPCReply(reply []byte, container *schema.Node) (hasData bool, err error) {
	r.xml.Reset(reply)
	return r.Data.RPCReply(&r.xml, container)
}

func (r *Reader) readPage(ctx context.Context) error {
	answered, earlier := false, len(r.Data.Report.Errors)
	err := eachChild(&r.xml, func() error {
		if string(r.xml.Name) != "data" {
			r.skipXML(&r.xml)
			return nil
		}
		answered = true
		return r.Data.XML(ctx, &r.xml)
	})
	if !answered {
		payload.Escalate(r.Data.Report.Errors[earlier:])
	}
	return err
}

// skipXML leaves an element that is of no use, but for the errors in it.
func (r *Reader) skipXML(in *xmlscan.Scanner) { r.Data.TakeErrors(in.Element()) }

// FirstError returns the last message's first rpc-error that is no mere warning,
// or nil. With one, the data is not whole.
func (r *Reader) FirstError() *xmlscan.Element {
	for _, e := range r.Data.Report.Errors {
		if !IsWarning(e) {
			return e
		}
	}
	return nil
}

// IsWarning takes an rpc-error.
func IsWarning(e *xmlscan.Element) bool { return e.Child("error-severity").Value() == "warning" }
