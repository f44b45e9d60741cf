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

// followPages returns all the pages of a reply, and the first refusal among them.
func (s *Session) followPages(ctx context.Context, first *Call, refusal error) ([]byte, error) {
	all := first.reply.body
	for last := first.reply; last.next != "" && hasData(last.body); {
		call, err := s.Start(ctx, rpc.GetNext(last.next))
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

// hasData keeps a device that sends empty pages from being asked without end.
func hasData(reply []byte) bool {
	var in xmlscan.Scanner
	in.Reset(reply)
	for in.Child(); in.Child(); {
		if string(in.Name) == "data" {
			text, childless := in.Text()
			return !childless || len(bytes.TrimSpace(text)) > 0
		}
		in.Skip()
	}
	return false
}

// Data calls an operation whose reply is small, and returns its <data>, or nil
// if it has none. An rpc-error anywhere in the reply is an *Error.
func (s *Session) Data(ctx context.Context, operation string) (*xmlscan.Element, error) {
	reply, err := s.Call(ctx, operation)
	if err != nil {
		return nil, err
	}
	whole, err := ParseReply(reply)
	if err != nil {
		return nil, fmt.Errorf("reading the reply to %s: %w", nameOf(operation), err)
	}
	if e := findError(whole); e != nil {
		return nil, ReadError(nameOf(operation), e)
	}
	return whole.Joined("data"), nil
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
