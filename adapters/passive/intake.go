package passive

import (
	"context"
	"errors"
	"net/netip"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/backoff"
)

// longestRetry spaces the attempts to take the address.
const longestRetry = 100 * time.Millisecond

// intake holds the device's address at the receivers. A taken address is no
// error in New, because a Source may be built while the one that it replaces
// still runs.
type intake struct {
	from      netip.Addr
	receivers []notif.Receiver
	handler   notif.Handler
	// lapse frees the address if Run does not come.
	lapse *time.Timer

	mu      sync.Mutex
	removes []func() // by receiver, nil where not held
	running bool
}

func newIntake(from netip.Addr, receivers []notif.Receiver, h notif.Handler) *intake {
	in := &intake{from: from, receivers: receivers, handler: h, removes: make([]func(), len(receivers))}
	_ = in.acquire(false) // run tries again, and reports.
	in.lapse = time.AfterFunc(startWait, func() { in.release(false) })
	return in
}

func (in *intake) acquire(running bool) (err error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.running = running
	for i, r := range in.receivers {
		if in.removes[i] != nil {
			continue
		}
		if remove, refusal := r.Handle(in.from, in.handler); refusal != nil {
			err = errors.Join(err, refusal)
		} else {
			in.removes[i] = remove
		}
	}
	return err
}

func (in *intake) release(running bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	for i, remove := range in.removes {
		if remove != nil && running == in.running {
			remove()
			in.removes[i] = nil
		}
	}
}

func (in *intake) run(ctx context.Context, m source.Monitor) {
	const patience = 10 // retries, for a predecessor to stop
	in.lapse.Stop()
	defer in.release(true)
	retry := backoff.Backoff{Longest: longestRetry}
	for tries := 0; ctx.Err() == nil; tries++ {
		err := in.acquire(true)
		if err == nil {
			break
		}
		if tries == patience {
			m.Connection(err)
		}
		retry.Wait(ctx, nil)
	}
	<-ctx.Done()
}
