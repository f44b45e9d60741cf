package netconf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/gateway/source"
)

func (s *subscription) once(ctx context.Context) error {
	s.state = source.State{Mode: string(Poll)}
	if err := s.sample(ctx, func() { s.report(source.Active, "") }); err != nil {
		return err
	}
	s.sink.Sync(0)
	return nil
}

// poll sends whole samples, in which the gateway finds the changes. why says
// what ruled out a subscription.
func (s *subscription) poll(ctx context.Context, why string) error {
	comparing, period := s.state.Trigger == source.OnChange, s.device.config.PollInterval
	s.state.Mode, s.state.Period, s.state.TakesPins = string(Poll), 0, false
	if !comparing {
		period = cmp.Or(s.req.Period, fastestPeriod)
		if s.req.Trigger == source.Preferred {
			period = preferredPeriod
		}
		s.state.Period = period
	}
	defer s.watch.join(ctx, comparing)()
	var edited <-chan struct{}
	listen := func() {
		if comparing {
			edited = s.edited.Next()
		}
	}
	listen()
	// The shift keeps subscriptions that began together from polling together.
	next := time.Now().Add(period - rand.N(period/10+1))
	if err := s.sample(ctx, func() { s.report(source.Active, why) }); err != nil {
		return err
	}
	s.sink.Sync(0)
	timer := time.NewTimer(period)
	defer timer.Stop()
	for {
		// A slow device misses polls; they do not pile up.
		if late := time.Since(next); late > 0 {
			missed := late/period + 1
			s.monitor.Dropped("poll-overrun", int(missed))
			next = next.Add(missed * period)
		}
		timer.Reset(time.Until(next))
		var err error
		select {
		case <-ctx.Done():
			err = ctx.Err()
		case <-s.session.Done():
			err = s.session.Err()
		case <-s.changed:
			err = s.refresh(ctx)
		case <-edited:
			listen()
			err = s.sample(ctx, func() {})
		case <-timer.C:
			next = next.Add(period)
			err = s.sample(ctx, func() {})
		}
		if err != nil {
			return err
		}
	}
}

// sample reads the path and delivers it, after a call of accepted. It reads
// again if the schema has changed meanwhile.
func (s *subscription) sample(ctx context.Context, accepted func()) error {
	defer s.decoder.Rest()
	for {
		operation, err := s.getOperation()
		if err != nil {
			return err
		}
		asked := s.gate.Stamp()
		reply, err := s.session.Call(ctx, operation)
		arrival := time.Now()
		if err == nil {
			err = s.readReply(ctx, reply)
		}
		if refusal, ok := errors.AsType[*session.Error](err); ok && s.usesXPath() && !refusal.Busy() {
			// Some servers cannot resolve prefixes in every operation. All have subtree filters.
			s.subtreeOnly = true
			continue
		} else if ok {
			// An upgrade may have taken the path away.
			return cmp.Or(s.recheck(ctx), source.Errorf(refusal.Kind(), "%w", err))
		} else if err != nil {
			return err
		}
		if ok, err := s.vouchForReply(ctx, asked); err != nil {
			return err
		} else if ok {
			accepted()
			b := &s.decoder.Data.Batch
			b.Time, b.Begins, b.Ends = arrival.UnixNano(), true, true
			s.sink.Data(b)
			return nil
		}
	}
}

func (s *subscription) vouchForReply(ctx context.Context, asked evidence.Stamp) (bool, error) {
	if s.req.Trigger != source.Once {
		return s.vouch(ctx, s.gate.Admit, asked, s.doubtIfCheap(evidence.Poll))
	}
	arrival := s.doubtIfCheap(evidence.Request)
	s.gate.Arrived(arrival)
	return s.vouch(ctx, s.gate.Settle, asked, arrival)
}

func (s *subscription) readReply(ctx context.Context, reply []byte) error {
	var in xmlscan.Scanner
	if err := s.decoder.ReadReply(ctx, reply); err != nil {
		s.monitor.Dropped("invalid-message", 1)
		return fmt.Errorf("reading a reply: %w", err)
	}
	if !s.decoder.ErrorFollows {
		return nil
	}
	// Data before an error is not whole, and what it lacks would pass for deleted.
	in.Reset(reply)
	for in.Child(); in.Child(); {
		if string(in.Name) != "rpc-error" {
			in.Skip()
		} else if e := session.ReadError("get", in.Element()); e.Severity != "warning" {
			return e
		}
	}
	return nil
}

func (s *subscription) usesXPath() bool { return !s.subtreeOnly && s.catalog.Can("xpath:1.0") }

func (s *subscription) getOperation() (string, error) {
	xpath := s.usesXPath()
	switch name := s.req.Datastore; {
	case s.catalog.Implements(rpc.NMDA):
		return rpc.GetData(name, s.filter, xpath), nil
	case name == "operational":
		return rpc.Get(s.filter, xpath), nil
	case name == "running", s.catalog.Can(name + ":1.0"):
		return rpc.GetConfig(name, s.filter, xpath), nil
	default:
		return "", source.Errorf(source.Unsupported, "the device has no datastore %s", name)
	}
}
