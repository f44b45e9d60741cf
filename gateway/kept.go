package gateway

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/gateway/source"
)

const (
	// stalledAfter is how long a client may read nothing before its reads count against others'.
	stalledAfter = time.Second
	// smallRead is less than what gRPC and the outbox buffer anyway.
	smallRead = 256 << 10
)

// keptReads is the devices' replies that wait for the clients of ONCE and POLL.
// A device sends its reply whole, so that cannot be produced as the client
// reads. Stalled clients therefore share one limit for theirs.
type keptReads struct {
	limit int

	mu    sync.Mutex
	bytes map[*call]int
}

// add counts a reply until release is called.
func (k *keptReads) add(c *call, bytes int) (release func()) {
	if bytes < smallRead {
		return func() {}
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.endStalled()
	k.bytes[c] += bytes
	return func() {
		k.mu.Lock()
		defer k.mu.Unlock()
		k.bytes[c] -= bytes
		if k.bytes[c] == 0 {
			delete(k.bytes, c)
		}
	}
}

// endStalled ends those that have stalled longest, until the rest are within the
// limit. One may always stay, so that size alone ends nobody.
func (k *keptReads) endStalled() {
	type stall struct {
		*call
		lasted time.Duration
	}
	var stalls []stall
	for c := range k.bytes {
		if lasted := c.out.Stalled(); lasted >= stalledAfter {
			stalls = append(stalls, stall{c, lasted})
		}
	}
	slices.SortFunc(stalls, func(a, b stall) int { return cmp.Compare(a.lasted, b.lasted) })
	total := 0
	for i, s := range stalls {
		total += k.bytes[s.call]
		if i > 0 && total > k.limit {
			s.end(source.Errorf(source.Exhausted, "the client has read nothing for %s, and the replies that wait for stalled clients are over the limit backlog-bytes of %d",
				s.lasted.Round(time.Second), k.limit))
		}
	}
}
