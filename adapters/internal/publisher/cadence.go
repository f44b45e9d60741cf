package publisher

import (
	"hash/maphash"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// firstPatience is how long a landmark may stay away before another is chosen.
const firstPatience = 90 * time.Second

// cadence estimates a period that was not announced. The time between messages
// will not do, since line cards take turns. So it picks one message as a
// landmark, and times the return of the same list entries.
type cadence struct {
	seed     maphash.Seed
	landmark uint64
	// seen is the device's time of the landmark's last return.
	seen               int64
	interval, patience time.Duration
}

// learnTrigger works out what was not announced, and reports a change.
func (s *stream) learnTrigger(m *yangpush.Message, b *source.Batch) bool {
	if s.timed || s.state.Trigger == source.OnChange {
		return false
	}
	if m.Kind == yangpush.Change || m.InitialState {
		s.state.Trigger, s.state.Period = source.OnChange, 0
		s.samples.Abandon()
		return true
	}
	period := s.cadence.observe(b)
	if period == 0 || near(period, s.state.Period, 10) {
		return false
	}
	s.state.Trigger, s.state.Period = source.Periodic, period
	s.samples.Abandon()
	return true
}

// observe returns the period once two intervals in a row agree, and else 0.
func (c *cadence) observe(b *source.Batch) time.Duration {
	// Without typed data all messages look alike, and a burst would pass for a period.
	if !slices.ContainsFunc(b.Leaves, func(l source.Leaf) bool { return l.Node != nil }) {
		return 0
	}
	if c.patience == 0 {
		c.seed, c.patience = maphash.MakeSeed(), firstPatience
		c.landmark, c.seen = c.shape(b), b.Time
	}
	shape, interval, previous := c.shape(b), time.Duration(b.Time-c.seen), c.interval
	switch {
	case shape == c.landmark && interval.Abs() >= yangpush.Centisecond:
		c.seen, c.interval = b.Time, interval
		if near(interval, previous, 10) {
			return roundest((interval + previous) / 2)
		}
	case shape != c.landmark && interval.Abs() > c.patience:
		c.landmark, c.seen, c.interval, c.patience = shape, b.Time, 0, min(2*c.patience, 48*time.Hour)
	}
	return 0
}

func (c *cadence) shape(b *source.Batch) uint64 {
	var h maphash.Hash
	h.SetSeed(c.seed)
	for i := range b.Entries {
		for _, key := range b.Keys(int32(i)) {
			h.Write(key)
		}
	}
	if n := len(b.Leaves); n > 0 && b.Leaves[n-1].Node != nil {
		h.WriteString(b.Leaves[n-1].Node.Name())
	}
	return h.Sum64()
}

func near(a, b, percent time.Duration) bool { return a > 0 && (a-b).Abs() <= a/100*percent }

// roundest undoes drift: a router set to 30 s may send every 30.4 s.
func roundest(d time.Duration) time.Duration {
	for _, unit := range [...]time.Duration{time.Minute, 5 * time.Second, time.Second, 100 * time.Millisecond} {
		if near(d, d.Round(unit), 3) {
			return d.Round(unit)
		}
	}
	return d.Round(yangpush.Centisecond)
}
