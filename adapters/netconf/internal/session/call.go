package session

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	gonetconf "github.com/Juniper/go-netconf/netconf"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
)

// Call is a request that has been sent. It counts as in flight until the reply
// comes, whether or not anyone waits.
type Call struct {
	session       *Session
	id, operation string
	hasSlot       bool
	done          chan struct{}
	reply         []byte
	err           error
}

// Call sends an operation and returns the whole rpc-reply. An rpc-error is an *Error.
func (s *Session) Call(ctx context.Context, operation string) ([]byte, error) {
	call, err := s.Start(ctx, operation)
	if err != nil {
		return nil, err
	}
	return call.Wait(ctx)
}

// Start sends an operation once there is room for it.
func (s *Session) Start(ctx context.Context, operation string) (*Call, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	select {
	case s.slots <- struct{}{}:
		return s.send(operation, true)
	case <-s.done:
		return nil, s.Err()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (s *Session) send(operation string, hasSlot bool) (*Call, error) {
	name := operation[1:strings.IndexAny(operation, " />")]
	call := &Call{session: s, operation: name, hasSlot: hasSlot, done: make(chan struct{})}
	s.sending.Lock()
	defer s.sending.Unlock()
	if err := s.enter(call); err != nil {
		return nil, err
	}
	message, err := xml.Marshal(&gonetconf.RPCMessage{MessageID: call.id, Methods: []gonetconf.RPCMethod{gonetconf.RawMethod(operation)}})
	if err == nil {
		err = s.transport.Send(message)
	}
	if err != nil {
		s.Fail(fmt.Errorf("sending %s: %w", name, err))
		return nil, s.Err()
	}
	return call, nil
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

// watchOldest starts the clock for a request only when its turn has come.
func (s *Session) watchOldest() {
	if s.watchdog != nil {
		s.watchdog.Stop()
		s.watchdog = nil
	}
	if len(s.pending) > 0 {
		name := s.pending[0].operation
		s.watchdog = time.AfterFunc(s.options.Timeout, func() {
			s.Fail(fmt.Errorf("no reply to %s within the timeout of %s", name, s.options.Timeout))
		})
	}
}

func (s *Session) answer(id string, reply []byte, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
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
	if refusal := ErrorIn(c.operation, c.reply); refusal != nil {
		return nil, refusal
	}
	return c.reply, nil
}

// Settle returns once the server answers requests. It is for servers that
// overlook one which they read together with the hello, until more input comes.
func (s *Session) Settle(ctx context.Context) error {
	const pause, patience = 200 * time.Millisecond, time.Second
	select {
	case <-time.After(pause):
	case <-ctx.Done():
	}
	for ctx.Err() == nil {
		call, err := s.send(rpc.GetNothing, false)
		if err != nil {
			return err
		}
		attempt, cancel := context.WithTimeout(ctx, patience)
		_, err = call.Wait(attempt)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) {
			return s.Err()
		}
	}
	return context.Cause(ctx)
}
