package publisher

import (
	"context"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/internal/inbox"
	"github.com/yangbridge/yangbridge/adapters/internal/sample"
	"github.com/yangbridge/yangbridge/adapters/notif"
)

// Runner queues the messages of one device and gives them to a Tracker in order.
// It implements notif.Handler, and takes messages before Run has started.
type Runner struct {
	inbox inbox.Inbox
	// turn is held while the Tracker is in use, which can wait for the device.
	turn    chan struct{}
	tracker *Tracker
}

// NewRunner returns a Runner for t, which from then on is reached through Do.
func NewRunner(t *Tracker) *Runner { return &Runner{tracker: t, turn: make(chan struct{}, 1)} }

// Receive queues a copy of m, if there is room.
func (r *Runner) Receive(m notif.Message) bool {
	return r.inbox.PutCopy(inbox.Message{Message: m, Stamp: r.tracker.clock.Stamp()})
}

// Lost queues a loss.
func (r *Runner) Lost(reason string) {
	r.inbox.PutLoss(inbox.Message{Stamp: r.tracker.clock.Stamp(), Lost: 1, Reason: reason})
}

// Do calls f between two messages. A sink must not call it.
func (r *Runner) Do(f func(*Tracker)) {
	r.turn <- struct{}{}
	defer func() { <-r.turn }()
	f(r.tracker)
}

// Run feeds the Tracker, and keeps its time, until ctx ends.
func (r *Runner) Run(ctx context.Context) {
	order := reorderer{deliver: func(m *inbox.Message, overtakes bool) { r.deliver(ctx, m, overtakes) }}
	timer := time.NewTimer(0)
	defer timer.Stop()
	var alarm time.Time
	for ctx.Err() == nil {
		var changed <-chan struct{}
		if gate := r.tracker.cfg.Gate; gate != nil {
			changed = gate.Changed()
		}
		// An alarm that is too early costs less than moving it for each message.
		if next := r.work(ctx, &order); sample.Earliest(alarm, next) != alarm {
			alarm = next
			timer.Reset(time.Until(next))
		}
		select {
		case <-ctx.Done():
		case <-r.inbox.Ready():
		case <-changed:
		case <-timer.C:
			alarm = time.Time{}
		}
	}
}

// work takes the messages that wait now, and returns when there is more to do.
func (r *Runner) work(ctx context.Context, order *reorderer) (next time.Time) {
	// Time stands still while a backlog is worked off, or a stream whose
	// messages are waiting would look quiet.
	now := time.Now()
	var m inbox.Message
	for n := r.inbox.Len(); n > 0 && ctx.Err() == nil; n-- {
		m, _ = r.inbox.Next()
		order.add(&m)
	}
	held := order.expire(now)
	r.Do(func(t *Tracker) {
		if held.IsZero() && r.inbox.Len() == 0 {
			t.Refresh(ctx)
		}
		next = t.Tick(sample.Earliest(now, held))
	})
	if !held.IsZero() {
		return held.Add(reorderWait)
	}
	return next
}

func (r *Runner) deliver(ctx context.Context, m *inbox.Message, overtakes bool) {
	r.Do(func(t *Tracker) {
		if gate := t.cfg.Gate; overtakes && gate != nil {
			// It may be of another counter, and what it overtakes an announcement.
			gate.Doubt(evidence.Gap, m.Stamp)
		}
		if m.Lost > 0 {
			t.lost(m.Reason, m.Lost, m.Stamp)
		} else {
			t.receive(ctx, m.Message, m.Stamp)
		}
	})
}
