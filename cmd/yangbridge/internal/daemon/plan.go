package daemon

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/devices"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/inventory"
	"github.com/yangbridge/yangbridge/gateway/compat"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// settings are what is read at the start and at a reload. Between those, only the
// inventories' lists change.
type settings struct {
	config      *config.Config
	inventories *inventory.Set
	lock        *compat.Lock
	mappings    *compat.Mappings
	stamps      stamps
}

// spec is what the configuration asks of one target. It is never changed.
type spec struct {
	config.Target
	*settings
	// listed says that it comes from an inventory.
	listed bool
	from   netip.Addr
	// files differs when those in yang-dirs do, since a source reads them only as it connects.
	files string
}

func (want *spec) sameDevice(other *spec) bool {
	return want != nil && other != nil && want.from == other.from && want.files == other.files && reflect.DeepEqual(want.Device, other.Device)
}

// plan is a set of targets that has been checked.
type plan struct {
	*settings
	specs map[string]*spec
	// sources and callers are for the devices that are new or have changed.
	sources map[string]source.Source
	callers map[string]*netconf.Caller
	skipped []inventory.Skipped
	// senders and hostKeys have the targets by what tells them apart.
	senders  map[netip.Addr]string
	hostKeys map[string]string
}

func (f *fleet) readSettings(cfg *config.Config, inventories *inventory.Set) (s *settings, err error) {
	s = &settings{config: cfg, inventories: inventories, stamps: stamps{}}
	if cfg.Lock != "" {
		s.lock, err = compat.ReadLock(cfg.Lock)
		if err != nil {
			return nil, err
		}
	}
	if len(cfg.Mappings) > 0 {
		s.mappings, err = compat.ReadMappings(cfg.Mappings...)
		if err != nil {
			return nil, err
		}
	}
	for _, i := range cfg.Inventories {
		if err := f.tryTemplate(cfg, i.Template); err != nil {
			return nil, fmt.Errorf("template %s: %w", i.Template, err)
		}
	}
	return s, nil
}

// tryTemplate finds a fault now that would else fail each device of an inventory. Nothing is dialled.
func (f *fleet) tryTemplate(cfg *config.Config, name string) error {
	if name == "" {
		return nil
	}
	example := netip.MustParseAddr("192.0.2.1")
	t, err := cfg.FromTemplate(name, example.String())
	if err == nil {
		_, _, err = f.trySource(name, &spec{Target: t, from: example})
	}
	return err
}

// prepare changes nothing that runs. A fault in a target of the configuration is an
// error, and one in a target of an inventory leaves only that target as it was.
func (f *fleet) prepare(ctx context.Context, s *settings) (*plan, error) {
	p := &plan{
		settings: s, specs: map[string]*spec{}, sources: map[string]source.Source{}, callers: map[string]*netconf.Caller{},
		senders: map[netip.Addr]string{}, hostKeys: map[string]string{},
	}
	for _, name := range slices.Sorted(maps.Keys(s.config.Targets)) {
		if err := f.add(ctx, p, name, s.config.Targets[name], false); err != nil {
			return nil, fmt.Errorf("target %s: %w", name, err)
		}
	}
	var listed map[string]config.Target
	listed, p.skipped = s.inventories.Targets()
	// Those that run go first, so that a newcomer with the same sender displaces none.
	names := slices.Sorted(maps.Keys(listed))
	for _, running := range []bool{true, false} {
		for _, name := range names {
			if (f.specOf(name) != nil) != running {
				continue
			}
			if err := f.add(ctx, p, name, listed[name], true); err != nil {
				p.skipped = append(p.skipped, inventory.Skipped{Name: name, Err: err})
			}
		}
	}
	for _, skipped := range p.skipped {
		if old := f.specOf(skipped.Name); old != nil && old.listed && p.specs[skipped.Name] == nil {
			_ = f.add(ctx, p, skipped.Name, old.Target, true) // It is reported already, and goes if this fails too.
		}
	}
	return p, nil
}

func (f *fleet) add(ctx context.Context, p *plan, name string, t config.Target, listed bool) (err error) {
	old := f.specOf(name)
	want := old
	if old == nil || old.settings != p.settings || !reflect.DeepEqual(old.Target, t) {
		want = &spec{Target: t, settings: p.settings, listed: listed, files: p.stamps.of(t.YANGDirs)}
		want.from, err = devices.Sender(ctx, want.Device)
		if err != nil {
			return err
		}
		if p.lock != nil && p.lock.Paths(name) == nil {
			f.log.Warn("the lock file does not have this target", "target", name)
		}
	}
	hostKey := ""
	if want.CallHome {
		hostKey = strings.TrimRight(want.HostKey, "=")
	}
	switch {
	case want.from.IsValid() && p.senders[want.from] != "":
		return fmt.Errorf("its notifications come from %s, like those of %s: give each its own source", want.from, p.senders[want.from])
	case hostKey != "" && p.hostKeys[hostKey] != "":
		return fmt.Errorf("it has the host-key of %s, and nothing else tells callers apart: give each device a key of its own", p.hostKeys[hostKey])
	case want != old && !old.sameDevice(want):
		p.sources[name], p.callers[name], err = f.trySource(name, want)
		if err != nil {
			return err
		}
	}
	p.specs[name], p.senders[want.from], p.hostKeys[hostKey] = want, name, name
	return nil
}

// trySource returns no source in a cluster, which has yet to place the target.
func (f *fleet) trySource(name string, want *spec) (source.Source, *netconf.Caller, error) {
	caller, err := f.network.Caller(name, want.Device)
	if err != nil {
		return nil, nil, err
	}
	if f.cluster == nil {
		s, err := f.newSource(name, want, caller, f.receivers)
		return s, caller, err
	}
	_, err = f.newSource(name, want, caller, []notif.Receiver{f.cluster.Standby(name, f.notOwned)})
	return nil, caller, err
}

func (f *fleet) newSource(name string, want *spec, caller *netconf.Caller, receivers []notif.Receiver) (source.Source, error) {
	push := netconf.Push{Receiver: f.udp, Advertise: f.advertise, From: want.from}
	if want.Mode == config.Configured && f.advertise.Addr().IsUnspecified() {
		return nil, errors.New("configured mode needs udp-notif.advertise: the address at which devices reach the gateway")
	}
	if f.cluster != nil {
		push.Owner, push.MayWrite = f.cluster.Mark(), func() error { return f.cluster.MayWrite(name) }
	}
	return devices.New(want.Device, devices.Surroundings{Schemas: f.schemas, Network: f.network, Caller: caller, Receivers: receivers, Push: push})
}
