package inbox

import (
	"errors"
	"sync"

	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
)

// Full is the Reason for a message of a session that found no room.
const Full = "inbox-full"

var errFlooded = errors.New("the device sends state changes faster than they can be followed")

// PutOrLose queues m, or else its loss.
func (b *Inbox) PutOrLose(m Message) {
	if b.Put(m) {
		return
	}
	m.Lost, m.Reason, m.Err = 1, Full, nil
	if m.IsStateChange() {
		m.Err = errFlooded
	}
	b.PutLoss(m)
}

// Router sorts the notifications of one session by subscription id.
type Router struct {
	dropped func(reason string, n int)

	mu    sync.Mutex
	boxes map[uint32]*Inbox
	// early holds what came for unknown ids while replies are awaited, since a
	// push can overtake the reply that has its id.
	early   *Inbox
	awaited int
}

// NewRouter returns a Router that reports what nobody claims.
func NewRouter(dropped func(reason string, n int)) *Router {
	return &Router{dropped: dropped, boxes: map[uint32]*Inbox{}, early: new(Inbox)}
}

// Route never blocks.
func (r *Router) Route(m Message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.route(m)
}

func (r *Router) route(m Message) {
	switch box := r.boxes[m.Subscription]; {
	case box != nil:
		box.PutOrLose(m)
	case r.awaited > 0:
		r.early.PutOrLose(m)
	case m.Kind == yangpush.Update || m.Kind == yangpush.Change:
		r.dropped("unknown-subscription", 1)
	}
}

// Expect comes before a request for a subscription, and Claim after its reply.
func (r *Router) Expect() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.awaited++
}

// Claim gives box what has come and will come for id. It is nil after a refusal.
func (r *Router) Claim(id uint32, box *Inbox) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.awaited--
	if box != nil {
		r.boxes[id] = box
	}
	early := r.early
	r.early = new(Inbox)
	for m, ok := early.Next(); ok; m, ok = early.Next() {
		if m.Lost == 0 {
			r.route(m)
			continue
		}
		// Whose they were is not known, so everyone who waited has a gap.
		if box != nil {
			box.PutLoss(m)
		}
		if r.awaited > 0 {
			r.early.PutLoss(m)
		} else if box == nil {
			r.dropped(Full, m.Lost)
		}
	}
}

// Release undoes Claim, unless the device has given the id to another since.
func (r *Router) Release(id uint32, box *Inbox) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.boxes[id] == box {
		delete(r.boxes, id)
	}
}
