// Package outbox is the queue between the devices, which never wait, and one
// client, which may be slow.
package outbox

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/wake"
)

const (
	// A client is slow once its backlog has been over coalesceAt for grace. At
	// full load that much builds up in a pause of the client's collector.
	coalesceAt = 4 << 20
	grace      = time.Second
	// readAhead is how far writers that can wait get ahead of the client.
	readAhead = 256 << 10
	itemSize  = 128
)

// Item is one step of a client's stream.
type Item struct {
	Responses wire.Responses
	// Info is an encoded extension. It rides on the first of Responses, or on
	// all with Every, or with no Responses on whatever is sent next.
	Info  []byte
	Every bool
	// Lazy, if set, is called when its turn comes, and yields items in its place.
	Lazy func() []Item

	// paced says that the item came through PutWhenReady.
	paced bool
}

// Size returns the memory that the item holds.
func (i *Item) Size() int { return itemSize + i.Responses.Size() + len(i.Info) }

// Outbox has any number of writers and one reader.
type Outbox struct {
	maxBytes int
	maxStall time.Duration
	abort    context.CancelCauseFunc
	// ready is raised when the reader has something to do, and room when PutWhenReady can go on.
	ready, room wake.Signal
	// turn is held by the one caller of PutWhenReady that waits for room.
	turn chan struct{}
	// carried belongs to the reader.
	carried []byte
	// sendBegan is when the send in progress began, counted from epoch, or 0.
	sendBegan atomic.Int64
	epoch     time.Time

	mu    sync.Mutex
	items []Item
	// bytes is the backlog. It leaves out paced, which readAhead bounds, and
	// withheld, which waits for the device and so does not make the client slow.
	bytes, paced, withheld int
	// over is when the backlog last passed coalesceAt.
	over   time.Time
	closed bool
	err    error
}

// New returns an Outbox that calls abort once its backlog is over maxBytes, or
// the client has left a response untaken for maxStall.
func New(maxBytes int, maxStall time.Duration, abort context.CancelCauseFunc) *Outbox {
	return &Outbox{maxBytes: maxBytes, maxStall: maxStall, abort: abort, turn: make(chan struct{}, 1), epoch: time.Now().Add(-1)}
}

// Put queues an item without waiting.
func (o *Outbox) Put(item Item) {
	o.mu.Lock()
	defer o.mu.Unlock()
	open := o.reserve(item.Size())
	if open {
		o.items = append(o.items, item)
		o.ready.Raise()
	}
}

// PutWhenReady is Put for a writer that can wait for the client. Such writers take turns.
func (o *Outbox) PutWhenReady(ctx context.Context, item Item) error {
	select {
	case o.turn <- struct{}{}:
		defer func() { <-o.turn }()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	for {
		room := o.tryPaced(item)
		if room == nil {
			return nil
		}
		select {
		case <-room:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// tryPaced returns nil if it has dealt with the item, and else what to wait for.
func (o *Outbox) tryPaced(item Item) <-chan struct{} {
	o.mu.Lock()
	defer o.mu.Unlock()
	switch {
	case o.closed:
	case o.paced >= readAhead:
		return o.room.Next()
	default:
		item.paced = true
		o.paced += item.Size()
		o.items = append(o.items, item)
		o.ready.Raise()
	}
	return nil
}

// Awaited reports whether a caller of PutWhenReady is waiting for the client.
func (o *Outbox) Awaited() bool { return len(o.turn) > 0 }

// Reserve counts bytes that wait for the client elsewhere, or with a negative
// number releases them.
func (o *Outbox) Reserve(bytes int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.reserve(bytes)
}

// reserve reports whether the Outbox is still open.
func (o *Outbox) reserve(bytes int) bool {
	if o.closed {
		return false
	}
	if bytes > 0 && o.bytes > o.maxBytes {
		o.fail(source.Errorf(source.Exhausted, "the client is too slow: its backlog is over the limit backlog-bytes of %d", o.maxBytes))
		return false
	}
	if o.bytes <= coalesceAt && o.bytes+bytes > coalesceAt {
		o.over = time.Now()
	}
	o.bytes += bytes
	return true
}

func (o *Outbox) fail(err error) {
	o.closed, o.err, o.items = true, err, nil
	o.abort(err)
}

// Withhold counts bytes that the client may not have yet, or with a negative
// number releases them.
func (o *Outbox) Withhold(bytes int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if bytes > 0 && !o.closed && o.bytes+o.withheld > o.maxBytes {
		o.fail(source.Errorf(source.Exhausted, "the data that waits for the schema to be confirmed is over the limit backlog-bytes of %d", o.maxBytes))
	}
	o.withheld += bytes
}

// Fits reports whether there is room for more bytes of what could be coalesced
// instead. The rest of the limit is kept for what cannot.
func (o *Outbox) Fits(bytes int) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.bytes+o.withheld+bytes <= o.maxBytes/4
}

// Slow reports whether writers should coalesce what they can.
func (o *Outbox) Slow() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.bytes > o.maxBytes/4 || o.bytes > coalesceAt && time.Since(o.over) > grace
}

// Close makes Drain return err after the items that are queued.
func (o *Outbox) Close(err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.closed {
		o.closed, o.err = true, err
		o.ready.Raise()
	}
}
