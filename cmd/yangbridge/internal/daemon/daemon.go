// Package daemon wires a configuration into a running gateway.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/auth"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/cluster"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/devices"
	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Daemon is a running gateway. Reload and Close must not run at the same time.
type Daemon struct {
	process  config.Process
	version  string
	log      *slog.Logger
	registry *prometheus.Registry
	reloads  *prometheus.CounterVec

	listener net.Listener
	httpAddr string
	guard    *auth.Guard
	server   *gateway.Server
	// cluster is nil for a gateway on its own.
	cluster *cluster.Cluster
	fleet   *fleet
	// settings are those in force.
	settings *settings
	listing  listing

	ready  atomic.Bool
	failed chan error
	tasks  sync.WaitGroup
	// closers run last to first.
	closers []func()
}

// Start returns once the gateway listens. Its devices connect in the background.
func Start(ctx context.Context, cfg *config.Config, version string, log *slog.Logger) (*Daemon, error) {
	d := &Daemon{process: cfg.Process, version: version, log: log, registry: prometheus.NewRegistry(), failed: make(chan error, 1)}
	if err := d.start(ctx, cfg); err != nil {
		d.Close()
		return nil, err
	}
	d.ready.Store(true)
	log.Info("serving gNMI", "address", d.Addr(), "tls", !cfg.Insecure, "targets", d.fleet.size(), "version", version)
	return d, nil
}

func (d *Daemon) start(ctx context.Context, cfg *config.Config) (err error) {
	d.registerMetrics()
	d.guard, err = auth.New(auth.Options{ClientCA: cfg.TLS.CA != "", Users: cfg.Users, Logger: d.log, Registerer: d.registry})
	if err != nil {
		return err
	}
	d.listener, err = new(net.ListenConfig).Listen(ctx, "tcp", cfg.Listen)
	if err != nil {
		return err
	}
	d.onClose(func() { d.listener.Close() })
	if err := d.guard.CheckExposure(d.listener.Addr(), cfg.AllowUnauthenticated); err != nil {
		return err
	}
	if cfg.Cluster != nil {
		d.cluster, err = cluster.New(*cfg.Cluster, d.Addr(), d.log, d.registry)
		if err != nil {
			return err
		}
		d.onClose(d.cluster.Close)
	}
	d.fleet = &fleet{
		log: d.log, cluster: d.cluster, schemas: schema.NewStore(cfg.CacheDir, d.log), network: &devices.Network{Log: d.log},
		entries: map[string]*entry{}, callers: map[string]expected{},
	}
	answerCalls, err := d.listenForCalls(ctx)
	if err != nil {
		return err
	}
	if err := d.openReceivers(ctx); err != nil {
		return err
	}
	d.server, err = gateway.New(gateway.Options{
		Logger: d.log, Registerer: d.registry, CacheDir: cfg.CacheDir, VerifyTimeout: cfg.VerifyTimeout, Authorize: d.guard.Authorize, Limits: cfg.Limits,
		Responses: gateway.BorrowedResponses,
	})
	if err != nil {
		return err
	}
	d.fleet.server = d.server
	d.onClose(d.server.Close)
	serve, err := d.prepareGRPC()
	if err != nil {
		return err
	}
	if err := d.serveHTTP(ctx); err != nil {
		return err
	}
	next, err := d.prepare(ctx, cfg)
	if err != nil {
		return err
	}
	if err := d.apply(ctx, next); err != nil {
		return err
	}
	serve()
	d.join(ctx)
	answerCalls()
	d.watchInventories(ctx)
	d.onClose(func() { d.listing.stop() })
	return nil
}

func (d *Daemon) registerMetrics() {
	d.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	f := promauto.With(d.registry)
	f.NewGauge(prometheus.GaugeOpts{Name: "yangbridge_build_info", Help: "The release.", ConstLabels: prometheus.Labels{"version": d.version}}).Set(1)
	d.reloads = f.NewCounterVec(prometheus.CounterOpts{Name: "yangbridge_reloads_total", Help: "Reloads of the configuration."}, []string{"result"})
	d.listing.register(f)
}

func (d *Daemon) join(ctx context.Context) {
	if d.cluster == nil {
		return
	}
	ctx, leave := context.WithCancel(context.WithoutCancel(ctx))
	var member sync.WaitGroup
	member.Go(func() { d.cluster.Run(ctx, d.fleet.place) })
	member.Go(func() { d.fleet.claimCallers(ctx) })
	d.onClose(func() { leave(); member.Wait() })
}

func (d *Daemon) onClose(f func()) { d.closers = append(d.closers, f) }

// run starts a server that should last until Close.
func (d *Daemon) run(name string, serve func() error) {
	d.tasks.Go(func() {
		if err := serve(); err != nil {
			select {
			case d.failed <- fmt.Errorf("serving %s: %w", name, err):
			default:
			}
		}
	})
}

// Addr returns the address of the gNMI listener.
func (d *Daemon) Addr() string { return d.listener.Addr().String() }

// HTTPAddr returns the address of the status page, if there is one.
func (d *Daemon) HTTPAddr() string { return d.httpAddr }

// Failed yields if a listener stops by itself.
func (d *Daemon) Failed() <-chan error { return d.failed }

// Reload takes over the targets, inventories, users, lock file and mappings of the configuration that
// load returns. If that has a fault, nothing changes.
func (d *Daemon) Reload(ctx context.Context, load func() (*config.Config, error)) {
	d.listing.stop()
	defer d.watchInventories(ctx)
	cfg, err := load()
	var next *plan
	if err == nil {
		next, err = d.prepare(ctx, cfg)
	}
	if err == nil {
		err = d.guard.SetUsers(cfg.Users)
	}
	if err != nil {
		d.reloads.WithLabelValues("refused").Inc()
		d.log.Error("reload refused; the running configuration stays in force", "error", err)
		return
	}
	if !reflect.DeepEqual(cfg.Process, d.process) {
		d.log.Warn("only targets, templates, jump-hosts, inventory, users, lock and mappings are reloaded; the other changes need a restart")
	}
	if err := d.apply(ctx, next); err != nil {
		d.reloads.WithLabelValues("partial").Inc()
		d.log.Error("reloaded, but not all of it holds yet", "error", err)
		return
	}
	d.reloads.WithLabelValues("ok").Inc()
	d.log.Info("reloaded", "targets", len(next.specs))
}

func (d *Daemon) readiness() error {
	switch {
	case !d.ready.Load():
		return errors.New("starting or stopping")
	case d.cluster != nil && !d.cluster.Status().Joined:
		return errors.New("not yet in the cluster")
	default:
		return nil
	}
}

// Close hands over its targets, removes the subscriptions from the devices, and
// ends the streams of its clients.
func (d *Daemon) Close() {
	d.ready.Store(false)
	for _, closer := range slices.Backward(d.closers) {
		closer()
	}
	d.tasks.Wait()
}
