package publisher

import (
	"fmt"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/internal/sample"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// MaxStreams bounds the subscriptions of one device.
const MaxStreams = 1024

var errTooManyStreams = fmt.Errorf("the device has more than the limit of %d live subscriptions", MaxStreams)

// stream is one subscription on the device.
type stream struct {
	id    uint32
	state source.State
	// announced says that a notification gave the terms, and timed that these
	// included the trigger.
	announced, timed bool
	// cutShort says that it was suspended before its initial state was known to be whole.
	cutShort bool
	// started is the event time of its subscription-started.
	started time.Time
	// datastore is empty until it is announced.
	datastore string

	// alias is another id that the updates carry, if aliased. ownID says that
	// they have carried the announced one.
	alias          uint32
	aliased, ownID bool

	// port, heard and stamp are those of the latest message.
	port  uint16
	heard time.Time
	stamp evidence.Stamp
	// delivered is the latest data that went to a sink.
	delivered evidence.Stamp

	tops    []*schema.Node
	patches sample.Patches
	// lostAtPatch keeps a loss that is known from counting again as a gap in patch ids.
	lostAtPatch uint64
	samples     sample.Tracker
	cadence     cadence
}

func (s *stream) ended() bool {
	return s.state.Phase == source.Terminated || s.state.Phase == source.Completed
}

// streamFor returns nil if there is no room for another stream.
func (t *Tracker) streamFor(in notif.Message, m *yangpush.Message) *stream {
	isData := isData(m)
	s := t.byID[m.ID]
	if s != nil && s.id != m.ID && !isData {
		t.unalias(s)
		s = nil
	}
	if isData && (s == nil || s.ended()) && t.claims[m.ID] == nil {
		if owner := t.adopter(in.From.Port()); owner != nil {
			owner.alias, owner.aliased = m.ID, true
			t.byID[m.ID] = owner
			return owner
		}
	}
	if s == nil {
		s = t.add(m.ID)
	}
	if s != nil && isData && s.id == m.ID {
		s.ownID = true
		t.unalias(s)
	}
	if s != nil {
		t.assume(s)
	}
	return s
}

// adopter finds the subscription for the update just read, whose id was never
// announced. Some publishers announce one id and send under another.
func (t *Tracker) adopter(port uint16) (only *stream) {
	for _, s := range t.streams {
		if s.port != port || s.ended() {
			continue
		}
		if only != nil || !s.announced || s.ownID || s.aliased {
			return nil
		}
		only = s
	}
	if only != nil && len(only.state.Paths) > 0 {
		for top := range tops(&t.reader.Data.Batch) {
			if !overlaps(only.state.Paths, pathOf(top)) {
				return nil
			}
		}
	}
	return only
}

func (t *Tracker) unalias(s *stream) {
	if s.aliased {
		delete(t.byID, s.alias)
		s.aliased = false
	}
}

// add numbers streams by their place, and at the limit reuses that of one
// which has ended, so that a sink's state is bounded too. Where claims are all
// that is served, any other will do: the notice of its end may have been lost.
func (t *Tracker) add(id uint32) *stream {
	at := len(t.streams)
	if at < MaxStreams {
		t.streams = append(t.streams, nil)
	} else {
		spare := func(s *stream) bool { return s.ended() || len(t.claims) > 0 && t.all == nil && t.claims[s.id] == nil }
		at = slices.IndexFunc(t.streams, spare)
		if at < 0 {
			return nil
		}
		if old := t.streams[at]; t.byID[old.id] == old {
			t.unalias(old)
			delete(t.byID, old.id)
		}
	}
	s := &stream{id: id, state: source.State{Stream: uint32(at) + 1, Mode: t.cfg.Mode, Phase: source.Waiting}}
	t.streams[at], t.byID[id] = s, s
	return s
}
