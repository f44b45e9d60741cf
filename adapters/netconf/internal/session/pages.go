package session

import (
	"bytes"
	"cmp"
	"context"
	"fmt"

	"github.com/yangbridge/yangbridge/adapters/internal/payload"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/framing"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
)

// page is one rpc-reply.
type page struct {
	body []byte
	// next, if set, is the id by which to ask for another page.
	next string
}

// maxEmptyPages keeps a device that sends only those from being asked without end.
const maxEmptyPages = 32

// followPages returns all the pages of a reply, and the first refusal among them.
func (s *Session) followPages(ctx context.Context, first *Call, refusal error) ([]byte, error) {
	all, empty := first.reply.body, 0
	for last := first.reply; last.next != ""; {
		switch {
		case hasData(last.body):
			empty = 0
		case refusal != nil:
			return all, refusal
		case empty == maxEmptyPages:
			return nil, fmt.Errorf("the device has answered %s with over %d empty pages in a row", first.name, maxEmptyPages)
		default:
			empty++
		}
		call, err := s.start(ctx, rpc.GetNext(last.next), first.operation)
		if err != nil {
			return nil, err
		}
		body, err := call.Wait(ctx)
		if body == nil {
			return nil, err
		}
		if len(all)+len(body) > framing.MaxMessage {
			return nil, tooLarge(fmt.Errorf("%w of %d bytes, in pages", framing.ErrTooLarge, framing.MaxMessage))
		}
		s.options.Monitor.Irregular("paged-reply", 1)
		all, last, refusal = append(all, body...), call.reply, cmp.Or(refusal, err)
	}
	return all, refusal
}

// hasData reports whether a page has any content beside its errors.
func hasData(reply []byte) bool {
	var in xmlscan.Scanner
	in.Reset(reply)
	for in.Child(); in.Child(); {
		if string(in.Name) == "rpc-error" {
			in.Skip()
			continue
		}
		if text, childless := in.Text(); !childless || len(bytes.TrimSpace(text)) > 0 {
			return true
		}
	}
	return false
}

// Data calls an operation whose reply is small, and returns its <data>, or nil
// if it has none. An rpc-error anywhere in the reply is an *Error, as is a
// warning in place of the data.
func (s *Session) Data(ctx context.Context, operation string) (*xmlscan.Element, error) {
	reply, err := s.Call(ctx, operation)
	if err != nil {
		return nil, err
	}
	whole, err := ParseReply(reply)
	if err != nil {
		return nil, fmt.Errorf("reading the reply to %s: %w", nameOf(operation), err)
	}
	data, e := whole.Joined("data"), findError(whole)
	if data == nil && e == nil {
		e = whole.Find("rpc-error")
	}
	if e != nil {
		return nil, ReadError(nameOf(operation), e)
	}
	return data, nil
}

// ParseReply returns the children of all the pages of a reply, in one element.
func ParseReply(reply []byte) (*xmlscan.Element, error) {
	var in xmlscan.Scanner
	in.Reset(reply)
	whole := new(xmlscan.Element)
	for more := true; more && in.Child(); {
		more = in.Attr(payload.PageAttribute) != nil
		whole.Children = append(whole.Children, in.Element().Children...)
	}
	return whole, in.Err()
}

func findError(e *xmlscan.Element) *xmlscan.Element {
	if e.Name == "rpc-error" && !yangpush.IsWarning(e) {
		return e
	}
	for _, child := range e.Children {
		if found := findError(child); found != nil {
			return found
		}
	}
	return nil
}
