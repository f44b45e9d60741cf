package publisher

import (
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// stateChange follows a subscription state change notification of RFC 8639.
func (t *Tracker) stateChange(s *stream, m *yangpush.Message) {
	phase := source.Active
	switch m.Kind {
	case yangpush.Started:
		t.setDatastore(s, m)
		t.unalias(s)
		*s = stream{
			id: s.id, port: s.port, heard: s.heard, stamp: s.stamp, delivered: s.delivered, started: m.EventTime, datastore: s.datastore,
			state: source.State{Stream: s.state.Stream, Mode: t.cfg.Mode, Lost: s.state.Lost},
		}
		t.agree(s, m)
		s.samples.Start(t.now)
	case yangpush.Modified:
		t.agree(s, m)
		s.samples.Expect(time.Time{})
	case yangpush.Resumed:
		if s.cutShort {
			s.cutShort = false
			t.spoil(s)
		}
		s.samples.Expect(time.Time{})
	case yangpush.Suspended:
		phase = source.Suspended
		s.cutShort = s.cutShort || s.samples.AwaitsWholeState()
	case yangpush.Terminated:
		phase = source.Terminated
	case yangpush.Completed:
		phase = source.Completed
	default:
		return
	}
	if phase != source.Active {
		// No more of the sample is to come.
		if s.samples.Begun() {
			t.samples(s).Sync()
		}
		s.samples.Abandon()
	}
	s.state.Phase, s.state.Reason = phase, m.Reason
	t.report(s)
	if s.ended() {
		t.unalias(s)
	} else if m.NoSync {
		t.samples(s).Sync()
	}
}

// agree takes the terms that m states, and keeps those that it leaves out.
func (t *Tracker) agree(s *stream, m *yangpush.Message) {
	t.setDatastore(s, m)
	s.announced = true
	if m.Filter != nil && m.Stream == "" {
		s.state.Paths, s.tops = m.Filter[:min(len(m.Filter), maxPaths)], nil
	}
	if m.Trigger != source.Preferred {
		s.state.Trigger, s.state.Period, s.timed = m.Trigger, m.Period, true
	}
}

// setDatastore takes the datastore that m states. If that is not the sink's,
// it takes back what the stream has delivered.
func (t *Tracker) setDatastore(s *stream, m *yangpush.Message) {
	if m.Datastore == "" {
		return
	}
	sink, number := t.sink(s)
	s.datastore = m.Datastore
	if still, _ := t.sink(s); sink == nil || still != nil || t.cfg.Verbatim {
		return
	}
	sink.Data(&source.Batch{Time: m.Time(t.now), Stream: number, Begins: true, Ends: true})
	sink.Sync(number)
	state := s.state
	state.Phase, state.Reason = source.Terminated, "it is to the datastore "+s.datastore
	sink.State(state)
}
