package publisher

import (
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/sample"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// claim is a subscription that the caller has made. A period of 0 is on-change.
type claim struct {
	sink   source.Sink
	period time.Duration
}

// Attach gives sink every subscription to a datastore that is not claimed, each
// as a stream of its own. It first gets the schema and where the streams stand.
// An empty datastore is any whose values are in force. A nil sink detaches.
func (t *Tracker) Attach(sink source.Sink, datastore string) {
	t.all = sink
	if sink == nil {
		return
	}
	t.datastore = datastore
	sink.Schema(t.Schema())
	for _, s := range t.streams {
		if t.claims[s.id] == nil {
			s.samples = sample.Tracker{}
			t.report(s)
		}
	}
}

// Claim gives sink the schema, and then one subscription as stream 0 with no
// Paths. Call it before the subscription is made.
func (t *Tracker) Claim(id uint32, period time.Duration, sink source.Sink) {
	t.Release(id)
	t.claims[id] = &claim{sink, period}
	sink.Schema(t.Schema())
}

// assume gives s the terms of its claim, since their announcement can be lost.
func (t *Tracker) assume(s *stream) {
	c := t.claims[s.id]
	if c == nil || s.timed {
		return
	}
	s.state.Trigger, s.state.Period, s.timed = source.OnChange, c.period, true
	if c.period > 0 {
		s.state.Trigger = source.Periodic
	}
	if !s.samples.Begun() {
		s.samples.Expect(time.Time{})
	}
}

// Release undoes Claim and forgets the subscription, so that its id can be
// used again.
func (t *Tracker) Release(id uint32) {
	delete(t.claims, id)
	t.sequences.forget(id)
	t.messageIDs.forget(id)
	if s := t.byID[id]; s != nil && s.id == id {
		t.unalias(s)
		*s = stream{id: id, state: source.State{Stream: s.state.Stream, Mode: t.cfg.Mode, Phase: source.Terminated}}
	}
}

// Resyncing says that a subscription's first update from now on starts its whole state anew.
func (t *Tracker) Resyncing(id uint32, now time.Time) {
	if s := t.byID[id]; s != nil {
		s.samples.Expect(now)
	}
}

// serves reports whether s is to the attached datastore, for all that is known.
func (t *Tracker) serves(s *stream) bool {
	if t.datastore == "" {
		return s.datastore != "candidate" && s.datastore != "startup"
	}
	return s.datastore == "" || s.datastore == t.datastore
}

// samples returns the sample tracker of s, with its present terms and sink.
func (t *Tracker) samples(s *stream) *sample.Tracker {
	samples := &s.samples
	samples.Transport, samples.Trigger, samples.Period = sample.Datagrams, s.state.Trigger, s.state.Period
	if !t.cfg.Verbatim {
		samples.Sink, samples.Stream = t.sink(s)
	}
	return samples
}

// sink returns where the events of s go, and under which number. A stream that
// covers no known path is held back, as a State would say that it covers all.
func (t *Tracker) sink(s *stream) (sink source.Sink, number uint32) {
	if c := t.claims[s.id]; c != nil {
		return c.sink, 0
	}
	if len(s.state.Paths) == 0 || !t.serves(s) {
		return nil, 0
	}
	return t.all, s.state.Stream
}

func (t *Tracker) report(s *stream) {
	sink, number := t.sink(s)
	if sink == nil {
		return
	}
	state := s.state
	state.Stream = number
	if t.claims[s.id] != nil {
		state.Paths = nil
	}
	sink.State(state)
}
