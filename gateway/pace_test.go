package gateway

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestPace(t *testing.T) {
	for name, c := range map[string]struct {
		bytes        int
		takes        time.Duration
		clientBehind bool
		want         int32
	}{
		"small replies":    {1000, time.Millisecond, false, mostReads},
		"replies of 1 MiB": {1 << 20, time.Millisecond, false, 32},
		"large replies":    {64 << 20, time.Millisecond, false, fewestReads},
		"silent devices":   {64 << 20, time.Minute, false, mostUnknownReads},
		"a stalled client": {64 << 20, time.Minute, true, fewestReads},
	} {
		synctest.Test(t, func(t *testing.T) {
			p := newPace(func() bool { return c.clientBehind })
			defer p.stop()
			var running atomic.Int32
			var reads sync.WaitGroup
			defer reads.Wait()
			for range 1000 {
				reads.Go(func() {
					err := p.run(t.Context(), 1, func() (int, error) {
						running.Add(1)
						defer running.Add(-1)
						time.Sleep(c.takes)
						return c.bytes, nil
					})
					if err != nil {
						t.Error(err)
					}
				})
			}
			time.Sleep(c.takes*3 - c.takes/10)
			if got := running.Load(); got != c.want {
				t.Errorf("%s: %d reads at once, want %d", name, got, c.want)
			}
		})
	}
}
