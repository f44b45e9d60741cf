// Package outbox is the queue between the devices, which never wait, and one
// client, which may be slow.
package outbox

import (
	"context"
	"slices"
	"sync"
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
	// maxCarried keeps waiting extensions from making a response too large.
	maxCarried = 256 << 10
	itemSize   = 128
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
}

// Size returns the memory that the item holds.
func (i *Item) Size() int { return itemSize + i.Responses.Size() + len(i.Info) }

// Outbox has any number of writers and one reader.
type Outbox struct {
	maxBytes int
	maxStall time.Duration
	abort    context.CancelCauseFunc
	// ready is raised when the reader has something to do, and room when the client is not slow.
	ready, room wake.Signal
	// carried belongs to the reader.
	carried []byte

	mu    sync.Mutex
	items []Item
	bytes int
	// withheld waits for the device, so it does not make the client slow.
	withheld int
	// progress is when the reader last finished an item, or had nothing to do.
	progress time.Time
	// over is when the backlog last passed coalesceAt.
	over   time.Time
	closed bool
	err    error
}

// New returns an Outbox that calls abort once its backlog is over maxBytes, or
// the client is slow and has taken nothing for maxStall.
func New(maxBytes int, maxStall time.Duration, abort context.CancelCauseFunc) *Outbox {
	return &Outbox{maxBytes: maxBytes, maxStall: maxStall, abort: abort}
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

// Reserve counts bytes that wait for the client elsewhere, or with a negative
// number releases them.
func (o *Outbox) Reserve(bytes int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.reserve(bytes)
}

// CheckStall is for a writer that has passed over a slow client, which may have stalled.
func (o *Outbox) CheckStall() { o.Reserve(0) }

// reserve reports whether the Outbox is still open.
func (o *Outbox) reserve(bytes int) bool {
	if o.closed {
		return false
	}
	if o.bytes == 0 {
		o.progress = time.Now()
	}
	var err error
	switch {
	case bytes < 0:
	case o.bytes > o.maxBytes:
		err = source.Errorf(source.Exhausted, "the client is too slow: its backlog is over the limit backlog-bytes of %d", o.maxBytes)
	case o.slow() && time.Since(o.progress) > o.maxStall:
		err = source.Errorf(source.Exhausted, "the client has read nothing for %s, the limit stall-timeout", o.maxStall)
	}
	if err != nil {
		o.fail(err)
		return false
	}
	if o.bytes <= coalesceAt && o.bytes+bytes > coalesceAt {
		o.over = time.Now()
	}
	o.bytes += bytes
	if bytes < 0 && !o.slow() {
		o.room.Raise()
	}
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

// Crowded reports whether writers should coalesce what they withhold.
func (o *Outbox) Crowded() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.bytes+o.withheld > o.maxBytes/4
}

func (o *Outbox) slow() bool {
	return o.bytes > o.maxBytes/4 || o.bytes > coalesceAt && time.Since(o.over) > grace
}

// Slow reports whether writers should coalesce what they can.
func (o *Outbox) Slow() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.slow()
}

// PutWhenReady is Put for a writer that can wait for the client.
func (o *Outbox) PutWhenReady(ctx context.Context, item Item) error {
	for {
		o.mu.Lock()
		if !o.slow() {
			o.mu.Unlock()
			o.Put(item)
			return nil
		}
		room := o.room.Next()
		o.mu.Unlock()
		select {
		case <-room:
		case <-time.After(o.maxStall):
			o.CheckStall()
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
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

// Drain sends responses until the Outbox is closed or ctx ends. send must not keep them.
func (o *Outbox) Drain(ctx context.Context, send func(response []byte) error) error {
	for ctx.Err() == nil {
		o.mu.Lock()
		if len(o.items) == 0 {
			closed, err, ready := o.closed, o.err, o.ready.Next()
			o.mu.Unlock()
			if closed {
				return err
			}
			select {
			case <-ready:
			case <-ctx.Done():
			}
			continue
		}
		item := o.items[0]
		o.items[0], o.items = Item{}, o.items[1:]
		o.mu.Unlock()
		if err := o.deliver(&item, send); err != nil {
			return err
		}
		o.mu.Lock()
		o.progress = time.Now()
		o.reserve(-item.Size())
		o.mu.Unlock()
	}
	return context.Cause(ctx)
}

func (o *Outbox) deliver(item *Item, send func([]byte) error) error {
	if item.Lazy != nil {
		for _, next := range item.Lazy() {
			if err := o.deliver(&next, send); err != nil {
				return err
			}
		}
		return nil
	}
	o.carried = append(o.carried, item.Info...)
	responses := item.Responses
	if responses.Len() == 0 && len(o.carried) > maxCarried {
		responses = wire.Notification("")
	}
	for response := range responses.All() {
		if len(o.carried) == 0 && item.Every {
			o.carried = append(o.carried, item.Info...)
		}
		if len(o.carried) > 0 {
			response, o.carried = slices.Concat(response, o.carried), o.carried[:0]
		}
		if err := send(response); err != nil {
			return err
		}
	}
	responses.Release()
	return nil
}
