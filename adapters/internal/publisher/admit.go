package publisher

import (
	"context"
	"errors"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/gateway/source"
)

var errEitherSchema = errors.New("the data arrived while the device's schema was changing")

// admission is where the Tracker stands at the gate.
type admission struct {
	outlet evidence.Outlet
	// library is the last that sinks were told is confirmed, and confirmed the
	// last message that passed as such.
	library   evidence.Library
	confirmed evidence.Stamp
	// boundary is the last that was given to the gate, and delivered the last data.
	boundary, delivered evidence.Stamp
	// restart is the last message that showed a restart, and announced nothing.
	restart evidence.Stamp
	// missed is the last message before a loss.
	missed evidence.Stamp
	// withheld says that the latest message must not reach a sink.
	withheld bool
}

// Schema returns the latest schema.
func (t *Tracker) Schema() *source.Schema { return t.current.Load() }

// noteSigns takes what the message just read says of the schema. s may be nil.
func (t *Tracker) noteSigns(s *stream, m *yangpush.Message) {
	switch m.Kind {
	case yangpush.Started, yangpush.Modified:
		t.doubt(evidence.StateChange)
		t.markBoundary(s)
		t.hear(m)
	case yangpush.LibraryChanged:
		t.doubt(evidence.LibraryChange)
		t.markBoundary(nil)
		t.hear(m)
	case yangpush.Terminated:
		t.doubt(evidence.Termination)
		t.markBoundary(s)
		// That reason is a subscription that someone has removed.
		if t.cfg.Gate == nil && m.Reason != "no-such-subscription" {
			t.announced.void(t.stamp)
		}
	case yangpush.Update, yangpush.Change:
		t.noteData(s)
	}
}

func (t *Tracker) noteData(s *stream) {
	if s != nil && !s.announced && s.stamp == 0 {
		t.doubt(evidence.Gap) // Its subscription-started is missing.
	}
	if len(t.reader.Data.Report.Warnings) == 0 {
		return
	}
	// Data that departs from the schema in a new way may be all that shows of an upgrade.
	t.doubt(evidence.Departure)
	if a := &t.admission; a.boundary <= a.confirmed {
		t.markBoundary(nil)
	}
	if t.cfg.Gate == nil && s != nil && s.samples.Synced() {
		// What was lost may have been the announcement of this.
		t.announced.void(t.admission.missed)
	}
}

func (t *Tracker) hear(m *yangpush.Message) {
	t.announced.hear(m, t.stamp)
	if t.cfg.Gate != nil && hasContentID(m) {
		t.cfg.Gate.Announced(m.ContentID, t.stamp)
	}
}

func (t *Tracker) doubt(sign evidence.Sign) {
	if t.cfg.Gate != nil {
		t.cfg.Gate.Doubt(sign, t.stamp)
	}
}

// markBoundary says that the schema may change with this message of s, or with
// nil of the whole device. One upgrade restarts many subscriptions, so only the
// first counts, until one shows that has had data since. A caller that can
// resync relies on no such guess.
func (t *Tracker) markBoundary(s *stream) {
	a := &t.admission
	delivered := a.delivered
	if s != nil {
		delivered = s.delivered
	}
	if t.cfg.Gate != nil && !t.canResync() && (a.boundary <= a.confirmed || delivered >= a.boundary) {
		a.boundary = t.stamp
		t.cfg.Gate.Boundary(t.stamp)
	}
}

// admit waits at the gate with the latest message, and gives the sinks the
// schema that it passes under. It returns false if ctx has ended.
func (t *Tracker) admit(ctx context.Context) bool {
	if t.cfg.Gate == nil {
		t.publish(evidence.Verdict{})
		return true
	}
	v, err := t.cfg.Gate.Admit(ctx, t.stamp)
	if err != nil {
		return false
	}
	a := &t.admission
	stale := t.stamp < v.Since
	// What cannot be asked for again still goes to clients with no pin. But once
	// the new library is confirmed, a doubt would end by releasing it to all.
	a.withheld = stale && (t.canResync() || a.library == v.Library)
	// A restart is only a guess at the place of a change. An announcement may be waiting behind it.
	guessed := a.restart == v.Since && t.stamp < v.Known && a.library != v.Library
	if (stale || guessed) && !a.withheld && v.Doubt == nil {
		v.Doubt = errEitherSchema
	}
	t.publish(v)
	return true
}

// Refresh gives the sinks what the gate has learned since the last message.
func (t *Tracker) Refresh(ctx context.Context) {
	if t.cfg.Gate == nil {
		t.publish(evidence.Verdict{})
	} else if v, err := t.cfg.Gate.Wait(ctx, t.stamp); err == nil {
		t.publish(v)
	}
}

func (t *Tracker) publish(v evidence.Verdict) {
	a := &t.admission
	if v.Library != nil {
		t.announced.list(v)
	}
	if v.Doubt == nil {
		t.announced.goOnline(t.now, a.outlet.Schema().Doubt != nil)
		a.library, a.confirmed = v.Library, t.stamp
	}
	if err := t.announced.settle(); err != nil {
		t.Monitor.Logger().Warn("keeping the modules in use", "error", err)
	}
	if v.Doubt == nil && t.announced.libraryIsOutdated() {
		t.doubt(evidence.Gap) // The device announces first, and updates its library later.
	}
	a.outlet.Update(t.announced.schema, v)
}

func (t *Tracker) sendSchema(s *source.Schema) {
	if old := t.current.Swap(s); old == nil || old.Set != s.Set {
		t.reader.Use(s.Set)
	}
	if t.all != nil {
		t.all.Schema(s)
	}
	for _, c := range t.claims {
		c.sink.Schema(s)
	}
}
