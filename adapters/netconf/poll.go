package netconf

import (
	"cmp"
	"context"
	"math/rand/v2"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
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
		asked := s.gate.Stamp()
		o, err := s.read(ctx)
		arrival := time.Now()
		if err != nil {
			return err
		}
		if o.refusal != nil && !o.usable {
			// An upgrade may have taken the path away.
			return cmp.Or(s.recheck(ctx), source.Errorf(o.refusal.Kind(), "%w", o.refusal))
		}
		if ok, err := s.vouchForReply(ctx, asked); err != nil {
			return err
		} else if ok {
			accepted()
			s.reportPartial(o.refusal)
			b := &s.decoder.Data.Batch
			// What a partial reply lacks must not pass for deleted.
			b.Time, b.Begins, b.Ends = arrival.UnixNano(), true, o.refusal == nil
			s.sink.Data(b)
			return nil
		}
	}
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
		state.Partial = true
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
