package gateway

import (
	"context"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/gateway/internal/feed"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
)

// each reads targets side by side. It returns how each failed, or nil where it
// did not, and an error if none is left.
func (s *Server) each(ctx context.Context, rpc string, names []string, read func(context.Context, int, *target) error) ([]*status.Status, error) {
	failed := make([]*status.Status, len(names))
	var reads sync.WaitGroup
	for i, name := range names {
		reads.Go(func() {
			if err := s.with(ctx, name, func(ctx context.Context, t *target) error { return read(ctx, i, t) }); err != nil {
				failed[i] = statusOf(name, err)
			}
		})
	}
	reads.Wait()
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

// readAll reads the paths of one target.
func (p *pace) readAll(ctx context.Context, paths []*feed.Path, use func(context.Context, int, *feed.Snapshot) error) error {
	reads, ctx := errgroup.WithContext(ctx)
	reads.SetLimit(fewestReads)
	for i, path := range paths {
		reads.Go(func() error {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			return p.read(ctx, path, func(s *feed.Snapshot) error { return use(ctx, i, s) })
		})
	}
	return reads.Wait()
}

func (p *pace) read(ctx context.Context, path *feed.Path, use func(*feed.Snapshot) error) error {
	if path.Passive() {
		// Waiting for a device that is not asked costs nothing.
		return path.Read(ctx, func(s *feed.Snapshot) error {
			return p.run(ctx, 1, func() (int, error) { return 0, use(s) })
		})
	}
	return p.run(ctx, 1, func() (bytes int, err error) {
		err = path.Read(ctx, func(s *feed.Snapshot) error {
			bytes = s.Kept()
			return use(s)
		})
		return bytes, err
	})
}

// relay counts as the reads that it makes the peer start with.
func (p *pace) relay(ctx context.Context, r *request.Request, ask func() (bytes int, err error)) error {
	return p.run(ctx, min(len(r.Items), fewestReads), ask)
}
