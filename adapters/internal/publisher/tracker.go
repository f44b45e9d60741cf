// Package publisher follows what one device publishes over a transport with no
// session: which subscriptions it has, what schema it announces, and what went
// missing.
//
// A Tracker is a synchronous state machine that is given messages and the time.
// A Runner feeds one from a notif.Receiver, in the order in which they were sent.
package publisher

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/cborscan"
	"github.com/yangbridge/yangbridge/adapters/internal/charset"
	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/internal/payload"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// The reasons that a Tracker gives to Monitor.Dropped, beside the transport's.
const (
	Invalid          = "invalid-message"
	SIDs             = "cbor-sid"
	NoSchema         = "schema-unavailable"
	SchemaChange     = "schema-change"
	Gap              = "sequence-gap"
	PatchGap         = "patch-gap"
	OutOfOrder       = "out-of-order"
	IncompleteUpdate = "incomplete-update"
	Event            = "event-notification"
	OtherDatastore   = "other-datastore"
	NoSubscriber     = "no-subscriber"
	StreamLimit      = "stream-limit"
)

// Trailing is how far datagrams may trail an answer of the library, which comes by another way.
const Trailing = 250 * time.Millisecond

// warnInterval keeps a flood of one kind of trouble out of the log.
const warnInterval = time.Minute

// Config describes a Tracker.
type Config struct {
	// Mode goes into each State.
	Mode     string
	Schemas  *schema.Store
	YANGDirs []string
	Charset  charset.Charset
	// Verbatim delivers all that messages say and no more: no Sync, no inferred
	// deletes, and no key leaves that a patch left out.
	Verbatim bool
	// Gate has the device's library. Without one, announcements are all the evidence.
	Gate *evidence.Gate
	// Missed is set by a caller that can resync. It is told of each subscription
	// that may have lost a message, in bursts, and must not call the Tracker.
	Missed func(id uint32)
}

// Tracker follows one device. Only Schema is safe for concurrent use.
type Tracker struct {
	// Monitor must be set before the first message.
	Monitor source.Monitor

	cfg    Config
	reader yangpush.Reader
	clock  *evidence.Clock
	// stamp and now are the arrival of the latest message.
	stamp evidence.Stamp
	now   time.Time

	announced announced
	admission admission
	current   atomic.Pointer[source.Schema]
	// sequences are the numbers in envelopes, and messageIDs those of UDP-notif.
	sequences, messageIDs counters

	streams []*stream
	byID    map[uint32]*stream
	// all gets the streams of datastore that are not claimed.
	all       source.Sink
	datastore string
	claims    map[uint32]*claim
	warned    map[string]time.Time
}

// New returns a Tracker. It fails if a directory cannot be read.
func New(cfg Config) (*Tracker, error) {
	if cfg.Schemas == nil {
		cfg.Schemas = schema.NewStore("", nil)
	}
	t := &Tracker{cfg: cfg, clock: new(evidence.Clock), byID: map[uint32]*stream{}, claims: map[uint32]*claim{}, warned: map[string]time.Time{}}
	if cfg.Gate != nil {
		t.clock = &cfg.Gate.Clock
	}
	t.messageIDs.unique = true
	t.reader.Data.AddKeys, t.reader.Charset = !cfg.Verbatim, cfg.Charset
	t.admission.outlet.Send = t.sendSchema
	if err := t.announced.open(cfg.Schemas, cfg.YANGDirs); err != nil {
		return nil, err
	}
	t.admission.outlet.Update(t.announced.schema, evidence.Verdict{})
	return t, nil
}

// Receive takes a message that has just arrived. It may fetch modules, and wait at the gate.
func (t *Tracker) Receive(ctx context.Context, in notif.Message) {
	t.receive(ctx, in, t.clock.Stamp())
}

func (t *Tracker) receive(ctx context.Context, in notif.Message, stamp evidence.Stamp) {
	// A message that was put back in order came no earlier than those before it.
	t.stamp, t.now = max(t.stamp, stamp), in.Arrival
	defer t.reader.Rest()
	if !t.admit(ctx) {
		return
	}
	m, err := t.read(ctx, in)
	if err != nil {
		t.refuse(in, m, err)
		return
	}
	var s *stream
	if !m.Kind.IsEvent() {
		s = t.streamFor(in, m)
	}
	if late := t.follow(s, in, m); late {
		t.dropLate(s, m)
		return
	}
	readWith := t.Schema().Set
	t.noteSigns(s, m)
	if !t.admit(ctx) {
		return
	}
	switch {
	case s != nil:
	case m.Kind == yangpush.LibraryChanged:
		return
	case m.Kind.IsEvent():
		t.Monitor.Dropped(Event, 1)
		return
	default:
		t.drop(StreamLimit, errTooManyStreams)
		return
	}
	if t.Schema().Set != readWith {
		// The first message after a change was read before the change was known.
		m, err = t.read(ctx, in)
		if err != nil {
			t.drop(NoSchema, err)
			t.lose(s, 1)
			return
		}
	}
	s.port, s.heard, s.stamp = in.From.Port(), in.Arrival, t.stamp
	switch {
	case !isData(m):
		t.stateChange(s, m)
	case t.admission.withheld:
		t.Monitor.Dropped(SchemaChange, 1)
		t.spoil(s)
	default:
		t.data(s, in, m)
	}
}

func isData(m *yangpush.Message) bool { return m.Kind == yangpush.Update || m.Kind == yangpush.Change }

func (t *Tracker) read(ctx context.Context, in notif.Message) (*yangpush.Message, error) {
	m, err := t.reader.Read(ctx, in.Encoding, in.Body)
	if errors.Is(err, payload.ErrSchemaUnavailable) && ctx.Err() == nil && !t.canResync() && t.announced.goOffline(t.now) {
		t.Monitor.Logger().Warn("modules cannot be fetched, so only those at hand type the data", "error", err)
		t.admit(ctx)
		return t.reader.Read(ctx, in.Encoding, in.Body)
	}
	return m, err
}

func (t *Tracker) canResync() bool { return t.cfg.Missed != nil }

// refuse accounts for a message that cannot be read. Its envelope may still
// tell whose it was.
func (t *Tracker) refuse(in notif.Message, m *yangpush.Message, err error) {
	s := t.byID[m.ID]
	attributed := s != nil && m.Kind != 0 && !m.Kind.IsEvent()
	if attributed && t.follow(s, in, m) {
		t.Monitor.Dropped(OutOfOrder, 1)
		return
	}
	reason := Invalid
	if errors.Is(err, cborscan.ErrSID) {
		reason = SIDs
	} else if errors.Is(err, payload.ErrSchemaUnavailable) {
		reason = NoSchema
	}
	t.drop(reason, err)
	if !isData(m) {
		t.doubt(evidence.Gap)
	}
	if !attributed {
		t.loseUnknown(1)
		return
	}
	s.heard = in.Arrival
	t.lose(s, 1)
}

func (t *Tracker) drop(reason string, cause error) {
	t.Monitor.Dropped(reason, 1)
	if last, ok := t.warned[reason]; !ok || t.now.Sub(last) >= warnInterval {
		t.warned[reason] = t.now
		t.Monitor.Logger().Warn("dropping a message", "reason", reason, "error", cause)
	}
}
