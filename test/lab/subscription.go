package lab

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// subscription is a live subscription. Router.mu guards its fields.
type subscription struct {
	terms
	id      uint32
	session *session // nil if configured
	rfc5277 bool     // made by create-subscription, so it has no state notifications

	stop        chan struct{} // closing it cancels the timers
	suspended   bool
	upgraded    bool // the schema changed during the suspension
	unannounced bool // and subscription-modified is owed for that
	updates     int

	reported  *tree.Node // the datastore as the receiver last heard of it
	nextPatch int
	dampened  bool

	losePatch, incomplete bool
}

// live returns the subscriptions by id, so that the order of messages is repeatable.
func (r *Router) live() []*subscription {
	return slices.SortedFunc(maps.Values(r.subs), func(a, b *subscription) int { return cmp.Compare(a.id, b.id) })
}

// run starts s, or restarts it under new terms.
func (r *Router) run(s *subscription) {
	s.cancelTimers()
	s.stop = make(chan struct{})
	s.suspended, s.upgraded, s.unannounced, s.dampened = false, false, false, false
	if !s.stopTime.IsZero() {
		r.every(s, max(time.Until(s.stopTime), time.Nanosecond), func() bool {
			r.complete(s)
			return false
		})
	}
	switch {
	case s.onChange:
		r.restartOnChange(s)
	case s.period != 0:
		tick := func() bool {
			if !s.suspended {
				r.sendUpdate(s, r.sample(s.datastore, s.filter), currentAccounting)
			}
			return true
		}
		tick()
		r.every(s, s.period, tick)
	}
}

// every calls f under mu at an interval, until f returns false or the timers of s are canceled.
func (r *Router) every(s *subscription, interval time.Duration, f func() bool) {
	stop := s.stop
	r.wg.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for again := true; again; {
			select {
			case <-stop:
				return
			case <-ticker.C:
			}
			r.mu.Lock()
			again = s.stop == stop && f()
			r.unlock()
		}
	})
}

func (s *subscription) cancelTimers() {
	if s.stop != nil {
		close(s.stop)
		s.stop = nil
	}
}

func (r *Router) remove(s *subscription) {
	s.cancelTimers()
	delete(r.subs, s.id)
}

// reportsState tells whether s gets state notifications.
func (r *Router) reportsState(s *subscription) bool { return !s.rfc5277 && !r.cfg.IOSXE }

// notifyState sends a state notification that holds only an id and perhaps a reason.
func (r *Router) notifyState(s *subscription, name, reason string) {
	if r.reportsState(s) {
		sn := model.Subscribed
		r.notify(s, sn.Container(name,
			sn.Uint32("id", s.id), only(reason != "", sn.Leaf("reason", tree.Identity, string(sn)+":"+reason))))
	}
}

func (r *Router) terminate(s *subscription, reason string) {
	r.notifyState(s, "subscription-terminated", reason)
	r.remove(s)
}

func (r *Router) complete(s *subscription) {
	r.notifyState(s, "subscription-completed", "")
	r.remove(s)
}
