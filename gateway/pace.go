package gateway

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	// A request has between fewestReads and mostReads in progress: as many as
	// fit into paceBytes, if each is as large as the largest so far.
	fewestReads = 8
	mostReads   = 256
	paceBytes   = 32 << 20
	// For each silence in which no read ends, fewestReads more may start, up to
	// mostUnknownReads, so that a few slow devices do not hold up the rest.
	silence          = time.Second
	mostUnknownReads = 128
)

// pace bounds the reads that one request has in progress on all its targets.
// Each holds a device's whole reply, whose size is not known beforehand.
type pace struct {
	slots *semaphore.Weighted
	// clientBehind reports whether reads wait for the client, and not for devices.
	clientBehind func() bool

	mu sync.Mutex
	// width is the slots that reads may have. The pace itself holds the rest.
	width, largest int
	// silent is nil once the pace has stopped.
	silent *time.Timer
}

func newPace(clientBehind func() bool) *pace {
	p := &pace{slots: semaphore.NewWeighted(mostReads), clientBehind: clientBehind, width: fewestReads}
	p.slots.TryAcquire(mostReads - fewestReads)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.silent = time.AfterFunc(silence, p.afterSilence)
	return p
}

// stop comes after the last call of run has returned.
func (p *pace) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.silent.Stop()
	p.silent = nil
}

func (p *pace) afterSilence() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.silent == nil {
		return
	}
	if p.width < mostUnknownReads && !p.clientBehind() {
		p.width += fewestReads
		p.slots.Release(fewestReads)
	}
	p.silent.Reset(silence)
}

// run calls read when there is room for that many reads, which is at most
// fewestReads. read returns the memory that they took.
func (p *pace) run(ctx context.Context, reads int, read func() (bytes int, err error)) error {
	if p.slots.Acquire(ctx, int64(reads)) != nil {
		return context.Cause(ctx)
	}
	bytes, err := read()
	p.mu.Lock()
	defer p.mu.Unlock()
	change := 0
	if err == nil {
		p.largest = max(p.largest, bytes/reads, paceBytes/mostReads)
		wanted := max(paceBytes/p.largest, fewestReads)
		// One reply says little of the rest, so the width follows in steps.
		change = min(max(wanted-p.width, -reads), fewestReads*reads)
	}
	p.width += change
	p.slots.Release(int64(reads + change))
	p.silent.Reset(silence)
	return err
}
