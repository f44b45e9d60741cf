package gateway

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/gateway/internal/feed"
)

const (
	// readsAtOnce bounds the reads that one request has in progress on one target.
	readsAtOnce = 8
	// A request reads targetsAtFirst side by side, since each holds its state in
	// memory. The number doubles whenever it has waited slowTarget for devices.
	targetsAtFirst = 8
	slowTarget     = 200 * time.Millisecond
)

// each reads targets side by side. It returns how each failed, or nil where it
// did not, and an error if none is left. clientBehind, if set, reports whether
// reads are waiting for the client and not for devices.
func (s *Server) each(ctx context.Context, rpc string, names []string, clientBehind func() bool, read func(context.Context, int, *target) error) ([]*status.Status, error) {
	failed := make([]*status.Status, len(names))
	inTurns(ctx, len(names), clientBehind, func(i int) {
		if err := s.with(ctx, names[i], func(ctx context.Context, t *target) error { return read(ctx, i, t) }); err != nil {
			failed[i] = statusOf(names[i], err)
		}
	})
	switch {
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case len(names) > 0 && !slices.Contains(failed, nil):
		return nil, failed[0].Err()
	}
	for _, st := range failed {
		if st != nil {
			s.refused(ctx, rpc, st)
		}
	}
	return failed, nil
}

// inTurns calls read for 0 to n-1 until ctx ends, and waits for the calls.
func inTurns(ctx context.Context, n int, clientBehind func() bool, read func(int)) {
	done, started, running := make(chan struct{}), 0, 0
	slow := time.NewTimer(slowTarget)
	defer slow.Stop()
	for width := targetsAtFirst; ; {
		for ; started < n && running < width && ctx.Err() == nil; started++ {
			running++
			go func(i int) {
				read(i)
				done <- struct{}{}
			}(started)
		}
		if running == 0 {
			return
		}
		select {
		case <-done:
			running--
		case <-slow.C:
			if clientBehind == nil || !clientBehind() {
				width = min(2*width, n)
			}
			if started < n {
				slow.Reset(slowTarget)
			}
		}
	}
}

func readAll(ctx context.Context, paths []*feed.Path, use func(context.Context, int, *feed.Snapshot) error) error {
	reads, ctx := errgroup.WithContext(ctx)
	reads.SetLimit(readsAtOnce)
	for i, path := range paths {
		reads.Go(func() error {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			return path.Read(ctx, func(s *feed.Snapshot) error { return use(ctx, i, s) })
		})
	}
	return reads.Wait()
}
