package feed

import (
	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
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

// member is one client's place in a view.
type member struct {
	Client
	monitor *monitor
	// snapshot is set for a member that reads the present state and leaves. It
	// has room for the one Snapshot.
	snapshot chan *Snapshot
	reader   stepReader
	// release gives up the member's use of the feed.
	release func()

	synced, gone bool
	// cause is why the view ended the member.
	cause error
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

// streaming is false while the client wants no data.
func (m *member) streaming() bool { return m.snapshot == nil && (m.synced || !m.UpdatesOnly) }

func (m *member) coalescing() bool { return m.lag != nil && m.lag.coalescing }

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
	item := m.item(responses.Share())
	if m.lag == nil || !m.lag.queued {
		m.Out.Put(item)
		return
	}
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
	case m.snapshot != nil, m.sentInfo == m.info:
		return false
	case m.sentInfo == nil:
		return !normal
	default:
		return !onlyLoss(m.sentInfo.SchemaInfo, m.info.SchemaInfo)
	}
}
