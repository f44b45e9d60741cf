package callhome

import (
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// A fleet is slowest just when all of it calls, as after a power cut.
func TestWhoLosesItsPlaceInACrowd(t *testing.T) {
	const never = time.Hour
	for name, c := range map[string]struct {
		speaks, proves time.Duration
		crowded, late  int32
	}{
		"slow to speak": {speaks: 2 * time.Second},
		"slow to prove": {proves: 8 * time.Second},
		"silent":        {speaks: never, crowded: maxHandshakes, late: maxHandshakes},
		"without proof": {proves: never, late: 2 * maxHandshakes},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var pending handshakes
				var calls sync.WaitGroup
				var crowded, late atomic.Int32
				for range 2 * maxHandshakes {
					near, far := net.Pipe()
					ctx, call := pending.admit(t.Context(), near)
					context.AfterFunc(ctx, func() { far.Close() })
					time.AfterFunc(c.speaks, func() { _, _ = far.Write([]byte("S")) })
					calls.Go(func() {
						defer pending.finish(call)
						_, _ = call.Read(make([]byte, 1)) // It fails only once ctx has ended.
						select {
						case <-time.After(c.proves):
						case <-ctx.Done():
						}
						switch err := context.Cause(ctx); {
						case errors.Is(err, errCrowded):
							crowded.Add(1)
						case errors.Is(err, errLate):
							late.Add(1)
						}
					})
				}
				calls.Wait()
				if crowded.Load() != c.crowded || late.Load() != c.late {
					t.Errorf("%d were crowded out and %d were late, want %d and %d", crowded.Load(), late.Load(), c.crowded, c.late)
				}
			})
		})
	}
}
