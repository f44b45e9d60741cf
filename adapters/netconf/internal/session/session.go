// Package session runs one NETCONF session: it exchanges hellos, and matches
// replies to requests while notifications flow.
package session

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/charset"
	"github.com/yangbridge/yangbridge/adapters/internal/payload"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/framing"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/trace"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// farewell is how long Close waits for the reply to close-session.
const farewell = 500 * time.Millisecond

// smallChunk is far below the 9,800 bytes that are known to end a session with Junos.
const smallChunk = 1024

// Transport carries whole messages. It is a *framing.Stream, or else a Transport
// of go-netconf.
type Transport interface {
	Send(message []byte) error
	Receive() ([]byte, error)
	Close() error
}

// Options describe a Session. Those from Ended on may be left out.
type Options struct {
	// Timeout is how long the device may be silent on the oldest request. Then the
	// session ends: a server answers in order, so all behind it is stuck too.
	Timeout     time.Duration
	MaxInFlight int
	Monitor     source.Monitor
	// Notify gets each notification, and must not block. With an error it gets
	// only the beginning.
	Notify func(body []byte, err error)
	// Ended is called once, with the cause, before Done is closed. It must not
	// call the Session.
	Ended func(cause error)

	// Fragile tells by the server's capabilities whether it takes only one request
	// at a time, in small chunks.
	Fragile func(capabilities []string) bool
	Quirks  []Quirk
	Charset charset.Charset
	Trace   *trace.Session
}

// Session is safe for concurrent use.
type Session struct {
	options   Options
	transport Transport
	// stream and activity are nil with a Transport of go-netconf.
	stream   *framing.Stream
	activity *framing.Activity
	slots    chan struct{}
	done     chan struct{}
	reading  sync.WaitGroup
	// sending keeps pending in the order of the wire.
	sending sync.Mutex

	mu       sync.Mutex
	lastID   uint64
	pending  []*Call
	watchdog *time.Timer
	// answered says that the device has replied to something.
	answered, chunked bool
	err               error
}

// Open takes over t, and returns the server's capabilities. The context bounds
// only the exchange of hellos.
func Open(ctx context.Context, t Transport, o Options) (*Session, []string, error) {
	s := &Session{options: o, transport: t, slots: make(chan struct{}, o.MaxInFlight), done: make(chan struct{})}
	if stream, ok := t.(*framing.Stream); ok {
		s.stream, s.activity = stream, stream.Activity()
	}
	stop := context.AfterFunc(ctx, func() { s.Fail(context.Cause(ctx)) })
	capabilities, err := s.greet()
	if !stop() {
		err = context.Cause(ctx)
	}
	if err != nil {
		s.Fail(err)
		return nil, nil, fmt.Errorf("NETCONF hello: %w", err)
	}
	if o.Fragile != nil && o.Fragile(capabilities) {
		s.slots = make(chan struct{}, 1)
		if s.stream != nil {
			s.stream.MaxChunk = smallChunk
		}
	}
	s.reading.Go(s.read)
	return s, capabilities, nil
}

func (s *Session) write(message []byte) error {
	s.options.Trace.Sent(message)
	return s.transport.Send(message)
}

// receive returns the next message as UTF-8.
func (s *Session) receive() ([]byte, error) {
	body, err := s.transport.Receive()
	if err != nil && !errors.Is(err, framing.ErrTooLarge) {
		return nil, err
	}
	s.options.Trace.Received(body)
	if s.stream != nil && s.stream.Padded() {
		s.options.Monitor.Irregular("nul-padding", 1)
	}
	return s.options.Charset.DecodeXML(body, s.options.Monitor.Irregular), err
}

func (s *Session) read() {
	var in xmlscan.Scanner
	for {
		body, err := s.receive()
		switch {
		case errors.Is(err, framing.ErrTooLarge):
			err = tooLarge(err)
		case errors.Is(err, io.EOF):
			s.Fail(errClosed)
			return
		case err != nil:
			s.Fail(err)
			return
		}
		in.Reset(body)
		switch {
		case !in.Child():
			s.options.Monitor.Dropped("malformed-message", 1)
		case string(in.Name) == "rpc-reply":
			s.answer(string(in.Attr("message-id")), page{body, string(in.Attr(payload.PageAttribute))}, err)
		default:
			s.options.Notify(body, err)
		}
		in.Reset(nil)
	}
}

// Recycle takes back a body that Notify was given, and that nothing refers to any more.
func (s *Session) Recycle(body []byte) {
	// A Transport of go-netconf may still own what it has returned.
	if s.stream != nil {
		framing.Recycle(body)
	}
}

func tooLarge(err error) error { return source.Errorf(source.Exhausted, "%w: ask for less", err) }

// Done is closed when the session has ended.
func (s *Session) Done() <-chan struct{} { return s.done }

// Err says why the session has ended.
func (s *Session) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// Fail ends the session at once. It must still be closed.
func (s *Session) Fail(cause error) {
	s.mu.Lock()
	first := s.err == nil
	if first {
		if !s.answered {
			cause = s.withRemedies(cause, s.chunked)
		}
		if s.options.Ended != nil {
			s.options.Ended(cause)
		}
		s.err, s.pending = source.Errorf(source.Unavailable, "the NETCONF session ended: %w", cause), nil
		s.watchOldest()
		close(s.done)
	}
	s.mu.Unlock()
	if first {
		s.options.Trace.Ended(cause)
		s.transport.Close()
	}
}

// Close takes leave of the server, and waits until Notify has returned for good.
func (s *Session) Close() {
	closed := errors.New("it was closed")
	limit := time.AfterFunc(farewell, func() { s.Fail(closed) })
	defer limit.Stop()
	// A server that does not answer is left all the same.
	_, _ = s.Call(context.Background(), "<close-session/>")
	s.Fail(closed)
	s.reading.Wait()
}
