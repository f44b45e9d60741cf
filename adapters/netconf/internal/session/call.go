package session

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	gonetconf "github.com/Juniper/go-netconf/netconf"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Some servers take no request without a declaration. One in another encoding
// leaves that unsaid, since a device that needs the setting does not go by it.
const (
	declaration     = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"
	bareDeclaration = `<?xml version="1.0"?>` + "\n"
)

// Call is a request that has been sent. It counts as in flight until the reply
// comes, whether or not anyone waits.
type Call struct {
	session *Session
	// name is that of the operation's element.
	id, name, operation string
	// request is what a hang is blamed on: the operation, or that whose page it asks for.
	request string
	hasSlot bool
	done    chan struct{}
	reply   page
	err     error
}

// Call sends an operation and returns the whole rpc-reply, or all its pages one
// after another. An rpc-error at its top is an *Error, which comes with the reply.
func (s *Session) Call(ctx context.Context, operation string) ([]byte, error) {
	call, err := s.Start(ctx, operation)
	if err != nil {
		return nil, err
	}
	reply, err := call.Wait(ctx)
	if reply == nil || call.reply.next == "" {
		return reply, err
	}
	return s.followPages(ctx, call, err)
}

// Start sends an operation once there is room for it.
func (s *Session) Start(ctx context.Context, operation string) (*Call, error) {
	return s.start(ctx, operation, operation)
}

func (s *Session) start(ctx context.Context, operation, request string) (*Call, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	select {
	case s.slots <- struct{}{}:
		return s.send(operation, request, true)
	case <-s.done:
		return nil, s.Err()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func nameOf(operation string) string { return operation[1:strings.IndexAny(operation, " />")] }

func (s *Session) send(operation, request string, hasSlot bool) (*Call, error) {
	name := nameOf(operation)
	call := &Call{session: s, name: name, operation: operation, request: request, hasSlot: hasSlot, done: make(chan struct{})}
	s.sending.Lock()
	defer s.sending.Unlock()
	if err := s.enter(call); err != nil {
		return nil, err
	}
	message, err := s.encode(call)
	if err == nil {
		err = s.write(message)
	}
	if errors.Is(err, io.EOF) {
		err = errClosed
	}
	if err != nil {
		s.Fail(fmt.Errorf("sending %s: %w", name, err))
		return nil, s.Err()
	}
	if counter, ok := s.options.Monitor.(source.RequestCounter); ok {
		counter.Requested(name)
	}
	return call, nil
}

func (s *Session) encode(call *Call) ([]byte, error) {
	method := gonetconf.RawMethod(rpc.CloseEmpty(call.operation))
	text, err := xml.Marshal(&gonetconf.RPCMessage{MessageID: call.id, Methods: []gonetconf.RPCMethod{method}})
	if err != nil {
		return nil, err
	}
	encoded, err := s.options.Charset.EncodeXML(text)
	if !bytes.Equal(encoded, text) {
		return append([]byte(bareDeclaration), encoded...), err
	}
	return append([]byte(declaration), text...), err
}

func (s *Session) enter(call *Call) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return s.err
	}
	s.lastID++
	call.id = strconv.FormatUint(s.lastID, 10)
	s.pending = append(s.pending, call)
	if len(s.pending) == 1 {
		s.watchOldest()
	}
	return nil
}

func (s *Session) answer(id string, reply page, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answered = true
	// A server that could not read a request answers it without an id.
	at := slices.IndexFunc(s.pending, func(c *Call) bool { return c.id == id || id == "" })
	if at < 0 {
		if s.err == nil {
			s.options.Monitor.Dropped("unexpected-reply", 1)
		}
		return
	}
	call := s.pending[at]
	s.pending = slices.Delete(s.pending, at, at+1)
	if at == 0 {
		s.watchOldest()
	}
	call.reply, call.err = reply, err
	close(call.done)
	if call.hasSlot {
		<-s.slots
	}
}

// Wait returns the reply. It can be called again after ctx has ended it.
func (c *Call) Wait(ctx context.Context) ([]byte, error) {
	select {
	case <-c.done:
	case <-c.session.done:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	select {
	case <-c.done:
	default:
		return nil, c.session.Err()
	}
	if c.err != nil {
		return nil, c.err
	}
	if refusal := ErrorIn(c.name, c.reply.body); refusal != nil {
		return c.reply.body, refusal
	}
	return c.reply.body, nil
}
