package evidence

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/yangbridge/yangbridge/internal/backoff"
)

const (
	// Patience is how long a read can hold up all data. For a device that is
	// always slow it grows to twice the last read, up to longestPatience.
	Patience        = 3 * time.Second
	longestPatience = 10 * time.Second
	// gapPace keeps a lossy path from flooding the device with reads.
	gapPace = time.Second
	// longestRetry spaces reads that fail.
	longestRetry = 4 * time.Second
)

// ReadFunc asks the device for its library.
type ReadFunc func(context.Context) (Library, error)

type freshKey struct{}

// WantsFresh reports whether ctx is that of a Gate's read, which a Source must
// not answer from memory.
func WantsFresh(ctx context.Context) bool { return ctx.Value(freshKey{}) != nil }

// Run reads the library after each sign, until ctx ends. The Gate is then lost,
// until it is given an Answer and run again.
func (g *Gate) Run(ctx context.Context, log *slog.Logger, read ReadFunc) {
	defer g.stop(ctx)
	ctx = context.WithValue(ctx, freshKey{}, true)
	retry := backoff.Backoff{Longest: min(longestRetry, g.config.Recheck)}
	patience := Patience
	began := time.Now()
	for g.awaitSign(ctx, began) {
		began = time.Now()
		err := g.attempt(ctx, read, patience)
		if err != nil && ctx.Err() == nil {
			log.Warn("the schema cannot be confirmed", "error", err)
		}
		for err != nil && g.pause(ctx, &retry) {
			began = time.Now()
			err = g.attempt(ctx, read, patience)
		}
		retry.Reset()
		patience = min(max(Patience, 2*time.Since(began)), longestPatience)
	}
}

// awaitSign returns when a read is due. last is when the one before began.
func (g *Gate) awaitSign(ctx context.Context, last time.Time) bool {
	recheck := time.NewTimer(g.config.Recheck)
	defer recheck.Stop()
	for ctx.Err() == nil {
		g.mu.Lock()
		doubted := g.doubted.Next()
		pending, prompt := g.sign >= g.answered, g.prompt || g.library == nil
		g.mu.Unlock()
		var paced <-chan time.Time
		if pending {
			rest := time.Until(last.Add(gapPace))
			if prompt || rest <= 0 {
				return true
			}
			paced = time.After(rest)
		}
		select {
		case <-ctx.Done():
		case <-doubted:
		case <-paced:
		case <-recheck.C:
			g.Doubt(Timer, g.Stamp())
		}
	}
	return false
}

// pause waits before another attempt, unless a caller needs one now.
func (g *Gate) pause(ctx context.Context, retry *backoff.Backoff) bool {
	g.mu.Lock()
	hurried, urgent := g.hurried.Next(), g.urgent
	g.mu.Unlock()
	if urgent {
		return ctx.Err() == nil
	}
	return retry.Wait(ctx, hurried)
}

func (g *Gate) attempt(ctx context.Context, read ReadFunc, patience time.Duration) error {
	g.mu.Lock()
	began := g.Stamp()
	g.prompt, g.urgent = false, false
	g.mu.Unlock()
	slow := time.AfterFunc(patience, func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		if g.attempted < began && g.failure == nil {
			g.setFailure(fmt.Errorf("the device has not given its YANG library within %s", patience.Round(time.Second)))
		}
	})
	library, err := read(ctx)
	slow.Stop()
	if err != nil {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.attempted = began
		g.setFailure(err)
		return err
	}
	if g.config.Trailing > 0 && g.isUnplacedChange(library) {
		select {
		case <-time.After(g.config.Trailing):
		case <-ctx.Done():
		}
	}
	g.Answer(began, library)
	return nil
}

// isUnplacedChange reports a new library with no boundary to say where it took over.
func (g *Gate) isUnplacedChange(library Library) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.library != nil && library != g.library && g.change.boundary < g.answered
}

// Answer takes the result of a read. Run calls it, and so does a caller that has
// read the library while Run was not running.
func (g *Gate) Answer(began Stamp, library Library) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if old := g.library; library != old {
		g.library = library
		g.changed.Raise()
		if old != nil {
			g.placeChange()
		}
		g.useAnnouncement()
	}
	g.answered, g.attempted, g.stopped = began, began, false
	g.setFailure(nil)
}

func (g *Gate) placeChange() {
	c := &g.change
	c.before, c.after = g.answered, g.Stamp()
	c.since = c.after
	// While reads failed, a silent change may have followed the boundary. Data that cannot be
	// had again takes that risk, unless all that it shows is that it is not of the old library.
	hadFailed := g.attempted > g.answered
	if c.boundary > c.before && (!hadFailed || !g.config.Resyncs && c.boundary != c.departure) {
		c.since = c.boundary
	}
}

func (g *Gate) stop(ctx context.Context) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.stopped = true
	g.setFailure(context.Cause(ctx))
}

func (g *Gate) setFailure(err error) {
	if (err == nil) != (g.failure == nil) {
		g.changed.Raise()
	}
	g.failure = err
	g.progressed.Raise()
}
