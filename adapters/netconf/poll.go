package netconf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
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
		arrival, refusal, err := s.read(ctx, operation)
		b := &s.decoder.Data.Batch
		switch {
		case err != nil:
			return err
		// A single read has no way to say that it is partial.
		case refusal == nil, len(b.Leaves) > 0 && s.req.Trigger != source.Once:
		case s.usesXPath() && !refusal.Busy():
			// Some servers cannot resolve prefixes in every operation. All have subtree filters.
			s.subtreeOnly = true
			continue
		default:
			// An upgrade may have taken the path away.
			return cmp.Or(s.recheck(ctx), source.Errorf(refusal.Kind(), "%w", refusal))
		}
		if ok, err := s.vouchForReply(ctx, asked); err != nil {
			return err
		} else if ok {
			accepted()
			s.reportPartial(refusal)
			// What a partial reply lacks must not pass for deleted.
			b.Time, b.Begins, b.Ends = arrival.UnixNano(), true, refusal == nil
			s.sink.Data(b)
			return nil
		}
	}
}

// read decodes the reply to an operation. With a refusal there may still be data.
func (s *subscription) read(ctx context.Context, operation string) (arrival time.Time, refusal *session.Error, err error) {
	reply, err := s.caller.call(ctx, operation)
	if reply == nil {
		return arrival, nil, err
	}
	arrival = time.Now()
	refusal, _ = errors.AsType[*session.Error](err)
	err = s.decoder.ReadReply(ctx, reply)
	if e := s.decoder.FirstError(); refusal == nil && e != nil {
		refusal = session.ReadError("get", e)
	}
	if err != nil && refusal != nil {
		s.decoder.Data.Reset()
	} else if err != nil {
		s.monitor.Dropped("invalid-message", 1)
		return arrival, nil, fmt.Errorf("reading a reply: %w", err)
	}
	return arrival, refusal, nil
}

// reportPartial keeps the state's reason true. refusal is nil for a whole reply.
func (s *subscription) reportPartial(refusal *session.Error) {
	switch {
	case refusal != nil:
		if !s.partial {
			s.monitor.Logger().Warn("replies are partial, so nothing is deleted", "path", s.req.Path.String(), "error", refusal)
		}
		s.monitor.Dropped("partial-reply", 1)
		s.state.Lost++
		state := s.state
		state.Reason = "the last reply was partial: " + refusal.Error()
		s.sink.State(state)
	case s.partial:
		s.sink.State(s.state)
	}
	s.partial = refusal != nil
}

func (s *subscription) vouchForReply(ctx context.Context, asked evidence.Stamp) (bool, error) {
	if s.req.Trigger != source.Once {
		return s.vouch(ctx, s.gate.Admit, asked, s.doubtIfCheap(evidence.Poll))
	}
	arrival := s.doubtIfCheap(evidence.Request)
	s.gate.Arrived(arrival)
	return s.vouch(ctx, s.gate.Settle, asked, arrival)
}

func (s *subscription) usesXPath() bool { return !s.subtreeOnly && s.catalog.Can("xpath:1.0") }

func (s *subscription) getOperation() (string, error) {
	xpath := s.usesXPath()
	switch name := s.req.Datastore; {
	case s.catalog.Implements(rpc.NMDA) && (!s.catalog.OnlyOffers(rpc.NMDA) || name != "operational" && name != "running"):
		return rpc.GetData(name, s.filter, xpath), nil
	case name == "operational":
		return rpc.Get(s.filter, xpath), nil
	case name == "running", s.catalog.Can(name + ":1.0"):
		return rpc.GetConfig(name, s.filter, xpath), nil
	default:
		return "", source.Errorf(source.Unsupported, "the device has no datastore %s", name)
	}
}
