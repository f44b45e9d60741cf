// Package trace writes down the NETCONF messages of a device, for people to read.
package trace

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"
)

// longest is how much of one message is written.
const longest = 1 << 20

// Trace is safe for concurrent use. A nil Trace writes nothing.
type Trace struct {
	device  string
	secrets []*regexp.Regexp

	mu       sync.Mutex
	out      io.Writer
	sessions int
}

// New returns a Trace that makes one Write for each message, and hides the
// secrets. It returns nil if out is nil.
func New(out io.Writer, device string, secrets ...string) *Trace {
	if out == nil {
		return nil
	}
	return &Trace{out: out, device: device, secrets: secretPatterns(secrets)}
}

// Session is the trace of one NETCONF session. A nil Session writes nothing.
type Session struct {
	trace  *Trace
	number int
}

// Session numbers another session.
func (t *Trace) Session() *Session {
	if t == nil {
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sessions++
	return &Session{t, t.sessions}
}

// Sent takes a message to the device.
func (s *Session) Sent(message []byte) { s.message("sent", message) }

// Received takes a message from the device.
func (s *Session) Received(message []byte) { s.message("received", message) }

// Ended takes why the session has ended, or could not begin.
func (s *Session) Ended(cause error) {
	if s != nil {
		s.write("ended", []byte(cause.Error()))
	}
}

func (s *Session) message(direction string, message []byte) {
	switch {
	case s == nil:
	case len(message) > longest:
		// A cut between tags cannot leave half a secret.
		end := max(bytes.LastIndexByte(message[:longest], '<'), 0)
		s.write(fmt.Sprintf("%s %d bytes, of which %d follow", direction, len(message), end), message[:end])
	default:
		s.write(fmt.Sprintf("%s %d bytes", direction, len(message)), message)
	}
}

func (s *Session) write(what string, text []byte) {
	t := s.trace
	entry := fmt.Appendf(nil, "--- %s %s session %d %s\n", time.Now().UTC().Format("2006-01-02T15:04:05.000Z"), t.device, s.number, what)
	entry = append(appendPrintable(entry, t.redact(text)), '\n')
	t.mu.Lock()
	defer t.mu.Unlock()
	_, _ = t.out.Write(entry) // A trace must not stop the data.
}

// appendPrintable shows the bytes that a terminal would act on or garble.
func appendPrintable(dst, text []byte) []byte {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if r == utf8.RuneError && size == 1 || unicode.IsControl(r) && r != '\n' && r != '\t' {
			for _, b := range text[:size] {
				dst = fmt.Appendf(dst, `\x%02x`, b)
			}
		} else {
			dst = append(dst, text[:size]...)
		}
		text = text[size:]
	}
	return dst
}
