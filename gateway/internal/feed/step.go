package feed

import (
	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/translate"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
)

// newEncoder is where a binding gets its way from changes to responses.
func newEncoder(b *judge.Binding) *wire.Encoder {
	return wire.NewEncoder(b.Selection, b.Item.Encoding, b.Item.Echo)
}

// step is a copy of a part of a lag. It is taken under the feed's lock, and encoded without it.
type step struct {
	// items come first, then values with the responses for part, then synced if it is set.
	items  []outbox.Item
	values outbox.Item
	synced func() []outbox.Item
	// newInfo says that values has metadata which the client lacks.
	newInfo bool

	binding    *judge.Binding
	part       *state.Part
	duplicates map[*state.Entry]uint32
	// missed counts the values that were passed over, and that part stands in for.
	missed int
	// skippedTicks is how often more part would have gone to a faster client.
	skippedTicks int
	scanGoesOn   bool
}

// settle notes that the step has the last values of an entry which was passed over.
func (s *step) settle(behind *lag, e *state.Entry) {
	missed := behind.entries[e.Serial()]
	delete(behind.entries, e.Serial())
	s.missed += behind.settle(int(missed.values))
	// The value that goes out is no duplicate.
	if missed.updates > 1 {
		if s.duplicates == nil {
			s.duplicates = map[*state.Entry]uint32{}
		}
		s.duplicates[e] = missed.updates - 1
	}
}

// stepReader is the part of a member that belongs to the client's goroutine.
type stepReader struct {
	binding    *judge.Binding
	encoder    *wire.Encoder
	translator *translate.Translator
	// unsent is the values that were missed less those that were sent, over the steps of a scan.
	unsent int
}

func (r *stepReader) encode(s *step, monitor *monitor) wire.Responses {
	if r.binding != s.binding {
		r.binding, r.encoder, r.translator = s.binding, newEncoder(s.binding), translate.NewTranslator(s.binding.Plan)
	}
	defer monitor.countLeftOut(r.encoder)
	if r.translator == nil {
		return r.encoder.Encode(s.part.Changes, wire.Options{Duplicates: s.duplicates})
	}
	defer monitor.finishTranslating(r.translator)
	changes, duplicates := r.translator.Values(s.part.Changes), map[*state.Entry]uint32{}
	for i, origin := range r.translator.Origins() {
		if n := s.duplicates[origin]; n > 0 {
			duplicates[changes[i].Entry] = n
		}
	}
	return r.encoder.Encode(changes, wire.Options{Duplicates: duplicates})
}

func (r *stepReader) finish(s *step, monitor *monitor) []outbox.Item {
	if len(s.part.Changes) > 0 {
		s.values.Responses = r.encode(s, monitor)
	}
	sent := s.values.Responses.Leaves
	monitor.countSent(sent)
	monitor.Dropped(droppedCoalesced, s.skippedTicks*sent)
	r.unsent += s.missed - sent
	if !s.scanGoesOn {
		monitor.Dropped(droppedCoalesced, r.unsent)
		r.unsent = 0
	}
	items := s.items
	if s.values.Responses.Len() > 0 || s.newInfo || s.synced != nil {
		items = append(items, s.values)
	}
	if s.synced != nil {
		items = append(items, outbox.Item{Lazy: s.synced})
	}
	return items
}
