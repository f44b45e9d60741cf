package feed

import (
	"fmt"

	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// member is one client's place in a view. feed.mu guards all of it.
type member struct {
	Client
	// read is set for a member that takes one snapshot and leaves.
	read func(*wire.Encoder, []state.Change, *pb.SchemaInfo)

	view         *view
	synced, gone bool
	told         *info
	patience     *ticker
	// unverified says that patience waits for evidence, and not for data.
	unverified bool
	lag        *lag
	hold       *hold
}

// streaming is false while the client wants no data.
func (m *member) streaming() bool { return m.read == nil && (m.synced || !m.UpdatesOnly) }

// item wraps responses, with the view's info if the client lacks it.
func (m *member) item(responses wire.Responses) outbox.Item {
	item := outbox.Item{Responses: responses, Every: m.EveryResponse}
	if current := m.view.info; current != nil && (m.told != current || m.EveryResponse) {
		m.told, item.Info = current, current.field
	}
	if responses.Leaves > 0 {
		m.view.feed.hub.Metrics.Sent.Add(float64(responses.Leaves))
	}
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
	m.lag.held = append(m.lag.held, item)
	m.Out.Hold(item.Size())
}

func (m *member) sync() {
	v := m.view
	switch {
	case m.synced:
	case m.read != nil:
		m.read(v.encoder, v.snapshot(0, 0, false), v.info.SchemaInfo)
		m.end(nil)
	case m.lag != nil:
		m.synced, m.lag.sync = true, true
	case m.hold != nil:
		m.synced = true
		m.hold.parts = append(m.hold.parts, heldPart{sync: true})
	default:
		m.synced = true
		m.sendSync()
	}
}

func (m *member) sendSync() {
	m.Out.Put(m.item(wire.Responses{}))
	m.Out.Put(outbox.Item{Lazy: m.Synced})
}

// watch bounds the wait for evidence and for the first data.
func (m *member) watch() {
	v := m.view
	if unverified := v.binding.Unverified != nil; unverified != m.unverified {
		m.patience.stop()
		m.patience, m.unverified = nil, unverified
	}
	switch waiting := !m.synced || v.binding.Unverified != nil; {
	case !waiting:
		m.patience.stop()
		m.patience = nil
	case m.patience == nil && !m.gone:
		m.patience = v.feed.every(v.feed.hub.VerifyTimeout, m.giveUp)
	}
}

func (m *member) giveUp() {
	v := m.view
	h := v.feed.hub
	switch {
	case v.binding.Unverified != nil:
		h.noteFailure(v.describe(), v.binding.Unverified)
		m.end(v.binding.Unverified)
	case m.read != nil && h.passive:
		m.end(fmt.Errorf("path %s: the device has sent nothing under it for %s", v.item.Query.Path, h.VerifyTimeout))
	case m.read == nil && v.feed.established:
		// A valid path with no data stays open.
		m.sync()
	}
	m.watch()
}

func (m *member) end(err error) {
	if m.leave() {
		m.Ended(err)
	}
}

func (m *member) leave() bool {
	if m.gone {
		return false
	}
	m.gone = true
	m.dropHold(droppedUnverified)
	m.patience.stop()
	m.view.leave(m)
	return true
}

func (m *member) stop() {
	f := m.view.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	m.leave()
}
