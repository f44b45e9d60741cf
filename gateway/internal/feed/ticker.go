package feed

import (
	"sync"
	"time"
)

// ticker calls a function with a mutex held, on a schedule that does not drift.
type ticker struct {
	timer   *time.Timer
	stopped bool
}

// every needs mu held.
func every(period time.Duration, mu *sync.Mutex, tick func()) *ticker {
	t, start := new(ticker), time.Now()
	t.timer = time.AfterFunc(period, func() {
		mu.Lock()
		defer mu.Unlock()
		if !t.stopped {
			t.timer.Reset(period - time.Since(start)%period)
			tick()
		}
	})
	return t
}

// stop needs the mutex held. A nil ticker is stopped already.
func (t *ticker) stop() {
	if t != nil {
		t.stopped = true
		t.timer.Stop()
	}
}
