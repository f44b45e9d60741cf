// Package backoff spaces the attempts to reach a device or a peer.
package backoff

import (
	"cmp"
	"context"
	"math/rand/v2"
	"time"
)

const (
	firstPause     = 100 * time.Millisecond
	defaultLongest = 5 * time.Second
	// healthy is how long a success must last for the pauses to start over.
	healthy = 10 * time.Second
)

// Backoff doubles its pause at each Wait. The zero value is ready for use.
type Backoff struct {
	// Longest caps the pause; default 5 s.
	Longest time.Duration

	pause time.Duration
}

// Wait pauses, or returns earlier if wake is ready. It returns false if ctx has ended.
func (b *Backoff) Wait(ctx context.Context, wake <-chan struct{}) bool {
	b.pause = min(max(2*b.pause, firstPause), cmp.Or(b.Longest, defaultLongest))
	return Pause(ctx, b.pause, wake)
}

// Reset starts over from the shortest pause.
func (b *Backoff) Reset() { b.pause = 0 }

// Lasted takes how long an attempt worked. One that fails soon after it has
// succeeded does not start the pauses over.
func (b *Backoff) Lasted(d time.Duration) {
	if d > healthy {
		b.Reset()
	}
}

// Pause is Wait for a given pause. It takes from half of d to all of it, so that
// a fleet which failed together does not try again together.
func Pause(ctx context.Context, d time.Duration, wake <-chan struct{}) bool {
	timer := time.NewTimer(d/2 + rand.N(d/2+1))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-wake:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
