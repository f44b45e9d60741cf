// Package inventory finds targets in files and at URLs, in the format of
// Prometheus's service discovery. A read that fails changes nothing.
package inventory

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/internal/wake"
)

// Options are all needed.
type Options struct {
	Log *slog.Logger
	// Patience bounds the first read of a URL.
	Patience time.Duration
	// Count is told of each read.
	Count func(inventory string, err error)
}

// Set is the inventories of one configuration.
type Set struct {
	config  *config.Config
	sources []*source
}

// Load reads each inventory once. One that cannot be read has the list that it had in
// before, which may be nil, or else in the cache. The error is only for a faulty configuration.
func Load(ctx context.Context, cfg *config.Config, before *Set, o Options) (*Set, error) {
	set := &Set{config: cfg}
	for _, i := range cfg.Inventories {
		s := &source{Inventory: i, Options: o, name: i.File, cache: cachePath(cfg.CacheDir, i), devices: before.listOf(i)}
		if i.URL != "" {
			if err := s.prepareURL(); err != nil {
				return nil, err
			}
		}
		set.sources = append(set.sources, s)
	}
	var reads sync.WaitGroup
	for _, s := range set.sources {
		reads.Go(func() { s.start(ctx) })
	}
	reads.Wait()
	return set, nil
}

func (set *Set) listOf(i config.Inventory) []device {
	if set == nil {
		return nil
	}
	for _, s := range set.sources {
		if s.File == i.File && s.URL == i.URL {
			return s.list()
		}
	}
	return nil
}

// Missing returns an error if an inventory has no list at all. Watch must not be running.
func (set *Set) Missing() error {
	for _, s := range set.sources {
		if s.list() == nil {
			return fmt.Errorf("inventory %s: %w", s.name, cmp.Or(s.failure, context.Canceled))
		}
	}
	return nil
}

// Watch calls update at once, and then after changes, one call at a time, until ctx ends.
func (set *Set) Watch(ctx context.Context, update func()) {
	var changed wake.Signal
	var watchers sync.WaitGroup
	defer watchers.Wait()
	for _, s := range set.sources {
		watch := s.watchFile
		if s.URL != "" {
			watch = s.watchURL
		}
		watchers.Go(func() { watch(ctx, changed.Raise) })
	}
	for len(set.sources) > 0 && ctx.Err() == nil {
		next := changed.Next()
		update()
		select {
		case <-next:
		case <-ctx.Done():
		}
	}
}

// Skipped is a device that an inventory lists and that cannot be a target.
type Skipped struct {
	Name string
	Err  error
}

// Targets returns those that the inventories add to the configuration's own. Where
// a name comes twice, the first counts.
func (set *Set) Targets() (targets map[string]config.Target, skipped []Skipped) {
	targets = map[string]config.Target{}
	first := map[string]device{}
	for _, s := range set.sources {
		for _, d := range s.list() {
			d.Template = cmp.Or(d.Template, s.Template)
			if _, own := set.config.Targets[d.Name]; own || first[d.Name] == d && d != (device{}) {
				continue
			}
			t, err := set.target(d, first)
			if err != nil {
				skipped = append(skipped, Skipped{d.Name, fmt.Errorf("inventory %s: %w", s.name, err)})
				continue
			}
			targets[d.Name], first[d.Name] = t, d
		}
	}
	return targets, skipped
}

func (set *Set) target(d device, first map[string]device) (config.Target, error) {
	if err := d.check(); err != nil {
		return config.Target{}, err
	}
	if other, taken := first[d.Name]; taken {
		return config.Target{}, fmt.Errorf("%s has the name of %s: give each device a label name of its own", d.Address, other.Address)
	}
	return set.config.FromTemplate(d.Template, d.Address)
}
