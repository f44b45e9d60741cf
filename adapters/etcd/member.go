// Package etcd shares targets among gateways. Each target is owned by one
// instance under an etcd lease. An instance that loses touch with etcd keeps
// its targets until it sees that another has them, but may not write to them.
package etcd

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/internal/wake"
)

const (
	defaultLease = 5 * time.Second
	// minLease is the least that etcd grants with its default election timeout.
	minLease = 2 * time.Second
)

// Config describes one instance's place in a cluster.
type Config struct {
	// Endpoints are etcd's client addresses.
	Endpoints []string
	// TLS is for the connection to etcd; nil means plaintext.
	TLS                *tls.Config
	Username, Password string
	// Cluster keeps apart the clusters that share an etcd; default "default".
	Cluster string
	Self    Instance
	// Lease is how long a dead instance keeps its targets, in whole seconds; default 5.
	Lease  time.Duration
	Logger *slog.Logger
}

// Instance is what a gateway tells the others about itself.
type Instance struct {
	// Name must be unique. An instance waits until no other has its name.
	Name    string
	Address string
	// Key lets the others recognize the instance. It is public.
	Key string
}

// Target is a device to be shared. All instances should have the same ones.
type Target struct {
	Name string
	// Passive says that the device chooses whom it sends to; see Member.Heard.
	Passive bool
}

// Status is an instance's last knowledge of the cluster.
type Status struct {
	// Joined is true once the instance has been registered, and until it leaves.
	Joined bool
	// Leased is true while the lease is known to be valid.
	Leased bool
	// Instances are sorted by name, and include this one.
	Instances []Instance
	// Differing counts the instances whose targets are not the same as this one's.
	Differing int
}

// Member is one instance of a cluster. Its methods are safe for concurrent use.
type Member struct {
	cfg  Config
	keys layout
	log  *slog.Logger
	// changed has Run decide anew.
	changed wake.Signal

	mu      sync.Mutex
	lease   lease
	mirror  *mirror
	slots   map[string]*slot
	names   []string // of the targets, sorted
	digest  string
	joined  time.Time
	leaving bool
	// reload ends the watch, so that the mirror is read afresh.
	reload context.CancelFunc
	warned map[string]time.Time
	// cause is how the last call to etcd failed, or nil.
	cause error
}

// New checks the configuration. Nothing is dialled before Run.
func New(cfg Config) (*Member, error) {
	cfg.Cluster, cfg.Lease = cmp.Or(cfg.Cluster, "default"), cmp.Or(cfg.Lease, defaultLease)
	switch {
	case len(cfg.Endpoints) == 0 || slices.Contains(cfg.Endpoints, ""):
		return nil, errors.New("a cluster needs the addresses of etcd")
	case cfg.Self.Name == "":
		return nil, errors.New("an instance needs a name")
	case strings.Contains(cfg.Cluster, "/"):
		return nil, fmt.Errorf("the cluster name %q has a slash", cfg.Cluster)
	case cfg.Lease < minLease || cfg.Lease%time.Second != 0:
		return nil, fmt.Errorf("the lease is %v; it must be whole seconds, and at least %v", cfg.Lease, minLease)
	case (cfg.Username == "") != (cfg.Password == ""):
		return nil, errors.New("etcd needs both a username and a password, or neither")
	}
	for _, endpoint := range cfg.Endpoints {
		// The client would quietly drop TLS, and send the password in the clear.
		if cfg.TLS != nil && strings.HasPrefix(endpoint, "http://") {
			return nil, fmt.Errorf("the etcd address %s is plaintext, but TLS is configured; use https:// or no scheme", endpoint)
		}
	}
	m := &Member{
		cfg: cfg, keys: newLayout(cfg.Cluster), log: cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)),
		mirror: newMirror(), slots: map[string]*slot{}, reload: func() {}, warned: map[string]time.Time{},
	}
	m.SetTargets(nil)
	return m, nil
}

// SetTargets replaces the targets. One that is left out is assigned to nobody.
func (m *Member) SetTargets(targets []Target) {
	passive := make(map[string]bool, len(targets))
	for _, t := range targets {
		passive[t.Name] = t.Passive
	}
	names := slices.Sorted(maps.Keys(passive))
	digest := digestOf(names, passive)

	m.mu.Lock()
	defer m.mu.Unlock()
	for _, name := range names {
		if m.slots[name] == nil {
			m.slots[name] = &slot{}
		}
	}
	for name, s := range m.slots {
		s.passive, s.listed = passive[name]
	}
	m.names, m.digest = names, digest
	m.changed.Raise()
}

// MayWrite returns nil only while no other instance can own the target. Call it
// right before each change to a device's configuration.
func (m *Member) MayWrite(target string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.lease.valid() {
		return fmt.Errorf("instance %s has no valid etcd lease, so it does not configure %s", m.cfg.Self.Name, target)
	}
	if c, s := m.mirror.claims[target], m.slots[target]; c.lease != m.lease.id || s == nil || s.released == c.revision {
		return fmt.Errorf("instance %s does not own %s, so it does not configure it", m.cfg.Self.Name, target)
	}
	return nil
}

// Status does not ask etcd.
func (m *Member) Status() Status {
	m.mu.Lock()
	defer m.mu.Unlock()
	s := Status{Joined: !m.joined.IsZero() && !m.leaving, Leased: m.lease.valid()}
	for _, name := range slices.Sorted(maps.Keys(m.mirror.instances)) {
		r := m.mirror.instances[name]
		s.Instances = append(s.Instances, r.instance(name))
		if name != m.cfg.Self.Name && r.Targets != m.digest {
			s.Differing++
		}
	}
	return s
}

// warn logs a lasting trouble twice a minute. The caller holds m.mu.
func (m *Member) warn(message string, attrs ...any) {
	if time.Since(m.warned[message]) >= 30*time.Second {
		m.warned[message] = time.Now()
		m.log.Warn(message, attrs...)
	}
}
