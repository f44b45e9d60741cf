package session

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"strings"

	gonetconf "github.com/Juniper/go-netconf/netconf"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Error is an rpc-error.
type Error struct {
	gonetconf.RPCError
	Operation string
	// Reason is the identity in error-info or else error-app-tag, without its
	// prefix, on which devices and drafts disagree.
	Reason string
	// Details is the error-info, or nil.
	Details *xmlscan.Element
}

// ErrorIn returns the first error of a reply that is no mere warning, or nil.
func ErrorIn(operation string, reply []byte) *Error {
	var in xmlscan.Scanner
	in.Reset(reply)
	for in.Child(); in.Child(); {
		if string(in.Name) != "rpc-error" {
			// Data can be long, and whoever decodes it meets an error behind it.
			return nil
		}
		if e := ReadError(operation, in.Element()); e.Severity != "warning" {
			return e
		}
	}
	return nil
}

var onlyEndTags = regexp.MustCompile(`^rpc-error>(\s*</[^>]+>)*\s*$`)

// ErrorAtEnd returns the error with which a reply of text breaks off, or nil. One
// with text behind it is an example in that text, which the device did not escape.
func ErrorAtEnd(operation string, reply []byte) *Error {
	at := bytes.LastIndex(reply, []byte("rpc-error>"))
	if at < 0 || !onlyEndTags.Match(reply[at:]) {
		return nil
	}
	whole, _ := ParseReply(reply) // What it has read until an error will do.
	if e := findError(whole); e != nil {
		return ReadError(operation, e)
	}
	return nil
}

// ReadError reads one rpc-error.
func ReadError(operation string, e *xmlscan.Element) *Error {
	// The drafts' example leaves error-path open, which puts error-info inside it.
	details := e.Find("error-info")
	return &Error{
		RPCError: gonetconf.RPCError{
			Type: e.Child("error-type").Value(), Tag: e.Child("error-tag").Value(), Severity: e.Child("error-severity").Value(),
			Path: e.Child("error-path").Value(), Message: e.Child("error-message").Value(),
		},
		Operation: operation, Details: details,
		Reason: cmp.Or(details.Find("reason").Identity(), e.Child("error-app-tag").Identity()),
	}
}

func (e *Error) Error() string {
	const longest = 300
	text := "the device refused " + e.Operation
	if tag := strings.TrimSpace(e.Tag + " " + e.Reason); tag != "" {
		text += fmt.Sprintf(" with %.80q", tag)
	}
	if detail := cmp.Or(e.Message, e.Details.Find("filter-failure-hint", "bad-element").Value()); detail != "" {
		text += fmt.Sprintf(": %.*q", longest, detail)
	}
	return text
}

// kinds goes by reason, then by error-tag. What it lacks may pass.
var kinds = map[string]source.ErrorKind{
	"insufficient-resources":       source.Unavailable,
	"error-insufficient-resources": source.Unavailable,
	"period-unsupported":           source.Invalid,
	"update-too-big":               source.Exhausted,
	"sync-too-big":                 source.Exhausted,
	"error-no-such-option":         source.Unsupported,

	"access-denied":           source.Denied,
	"too-big":                 source.Exhausted,
	"invalid-value":           source.Unsupported,
	"operation-not-supported": source.Unsupported,
	"unknown-namespace":       source.Unsupported,
	"unknown-element":         source.Unsupported,
	"unknown-attribute":       source.Unsupported,
	"bad-element":             source.Unsupported,
	"bad-attribute":           source.Unsupported,
}

// messageKinds is for servers that tell only in words, as Junos does.
var messageKinds = map[string]source.ErrorKind{
	"syntax error":         source.Unsupported,
	"command is not valid": source.Unsupported,
	"permission denied":    source.Denied,
}

// Kind says what the error means for a client.
func (e *Error) Kind() source.ErrorKind {
	if kind, ok := kinds[e.Reason]; ok {
		return kind
	}
	if kind, ok := kinds[e.Tag]; ok {
		return kind
	}
	for start, kind := range messageKinds {
		if strings.HasPrefix(e.Message, start) {
			return kind
		}
	}
	return source.Unavailable
}

// Busy reports whether the device said that it lacks resources at present.
func (e *Error) Busy() bool { return e.Tag == "resource-denied" || e.Tag == "in-use" }
