package feed

import (
	"maps"

	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// Client is where the responses for a path go. Its functions must not block.
type Client struct {
	Out                        *outbox.Outbox
	UpdatesOnly, EveryResponse bool
	// Synced takes the place of the sync_response in Out.
	Synced func() []outbox.Item
	// Ended gets why the subscription ended by itself, or nil if it completed.
	Ended func(error)
	// Leaving, if set, is called however it ends. Until Leaving returns, undo
	// yields the deletes of all that the client may have had.
	Leaving func(undo func() wire.Responses)
}

// ReadFunc gets the present state under a path. It must not block or keep that.
type ReadFunc func(*wire.Encoder, []state.Change, *pb.SchemaInfo)

// member is one client's place in a view.
type member struct {
	Client
	monitor *monitor
	// read is set for a member that takes one snapshot and leaves.
	read ReadFunc
	// release gives up the member's use of the feed.
	release func()

	synced, gone bool
	// info is the view's, and sentInfo the last that the client got.
	info, sentInfo *info
	// timeout bounds the wait for evidence if unverified is set, and else for data.
	timeout    *ticker
	unverified bool
	lag        *lag
	hold       *hold
}

// hold is what has arrived for a member while the schema is in doubt.
type hold struct {
	parts []heldPart
	bytes int
	// missedAtSign is lag.missed at the last sign of a change.
	missedAtSign int
}

// heldPart is the responses for one batch, or the place of the sync_response.
type heldPart struct {
	// clock is the store's after the batch.
	clock uint64
	// deletes is those among responses. Last values cannot stand in for them, so
	// they go out even where the updates do not.
	responses, deletes wire.Responses
	sync               bool
}

// lag stands in for the updates that a member has yet to get, because it is
// slow or has just joined. They are read from the last values when the client
// is ready, so its backlog does not grow with time.
type lag struct {
	// since is the store's clock up to which the member has had all.
	since uint64
	// queued says that the catch-up is in the outbox. It is not while the schema is in doubt.
	queued bool
	// items is what last values cannot stand in for: deletes and metadata.
	items []outbox.Item
	// sync says that the sync_response follows the catch-up.
	sync bool
	// missed counts the values that were not sent, and samples the updates of each entry.
	missed  int
	samples map[*state.Entry]uint32
	// kept is how many entries outlasted the last prune.
	kept int
}

// prune lets go of deleted entries, at a cost that is constant for each.
func (l *lag) prune() {
	if len(l.samples) > l.kept+l.kept/4 {
		maps.DeleteFunc(l.samples, func(e *state.Entry, _ uint32) bool { return e.Removed() })
		l.kept = len(l.samples)
	}
}

// streaming is false while the client wants no data.
func (m *member) streaming() bool { return m.read == nil && (m.synced || !m.UpdatesOnly) }

// item wraps responses, with the view's info if the client lacks it.
func (m *member) item(responses wire.Responses) outbox.Item {
	item := outbox.Item{Responses: responses, Every: m.EveryResponse}
	if m.info != nil && (m.sentInfo != m.info || m.EveryResponse) {
		m.sentInfo, item.Info = m.info, m.info.field
	}
	m.monitor.countSent(responses.Leaves)
	return item
}

func (m *member) send(responses wire.Responses) {
	if responses.Len() == 0 {
		return
	}
	if m.lag == nil || !m.lag.queued {
		m.Out.Put(m.item(responses.Share()))
		return
	}
	// A shared buffer has room for a whole sample, and this may be one delete.
	item := m.item(responses.Clone())
	m.lag.items = append(m.lag.items, item)
	m.Out.Reserve(item.Size())
}

func (m *member) sendSync() {
	m.Out.Put(m.item(wire.Responses{}))
	m.Out.Put(outbox.Item{Lazy: m.Synced})
}

// needsInfo reports whether the client must be told at once. A normal start and
// a count of lost messages ride on the data that follows.
func (m *member) needsInfo(normal bool) bool {
	switch {
	case m.read != nil, m.sentInfo == m.info:
		return false
	case m.sentInfo == nil:
		return !normal
	default:
		return !onlyLoss(m.sentInfo.SchemaInfo, m.info.SchemaInfo)
	}
}
