package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"

	"google.golang.org/grpc"

	"github.com/yangbridge/yangbridge/adapters/etcd"
	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/cluster"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/devices"
	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// fleet keeps the gateway's targets as the configuration and the cluster want them.
type fleet struct {
	log      *slog.Logger
	server   *gateway.Server
	cluster  *cluster.Cluster
	schemas  *schema.Store
	network  *devices.Network
	callHome *netconf.CallHome

	receivers []notif.Receiver
	udp       notif.Receiver
	advertise netip.AddrPort
	notOwned  func(n int)

	mu sync.Mutex
	// In a cluster, entries keeps those that were removed, since it may still place them.
	entries map[string]*entry
	// specs are those of the last plan.
	specs   map[string]*spec
	callers map[string]expected
}

type entry struct {
	name string

	mu sync.Mutex
	// spec is nil for a target that has been removed.
	spec *spec
	// owner is nil while the target is this instance's, and source is nil while it is not.
	owner          grpc.ClientConnInterface
	source         source.Source
	caller         *netconf.Caller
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

// specOf returns nil for a name that is no target.
func (f *fleet) specOf(name string) *spec {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.specs[name]
}

func (f *fleet) size() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return len(f.specs)
}

func (f *fleet) mode(name string) string {
	if want := f.specOf(name); want != nil {
		return want.Mode
	}
	return ""
}

// apply changes the targets side by side, since each may wait for its device.
// It does not touch one whose spec is the same.
func (f *fleet) apply(ctx context.Context, p *plan) error {
	f.mu.Lock()
	before := f.specs
	f.specs = p.specs
	f.mu.Unlock()
	var changed []*entry
	for name := range before {
		if p.specs[name] == nil {
			changed = append(changed, f.entry(name))
		}
	}
	var shared []etcd.Target
	for name, want := range p.specs {
		shared = append(shared, etcd.Target{Name: name, Passive: want.Mode == config.Passive || want.CallHome})
		if want != before[name] {
			changed = append(changed, f.entry(name))
		}
	}
	// An address or a key may pass from one target to another.
	for _, e := range changed {
		if !before[e.name].sameDevice(p.specs[e.name]) {
			e.leaveStandby()
			f.setCaller(e.name, p.callers[e.name])
		}
	}
	errs := make([]error, len(changed))
	var changes sync.WaitGroup
	for i, e := range changed {
		changes.Go(func() { errs[i] = f.change(ctx, e, p) })
	}
	changes.Wait()
	if f.cluster != nil {
		f.cluster.SetTargets(shared)
	}
	return errors.Join(errs...)
}

func (f *fleet) change(ctx context.Context, e *entry, p *plan) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	want := p.specs[e.name]
	if !e.spec.sameDevice(want) {
		e.source, e.caller = p.sources[e.name], p.callers[e.name]
	}
	e.spec = want
	if want == nil && f.cluster == nil {
		f.mu.Lock()
		delete(f.entries, e.name)
		f.mu.Unlock()
	}
	return f.reconcile(ctx, e)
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
		s, err := f.newSource(e.name, want, e.caller, []notif.Receiver{e.standby})
		if err != nil {
			return fmt.Errorf("target %s: %w", e.name, err)
		}
		e.source = s
	}
	return f.server.SetTarget(ctx, gateway.Target{
		Name: e.name, Source: e.source, Datastore: want.Datastore, Pins: want.Pins, Lock: want.lock, Mappings: want.mappings, ServeSecrets: want.ServeSecrets,
	})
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

func (e *entry) leaveStandby() {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, remove := range e.removeHandlers {
		remove()
	}
	e.standby, e.removeHandlers = nil, nil
}
