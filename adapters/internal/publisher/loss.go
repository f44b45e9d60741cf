package publisher

import (
	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/notif"
)

// follow acts on a message's numbers, and reports whether it is late or a
// repeat. s is nil for an event.
func (t *Tracker) follow(s *stream, in notif.Message, m *yangpush.Message) (late bool) {
	v := t.observe(s, in, m)
	switch {
	case v == verdict{}:
	case v.late:
		return !t.cfg.Verbatim
	case v.restart:
		t.restarted(s, m)
	default:
		t.gap(s, in.From.Port(), v)
	}
	return false
}

// observe joins what the envelope's sequence number and the Message ID show.
func (t *Tracker) observe(s *stream, in notif.Message, m *yangpush.Message) (v verdict) {
	place := mark{sent: m.EventTime, arrived: in.Arrival}
	place.starts = m.Kind == yangpush.Started && s != nil && (s.ended() || !m.EventTime.Equal(s.started))
	if m.HasSequence {
		place.number = m.Sequence
		v = t.sequences.observe(s, in.From.Port(), in.Publisher, place)
	}
	if !in.HasID || t.cfg.Verbatim {
		return v
	}
	place.number = uint64(in.ID)
	byID := t.messageIDs.observe(s, in.From.Port(), in.Publisher, place)
	switch {
	case t.messageIDs.erratic():
		return v
	case !m.HasSequence || t.sequences.erratic():
		return byID
	}
	// A publisher may give the parts of one sample the same sequence number.
	v.late = v.late && (byID.late || !t.messageIDs.regular())
	v.restart = v.restart || byID.restart && !v.late
	return v
}

func (t *Tracker) gap(s *stream, port uint16, v verdict) {
	// What was lost may have announced another schema.
	t.doubt(evidence.Gap)
	if v.missing > 0 {
		t.Monitor.Dropped(Gap, int(v.missing))
	}
	if v.jumped && t.cfg.Gate == nil {
		t.announced.void(t.stamp)
	}
	for _, other := range t.streams {
		shares := v.doubtful[perPublisher] || v.doubtful[perPort] && other.port == port
		switch {
		case other == s && v.missing > 0, shares && v.shared && !other.ended():
			t.lose(other, v.missing)
		case other == s, shares:
			t.spoil(other)
		}
	}
}

// restarted drops what was announced before a publisher began to count anew,
// since it may have come back with other software.
func (t *Tracker) restarted(s *stream, m *yangpush.Message) {
	t.doubt(evidence.Restart)
	t.markBoundary(s)
	if isData(m) {
		t.admission.restart = t.stamp
	}
	// What was announced since the stream was last heard may already be new.
	until := t.stamp
	if s != nil && s.stamp > 0 {
		until = s.stamp
	}
	// A subscription that ends and starts again may count anew by itself.
	if m.Kind == yangpush.Started && s != nil && s.ended() {
		until = 0
	}
	t.announced.void(until)
	if s == nil || m.Kind == yangpush.Started {
		return
	}
	if s.stamp > 0 {
		t.Monitor.Logger().Warn("the publisher has restarted, so what it announced no longer counts", "subscription", s.id)
	}
	t.spoil(s)
}

// dropLate keeps an old value from overwriting a newer one.
func (t *Tracker) dropLate(s *stream, m *yangpush.Message) {
	t.Monitor.Dropped(OutOfOrder, 1)
	if s != nil && m.Kind == yangpush.Started && !s.announced && !s.ended() {
		// Its terms are still better than none.
		t.agree(s, m)
		t.report(s)
	}
}

// Lost takes the transport's word that n messages will never arrive.
func (t *Tracker) Lost(reason string, n int) { t.lost(reason, n, t.clock.Stamp()) }

func (t *Tracker) lost(reason string, n int, stamp evidence.Stamp) {
	t.stamp = max(t.stamp, stamp)
	t.doubt(evidence.Gap)
	if reason != notif.Overrun {
		t.Monitor.Dropped(reason, n)
		t.loseUnknown(uint64(n))
		return
	}
	// Most devices have lost nothing, and resyncing all would feed the overrun.
	for _, s := range t.streams {
		if s.samples.AwaitsWholeState() || !t.showsGaps() {
			t.spoil(s)
		} else {
			s.samples.Abandon()
		}
	}
}

func (t *Tracker) showsGaps() bool { return t.sequences.trusted() || t.messageIDs.trusted() }

// loseUnknown takes a loss that names no subscription. Where the messages'
// numbers can be trusted, it is charged when the gap shows.
func (t *Tracker) loseUnknown(n uint64) {
	live := 0
	for _, s := range t.streams {
		if !s.ended() {
			live++
		}
	}
	for _, s := range t.streams {
		if live == 1 && !s.ended() && !t.showsGaps() {
			t.lose(s, n)
		} else {
			t.spoil(s)
		}
	}
}

func (t *Tracker) lose(s *stream, n uint64) {
	s.state.Lost += n
	t.report(s)
	t.spoil(s)
}

// spoil acts on a loss that s may have had.
func (t *Tracker) spoil(s *stream) {
	t.admission.missed = t.stamp - 1
	s.samples.Spoil(t.now)
	s.cadence.interval = 0
	if t.canResync() && !s.ended() {
		t.cfg.Missed(s.id)
	}
}
