// Package inbox takes notifications off the goroutine that reads a socket or a
// session, so that a subscriber who is slow, or waits for the device's library,
// holds up nobody else.
package inbox

import (
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/internal/wake"
)

// The limits of one Inbox.
const (
	MaxMessages = 1 << 16
	MaxBytes    = 32 << 20
)

// keepBuffers is how long the memory that a burst took is kept for the next.
const keepBuffers = 2 * time.Minute

// Message is a notification, or stands for some that are gone.
type Message struct {
	notif.Message
	Stamp evidence.Stamp
	// Kind and Subscription are set where the message has been looked into.
	Kind         yangpush.Kind
	Subscription uint32
	// Lost counts the messages that are gone, for Reason.
	Lost   int
	Reason string
	// Err says why the subscription cannot go on.
	Err error
}

// Inbox is a bounded queue with one consumer. No method blocks, and the zero
// value is ready for use.
type Inbox struct {
	filled wake.Signal

	mu sync.Mutex
	// The consumer works through front while back fills.
	front, back queue
	next        int
	bytes       int
}

type queue struct {
	messages []Message
	// copies has the bodies that PutCopy was given.
	copies []byte
	// needed is when a good part of the buffers was last in use.
	needed time.Time
}

// ready is always closed.
var ready = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

// Ready returns a channel that is closed once there is a message.
func (b *Inbox) Ready() <-chan struct{} {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.len() > 0 {
		return ready
	}
	return b.filled.Next()
}

// Put queues m if there is room. An empty Inbox takes any size, and a state
// change has twice the room, since no resync brings it back.
func (b *Inbox) Put(m Message) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.len() > 0 && !b.fits(m, 1) && (!m.IsStateChange() || !b.fits(m, 2)) {
		return false
	}
	b.add(m)
	return true
}

// PutCopy queues m with a copy of its body, if there is room.
func (b *Inbox) PutCopy(m Message) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.fits(m, 1) {
		return false
	}
	q := &b.back
	start := len(q.copies)
	q.copies = append(q.copies, m.Body...)
	m.Body = q.copies[start:len(q.copies):len(q.copies)]
	b.add(m)
	return true
}

// PutLoss queues the Lost, Reason and Err of m. There is always room, as losses
// in a row share a place.
func (b *Inbox) PutLoss(m Message) {
	b.mu.Lock()
	defer b.mu.Unlock()
	queued := b.back.messages
	for i := len(queued) - 1; i >= 0 && queued[i].Lost > 0; i-- {
		if loss := &queued[i]; loss.Reason == m.Reason && loss.Err == m.Err { //nolint:errorlint // The same error, not its kind.
			loss.Lost += m.Lost
			loss.Stamp, loss.Arrival = m.Stamp, m.Arrival
			return
		}
	}
	m.Body = nil
	b.add(m)
}

// IsStateChange reports whether m is known to be about its subscription, and no data.
func (m *Message) IsStateChange() bool {
	return m.Kind != 0 && m.Kind != yangpush.Update && m.Kind != yangpush.Change && !m.Kind.IsEvent()
}

func (b *Inbox) fits(m Message, factor int) bool {
	return b.len() < factor*MaxMessages && b.bytes+len(m.Body) <= factor*MaxBytes
}

func (b *Inbox) add(m Message) {
	b.back.messages = append(b.back.messages, m)
	b.bytes += len(m.Body)
	b.filled.Raise()
}

// Next returns the oldest message, if there is one. A body that was copied is
// good until the next call.
func (b *Inbox) Next() (m Message, ok bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.next == len(b.front.messages) {
		if b.next > 0 {
			b.front.reset(time.Now())
			b.next = 0
		}
		if len(b.back.messages) == 0 {
			return m, false
		}
		b.front, b.back = b.back, b.front
	}
	m = b.front.messages[b.next]
	b.front.messages[b.next] = Message{}
	b.next++
	b.bytes -= len(m.Body)
	return m, true
}

// Len returns how many messages wait.
func (b *Inbox) Len() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.len()
}

func (b *Inbox) len() int { return len(b.front.messages) - b.next + len(b.back.messages) }

func (q *queue) reset(now time.Time) {
	if len(q.copies) >= cap(q.copies)/8 && len(q.messages) >= cap(q.messages)/8 {
		q.needed = now
	} else if now.Sub(q.needed) > keepBuffers {
		*q = queue{}
	}
	q.messages, q.copies = q.messages[:0], q.copies[:0]
}
