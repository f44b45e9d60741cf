// Package wake is how one goroutine tells others that something has changed.
package wake

import "sync"

// Signal wakes any number of goroutines, and never blocks the one that raises
// it. The zero value is ready for use.
//
// To miss no change, take the channel first, then look at the state, then wait:
//
//	for {
//		changed := signal.Next()
//		if done() {
//			return
//		}
//		<-changed
//	}
type Signal struct {
	mu sync.Mutex
	// next is nil while nobody waits, which makes Raise cheap.
	next chan struct{}
}

// Next returns a channel that the next Raise closes.
func (s *Signal) Next() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = make(chan struct{})
	}
	return s.next
}

// Raise wakes all who have called Next.
func (s *Signal) Raise() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next != nil {
		close(s.next)
		s.next = nil
	}
}
