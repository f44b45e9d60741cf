package yangpush

import (
	"context"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
)

// ReadReply decodes the <data> of an rpc-reply, which must be UTF-8. A reply in
// pages is one rpc-reply after another.
func (r *Reader) ReadReply(ctx context.Context, reply []byte) error {
	r.Data.Reset()
	r.Data.FromCBOR, r.irregular = false, nil
	r.xml.Reset(reply)
	for more := true; more && r.xml.Child(); {
		more = r.xml.Attr(PageAttribute) != nil
		if err := r.readPage(ctx); err != nil {
			return err
		}
	}
	r.Data.Finish()
	return r.xml.Err()
}

// PageAttribute on an rpc-reply is Huawei's way to say that another page follows.
const PageAttribute = "set-id"

func (r *Reader) readPage(ctx context.Context) error {
	return eachChild(&r.xml, func() error {
		switch string(r.xml.Name) {
		case "data":
			return r.Data.XML(ctx, &r.xml)
		case "rpc-error":
			r.Data.Report.Errors = append(r.Data.Report.Errors, r.xml.Element())
		default:
			r.xml.Skip()
		}
		return nil
	})
}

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
