package session

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	gonetconf "github.com/Juniper/go-netconf/netconf"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
)

const (
	namespace = "urn:ietf:params:xml:ns:netconf:base:1.0"
	base10    = "urn:ietf:params:netconf:base:1.0"
	base11    = "urn:ietf:params:netconf:base:1.1"
)

var (
	helloTag = regexp.MustCompile(`<(?:[\w.-]+:)?hello[\s>]`)
	prolog   = regexp.MustCompile(`^(?s:[\s\x{FEFF}]|<\?.*?\?>|<!--.*?-->)*$`)
)

// greet returns the server's capabilities. Neither side may wait for the other's
// hello (RFC 6241, 8.1).
func (s *Session) greet() ([]string, error) {
	ours := []string{base10}
	// The transports of go-netconf cannot change their framing.
	if s.stream != nil && !s.has(Base10) {
		ours = append(ours, base11)
	}
	var sending sync.WaitGroup
	var sendErr error
	sending.Go(func() { sendErr = s.sendHello(ours) })
	theirs, err := s.receiveHello()
	if errors.Is(err, io.EOF) {
		err = errClosed
	}
	if err != nil {
		s.Fail(err)
		sending.Wait()
		return nil, s.withRemedies(err, false)
	}
	sending.Wait()
	if sendErr != nil {
		return nil, sendErr
	}
	switch {
	case !slices.Contains(theirs, base11):
	case slices.Contains(ours, base11):
		s.stream.UseChunks()
		s.mu.Lock()
		defer s.mu.Unlock()
		s.chunked = true
	case s.stream == nil && !slices.Contains(theirs, base10):
		return nil, errors.New("the device has only NETCONF 1.1, and a custom transport is offered only 1.0")
	}
	return theirs, nil
}

func (s *Session) sendHello(capabilities []string) error {
	hello := `<hello xmlns="` + namespace + `"><capabilities>`
	for _, capability := range capabilities {
		hello += rpc.Leaf("capability", capability)
	}
	hello += "</capabilities></hello>"
	if t, custom := s.transport.(gonetconf.Transport); custom {
		s.options.Trace.Sent([]byte(hello))
		return t.SendHello(&gonetconf.HelloMessage{Capabilities: capabilities})
	}
	if !s.has(HelloWithoutDeclaration) {
		hello = declaration + hello
	}
	return s.write([]byte(hello))
}

func (s *Session) receiveHello() (capabilities []string, err error) {
	t, custom := s.transport.(gonetconf.Transport)
	if !custom {
		message, err := s.receive()
		if err != nil {
			return nil, err
		}
		return s.parseHello(message)
	}
	hello, err := t.ReceiveHello()
	if err != nil {
		return nil, err
	}
	for _, capability := range hello.Capabilities {
		capabilities = append(capabilities, strings.TrimSpace(capability))
	}
	s.options.Trace.Received([]byte(strings.Join(capabilities, "\n")))
	return capabilities, nil
}

// parseHello skips a login banner, which can hold anything.
func (s *Session) parseHello(message []byte) ([]string, error) {
	for _, at := range slices.Backward(helloTag.FindAllIndex(message, -1)) {
		hello, err := xmlscan.Parse(message[at[0]:])
		if err != nil {
			return nil, fmt.Errorf("the device's hello is malformed: %w", err)
		}
		if capabilities := hello.Child("capabilities"); capabilities != nil {
			if !prolog.Match(message[:at[0]]) {
				s.options.Monitor.Irregular("banner", 1)
			}
			return capabilities.Values("capability"), nil
		}
	}
	return nil, fmt.Errorf("the first message is no NETCONF hello: %.80q", message)
}

// Settle returns once the server answers requests. It is for servers that lose
// one which closely follows the hello, or overlook it until more input comes.
func (s *Session) Settle(ctx context.Context, pause time.Duration) error {
	const patience = time.Second
	select {
	case <-time.After(pause):
	case <-ctx.Done():
	}
	for ctx.Err() == nil {
		call, err := s.send(rpc.GetNothing, rpc.GetNothing, false)
		if err != nil {
			return err
		}
		attempt, cancel := context.WithTimeout(ctx, patience)
		_, err = call.Wait(attempt)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) {
			s.forgetPending()
			return s.Err()
		}
	}
	return context.Cause(ctx)
}

// forgetPending gives up on the requests that the server has lost.
func (s *Session) forgetPending() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pending = nil
	s.watchOldest()
}
