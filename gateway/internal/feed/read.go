package feed

import "context"

// Merges reports whether the path can be read together with others of its target.
func (p *Path) Merges() bool { return p.hub.planner.Merges() }

// Read calls use with the present state under each path in turn, which lasts until
// that returns. The paths are of one Hub. If the device does not serve them
// together, the error is a plan.ErrApart, and use has not been called.
func Read(ctx context.Context, paths []*Path, use func(int, *Snapshot) error) error {
	h := paths[0].hub
	start := Start{read: h.reads.Add(1)}
	failed := make(chan error, len(paths))
	ready := make([]chan *Snapshot, len(paths))
	for i, p := range paths {
		ready[i] = make(chan *Snapshot, 1)
		ended := func(err error) {
			if err != nil {
				failed <- err
			} else {
				close(ready[i])
			}
		}
		stop, err := h.attach(ctx, p.binding, &member{snapshot: ready[i], Client: Client{Ended: ended}}, &start)
		if err != nil {
			return err
		}
		defer stop()
	}
	if err := start.Now(); err != nil {
		return err
	}
	snapshots, kept := make([]*Snapshot, len(paths)), map[*upstream]int{}
	for i := range paths {
		select {
		case snapshots[i] = <-ready[i]:
			if snapshots[i] == nil {
				return nil // The Source has completed with no state.
			}
			kept[snapshots[i].upstream] = snapshots[i].kept
		case err := <-failed:
			return err
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	total := 0
	for _, bytes := range kept {
		total += bytes
	}
	for i, s := range snapshots {
		s.kept = total
		if err := use(i, s); err != nil {
			return err
		}
	}
	return nil
}
