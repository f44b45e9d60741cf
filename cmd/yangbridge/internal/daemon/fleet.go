package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"sync"

	"google.golang.org/grpc"

	"github.com/yangbridge/yangbridge/adapters/etcd"
	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/cluster"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/devices"
	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/compat"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// fleet keeps the gateway's targets as the configuration and the cluster want them.
type fleet struct {
	log     *slog.Logger
	server  *gateway.Server
	cluster *cluster.Cluster
	schemas *schema.Store

	receivers []notif.Receiver
	udp       notif.Receiver
	advertise netip.AddrPort
	notOwned  func(n int)

	mu sync.Mutex
	// entries keeps those that were removed, since the cluster may still place them.
	entries map[string]*entry
	modes   map[string]string
}

// spec is what the configuration asks of one target.
type spec struct {
	config.Target
	from netip.Addr
	// files differs when those in yang-dirs do, since a source reads them only as it connects.
	files string
	lock  *compat.Lock
}

func (want *spec) sameDevice(other *spec) bool {
	return want != nil && other != nil && want.from == other.from && want.files == other.files && reflect.DeepEqual(want.Device, other.Device)
}

// plan is a configuration that has been checked.
type plan struct {
	specs map[string]*spec
	// sources are for the devices that are new or have changed.
	sources map[string]source.Source
}

type entry struct {
	name string

	mu sync.Mutex
	// spec is nil for a target that has been removed.
	spec *spec
	// owner is nil while the target is this instance's, and source is nil while it is not.
	owner          grpc.ClientConnInterface
	source         source.Source
	standby        *cluster.Standby
	removeHandlers []func()
}

func (f *fleet) entry(name string) *entry {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.entries[name] == nil {
		f.entries[name] = &entry{name: name}
		if f.cluster != nil {
			f.entries[name].owner = f.cluster.Nobody()
		}
	}
	return f.entries[name]
}

func (f *fleet) mode(name string) string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.modes[name]
}

// prepare changes nothing that runs.
func (f *fleet) prepare(ctx context.Context, cfg *config.Config) (p *plan, err error) {
	var lock *compat.Lock
	if cfg.Lock != "" {
		lock, err = compat.ReadLock(cfg.Lock)
		if err != nil {
			return nil, err
		}
	}
	p = &plan{specs: map[string]*spec{}, sources: map[string]source.Source{}}
	senders, stamps := map[netip.Addr]string{}, stamps{}
	for _, name := range slices.Sorted(maps.Keys(cfg.Targets)) {
		want := &spec{Target: cfg.Targets[name], lock: lock, files: stamps.of(cfg.Targets[name].YANGDirs)}
		want.from, err = devices.Sender(ctx, want.Device)
		if err == nil && want.from.IsValid() && senders[want.from] != "" {
			err = fmt.Errorf("its notifications come from %s, like those of %s: give each its own source", want.from, senders[want.from])
		}
		if err == nil {
			p.sources[name], err = f.trySource(name, want)
		}
		if err != nil {
			return nil, fmt.Errorf("target %s: %w", name, err)
		}
		if lock != nil && lock.Paths(name) == nil {
			f.log.Warn("the lock file does not have this target", "target", name)
		}
		senders[want.from], p.specs[name] = name, want
	}
	return p, nil
}

// trySource returns nil for a device that is as it was, or that the cluster has yet to place.
func (f *fleet) trySource(name string, want *spec) (source.Source, error) {
	e := f.entry(name)
	e.mu.Lock()
	same := e.spec.sameDevice(want)
	e.mu.Unlock()
	switch {
	case same:
		return nil, nil
	case f.cluster == nil:
		return f.newSource(name, want, f.receivers)
	default:
		_, err := f.newSource(name, want, []notif.Receiver{f.cluster.Standby(name, f.notOwned)})
		return nil, err
	}
}

func (f *fleet) newSource(name string, want *spec, receivers []notif.Receiver) (source.Source, error) {
	push := netconf.Push{Receiver: f.udp, Advertise: f.advertise, From: want.from}
	if want.Mode == config.Configured && f.advertise.Addr().IsUnspecified() {
		return nil, errors.New("configured mode needs udp-notif.advertise: the address at which devices reach the gateway")
	}
	if f.cluster != nil {
		push.Owner, push.MayWrite = f.cluster.Mark(), func() error { return f.cluster.MayWrite(name) }
	}
	return devices.New(want.Device, devices.Surroundings{Schemas: f.schemas, Receivers: receivers, Push: push})
}

// apply changes the targets side by side, since each may wait for its device.
func (f *fleet) apply(ctx context.Context, p *plan) error {
	var shared []etcd.Target
	modes := map[string]string{}
	for name, want := range p.specs {
		shared, modes[name] = append(shared, etcd.Target{Name: name, Passive: want.Mode == config.Passive}), want.Mode
	}
	f.mu.Lock()
	f.modes = modes
	entries := slices.Collect(maps.Values(f.entries))
	f.mu.Unlock()
	// An address may pass from one target to another.
	for _, e := range entries {
		e.leaveStandby(p.specs[e.name])
	}
	errs := make([]error, len(entries))
	var changes sync.WaitGroup
	for i, e := range entries {
		changes.Go(func() {
			e.mu.Lock()
			defer e.mu.Unlock()
			if want := p.specs[e.name]; !e.spec.sameDevice(want) {
				e.source = p.sources[e.name]
			}
			e.spec = p.specs[e.name]
			errs[i] = f.reconcile(ctx, e)
		})
	}
	changes.Wait()
	if f.cluster != nil {
		f.cluster.SetTargets(shared)
	}
	return errors.Join(errs...)
}

// place is told by the cluster who owns a target.
func (f *fleet) place(name string, owner grpc.ClientConnInterface) {
	e := f.entry(name)
	e.mu.Lock()
	defer e.mu.Unlock()
	e.owner = owner
	if err := f.reconcile(context.Background(), e); err != nil {
		f.log.Error("the target cannot be served", "target", name, "error", err)
	}
}

// reconcile brings the gateway into line with an entry, whose lock the caller holds.
func (f *fleet) reconcile(ctx context.Context, e *entry) (err error) {
	want := e.spec
	if want == nil {
		f.server.RemoveTarget(e.name)
		return nil
	}
	if err := f.enterStandby(e); err != nil {
		return fmt.Errorf("target %s: %w", e.name, err)
	}
	if e.owner != nil {
		e.source = nil
		return f.server.SetTarget(ctx, gateway.Target{Name: e.name, Peer: e.owner})
	}
	if e.source == nil {
		s, err := f.newSource(e.name, want, []notif.Receiver{e.standby})
		if err != nil {
			return fmt.Errorf("target %s: %w", e.name, err)
		}
		e.source = s
	}
	return f.server.SetTarget(ctx, gateway.Target{Name: e.name, Source: e.source, Datastore: want.Datastore, Pins: want.Pins, Lock: want.lock, ServeSecrets: want.ServeSecrets})
}

func (f *fleet) enterStandby(e *entry) error {
	if f.cluster == nil || e.spec.Mode != config.Passive || e.standby != nil {
		return nil
	}
	e.standby = f.cluster.Standby(e.name, f.notOwned)
	for _, r := range f.receivers {
		remove, err := r.Handle(e.spec.from, e.standby)
		if err != nil {
			return err
		}
		e.removeHandlers = append(e.removeHandlers, remove)
	}
	return nil
}

func (e *entry) leaveStandby(next *spec) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if !e.spec.sameDevice(next) {
		for _, remove := range e.removeHandlers {
			remove()
		}
		e.standby, e.removeHandlers = nil, nil
	}
}
