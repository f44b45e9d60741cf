package gateway

import (
	"context"
	"errors"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/gateway/internal/feed"
	"github.com/yangbridge/yangbridge/gateway/internal/plan"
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

// useSnapshot takes the state under the path with an index.
type useSnapshot func(context.Context, int, *feed.Snapshot) error

// readAll reads the paths of one target: at once where the device can do that, and else one by one.
func (p *pace) readAll(ctx context.Context, paths []*feed.Path, use useSnapshot) error {
	var together, apart []int
	for i, path := range paths {
		if path.Merges() {
			together = append(together, i)
		} else {
			apart = append(apart, i)
		}
	}
	if len(together) > 0 {
		err := p.read(ctx, paths, together, use)
		if errors.Is(err, plan.ErrApart) {
			apart = append(together, apart...)
		} else if err != nil {
			return err
		}
	}
	reads, ctx := errgroup.WithContext(ctx)
	reads.SetLimit(fewestReads)
	for _, i := range apart {
		reads.Go(func() error {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			return p.read(ctx, paths, []int{i}, use)
		})
	}
	return reads.Wait()
}

// read makes one read, of the paths with some indexes.
func (p *pace) read(ctx context.Context, paths []*feed.Path, indexes []int, use useSnapshot) error {
	chosen := make([]*feed.Path, len(indexes))
	for n, i := range indexes {
		chosen[n] = paths[i]
	}
	if chosen[0].Passive() {
		// Waiting for a device that is not asked costs nothing.
		return feed.Read(ctx, chosen, func(n int, s *feed.Snapshot) error {
			return p.run(ctx, 1, func() (int, error) { return 0, use(ctx, indexes[n], s) })
		})
	}
	return p.run(ctx, min(len(chosen), fewestReads), func() (bytes int, err error) {
		err = feed.Read(ctx, chosen, func(n int, s *feed.Snapshot) error {
			bytes = s.Kept()
			return use(ctx, indexes[n], s)
		})
		return bytes, err
	})
}

// relay counts as the reads that it makes the peer start with.
func (p *pace) relay(ctx context.Context, r *request.Request, ask func() (bytes int, err error)) error {
	return p.run(ctx, min(len(r.Items), fewestReads), ask)
}
