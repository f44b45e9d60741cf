package schema

import (
	"context"
	"time"
)

// longestWait is how long one device's work waits for the same work on another's.
const longestWait = 5 * time.Second

// A turn lets one goroutine do a job while others wait for the result. Unlike
// with a mutex they go ahead in the end, as the holder's device may be dead.
type turn chan struct{}

func newTurn() turn { return make(turn, 1) }

// take waits for the turn, for longestWait to run out, or for ctx to end.
func (t turn) take(ctx context.Context) (leave func()) {
	timer := time.NewTimer(longestWait)
	defer timer.Stop()
	select {
	case t <- struct{}{}:
		return func() { <-t }
	case <-timer.C:
	case <-ctx.Done():
	}
	return func() {}
}
