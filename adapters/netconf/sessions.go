package netconf

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/charset"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/discovery"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/trace"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// How long to leave a device alone after the hellos: by the setting, and for a
// server that is known to need it.
const (
	pauseAfterHello = time.Second
	slowStartPause  = 200 * time.Millisecond
)

// notifyFunc is session.Options.Notify.
type notifyFunc func(body []byte, err error)

// sessions opens the NETCONF sessions of a device: the main one, and a few others.
type sessions struct {
	address string
	dial    dialFunc
	options session.Options
	trace   *trace.Trace
	// others has an item for each session beside the main one.
	others chan struct{}
	hangs  hangs
}

func newSessions(c *Config) (*sessions, error) {
	s := &sessions{
		address: c.Address, others: make(chan struct{}, c.MaxSessions-1),
		options: session.Options{Timeout: c.Timeout, MaxInFlight: c.MaxInFlight, Fragile: isFragile},
		trace:   trace.New(c.Trace, c.Address, c.Password, c.KeyPassphrase),
	}
	var err error
	s.options.Quirks, err = session.ParseQuirks(c.Quirks)
	if err != nil {
		return nil, fmt.Errorf("quirks: %w", err)
	}
	s.options.Charset, err = charset.Lookup(c.Charset)
	if err != nil {
		return nil, fmt.Errorf("charset: %w", err)
	}
	s.dial, err = c.dialer()
	return s, err
}

func isFragile(hello []string) bool { return discovery.QuirksOf(hello).Fragile }

// openMain also returns the device's capabilities.
func (s *sessions) openMain(ctx context.Context, m source.Monitor, notify notifyFunc) (*session.Session, []string, error) {
	return s.open(ctx, m, notify, func() {})
}

// openAnother fails at once, with an error of Kind Exhausted, if max-sessions leaves no room.
func (s *sessions) openAnother(ctx context.Context, m source.Monitor, notify notifyFunc) (*session.Session, error) {
	select {
	case s.others <- struct{}{}:
	default:
		return nil, source.Errorf(source.Exhausted, "it needs another NETCONF session, and max-sessions is %d", cap(s.others)+1)
	}
	release := sync.OnceFunc(func() { <-s.others })
	opened, _, err := s.open(ctx, m, notify, release)
	if err != nil {
		release()
	}
	return opened, err
}

func (s *sessions) open(ctx context.Context, m source.Monitor, notify notifyFunc, ended func()) (*session.Session, []string, error) {
	o := s.options
	o.Monitor, o.Notify, o.Trace = m, notify, s.trace.Session()
	o.Ended = func(cause error) {
		if hang, ok := errors.AsType[*session.Hang](cause); ok {
			s.hangs.note(hang.Operation)
		}
		ended()
	}
	opened, hello, err := s.start(ctx, o)
	if err != nil {
		return nil, nil, fmt.Errorf("connecting to %s: %w", s.address, err)
	}
	return opened, hello, nil
}

func (s *sessions) start(ctx context.Context, o session.Options) (*session.Session, []string, error) {
	late := fmt.Errorf("no answer within the timeout of %s", o.Timeout)
	greeting, cancel := context.WithTimeoutCause(ctx, o.Timeout, late)
	defer cancel()
	transport, err := s.dial(greeting)
	if err != nil {
		o.Trace.Ended(err)
		return nil, nil, err
	}
	opened, hello, err := session.Open(greeting, transport, o)
	if err != nil {
		return nil, nil, err
	}
	switch {
	case slices.Contains(o.Quirks, session.PauseAfterHello):
		err = opened.Settle(ctx, pauseAfterHello)
	case discovery.QuirksOf(hello).SlowStart:
		err = opened.Settle(ctx, slowStartPause)
	}
	if err != nil {
		opened.Close()
		return nil, nil, err
	}
	return opened, hello, nil
}
