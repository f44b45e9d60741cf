package daemon

import (
	"context"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/inventory"
)

const (
	// inventoryPatience is how long a start or a reload waits for a URL. It is then tried in the background.
	inventoryPatience = 5 * time.Second
	// maxSkippedLines is for one change of the inventories.
	maxSkippedLines = 10
)

// listing is the daemon's dealings with its inventories.
type listing struct {
	reads   *prometheus.CounterVec
	skipped prometheus.Gauge
	// reported has why each device is skipped.
	reported map[string]bool
	// stop ends the watch, and waits for it. While that runs, only it changes the targets.
	stop func()
}

func (l *listing) register(f promauto.Factory) {
	l.reads = f.NewCounterVec(prometheus.CounterOpts{Name: "yangbridge_inventory_reads_total", Help: "Reads of an inventory."}, []string{"inventory", "result"})
	l.skipped = f.NewGauge(prometheus.GaugeOpts{Name: "yangbridge_inventory_skipped", Help: "Devices in the inventories that cannot be targets as they are listed."})
}

func (l *listing) count(name string, err error) {
	result := "ok"
	if err != nil {
		result = "failed"
	}
	l.reads.WithLabelValues(name, result).Inc()
}

// prepare reads what a configuration refers to, and checks its targets.
func (d *Daemon) prepare(ctx context.Context, cfg *config.Config) (*plan, error) {
	var before *inventory.Set
	if d.settings != nil {
		before = d.settings.inventories
	}
	inventories, err := inventory.Load(ctx, cfg, before, inventory.Options{Log: d.log, Patience: inventoryPatience, Count: d.listing.count})
	if err != nil {
		return nil, err
	}
	s, err := d.fleet.readSettings(cfg, inventories)
	if err != nil {
		return nil, err
	}
	return d.fleet.prepare(ctx, s)
}

func (d *Daemon) apply(ctx context.Context, p *plan) error {
	d.settings = p.settings
	d.reportSkipped(p.skipped)
	return d.fleet.apply(ctx, p)
}

func (d *Daemon) reportSkipped(all []inventory.Skipped) {
	reported, lines := map[string]bool{}, 0
	for _, s := range all {
		key := s.Name + " " + s.Err.Error()
		reported[key] = true
		if !d.listing.reported[key] && lines < maxSkippedLines {
			lines++
			d.log.Warn("skipping a device of an inventory", "target", s.Name, "error", s.Err, "skipped", len(all))
		}
	}
	d.listing.reported = reported
	d.listing.skipped.Set(float64(len(all)))
}

// watchInventories keeps the targets as the inventories list them, until d.listing.stop.
func (d *Daemon) watchInventories(ctx context.Context) {
	ctx = context.WithoutCancel(ctx)
	watching, cancel := context.WithCancel(ctx)
	var task sync.WaitGroup
	d.listing.stop = func() {
		cancel()
		task.Wait()
	}
	task.Go(func() {
		d.settings.inventories.Watch(watching, func() {
			next, err := d.fleet.prepare(ctx, d.settings)
			if err == nil {
				err = d.apply(ctx, next)
			}
			if err != nil {
				d.log.Error("not all of the inventories' targets are served", "error", err)
			}
		})
	})
}
