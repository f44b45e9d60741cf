package publisher

import (
	"fmt"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/sample"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// silentGrace is added to the periods that a stream may skip.
const silentGrace = 2 * time.Second

// Tick does what is due at now, and returns when to call it again, or zero if
// only a message can make anything due. Every message that arrived before now
// must have been received.
func (t *Tracker) Tick(now time.Time) (next time.Time) {
	if now.After(t.now) {
		t.now = now
	}
	for _, s := range t.streams {
		if s.state.Phase != source.Active {
			continue
		}
		next = sample.Earliest(next, t.samples(s).Tick(now))
		period := s.state.Period
		if period == 0 {
			continue
		}
		if limit := s.heard.Add(sample.SilentPeriods*period + silentGrace); limit.After(now) {
			next = sample.Earliest(next, limit)
		} else {
			s.state.Phase, s.state.Reason = source.Waiting, fmt.Sprintf("no update for %d periods of %s", sample.SilentPeriods, period)
			t.report(s)
		}
	}
	return next
}
