package schema

import (
	"context"
	"maps"
	"time"

	"golang.org/x/sync/errgroup"
)

// A refusal stands for shortestRefusal, and twice as long each time that it is repeated.
const (
	shortestRefusal = 10 * time.Second
	longestRefusal  = time.Hour
)

// Renew asks the device again for the modules that it refused a while ago. If
// it now supplies one, Renew returns a new Set, whose trees are built with it.
// Otherwise it returns s. Call it now and then: a Set never changes its answers,
// because running subscriptions hold its nodes.
func (s *Set) Renew(ctx context.Context) *Set {
	next := newSet(s.core, Spec{Dirs: s.dirs, ImportDirs: s.importDirs, Fetch: s.fetch})
	next.slots = s.slots
	due := s.dueRefusals()
	var group errgroup.Group
	group.SetLimit(parallelFetches)
	for r := range due {
		group.Go(func() error {
			_, err := next.ask(ctx, r)
			return err
		})
	}
	_ = group.Wait() // After a failure the refusal stays due.

	answers, supplied := next.answers(), false
	s.downloadsMu.Lock()
	for r, answer := range answers {
		if answer.src != nil {
			supplied = true
			continue
		}
		answer.stands = min(2*due[r].stands, longestRefusal)
		s.downloads[r] = answer
	}
	s.downloadsMu.Unlock()
	if !supplied {
		return s
	}
	// What else the device has answered need not be asked again.
	inherited := s.answers()
	maps.Copy(inherited, answers)
	next.downloadsMu.Lock()
	defer next.downloadsMu.Unlock()
	maps.Copy(next.downloads, inherited)
	return next
}

// answers returns the downloads that the device has answered.
func (s *Set) answers() map[ref]*download {
	s.downloadsMu.Lock()
	defer s.downloadsMu.Unlock()
	answers := maps.Clone(s.downloads)
	maps.DeleteFunc(answers, func(_ ref, d *download) bool { return d.answered.IsZero() })
	return answers
}

func (s *Set) dueRefusals() map[ref]*download {
	due := s.answers()
	maps.DeleteFunc(due, func(_ ref, d *download) bool { return d.src != nil || time.Since(d.answered) < d.stands })
	return due
}
