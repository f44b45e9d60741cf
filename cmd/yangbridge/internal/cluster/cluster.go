// Package cluster makes several gateways act as one. etcd says which instance
// owns a target, and the others relay their clients to it.
package cluster

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"google.golang.org/grpc"

	"github.com/yangbridge/yangbridge/adapters/etcd"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/certs"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
)

// Cluster is one instance's part in it.
type Cluster struct {
	name        string
	self        etcd.Instance
	certificate tls.Certificate
	member      *etcd.Member
	log         *slog.Logger
	nobody      *route
	owned       *prometheus.GaugeVec

	mu     sync.Mutex
	routes map[etcd.Instance]*route
	owners map[string]etcd.Instance
}

// New checks the configuration. listening is the address of the gNMI listener.
func New(cfg config.Cluster, listening string, log *slog.Logger, r prometheus.Registerer) (c *Cluster, err error) {
	c = &Cluster{name: cmp.Or(cfg.Name, "default"), log: log, nobody: &route{}, routes: map[etcd.Instance]*route{}, owners: map[string]etcd.Instance{}}
	c.self.Address = cmp.Or(cfg.Advertise, listening)
	c.self.Name = cmp.Or(cfg.Instance, c.self.Address)
	host, _, _ := net.SplitHostPort(c.self.Address)
	if addr, _ := netip.ParseAddr(host); host == "" || addr.IsUnspecified() {
		return nil, fmt.Errorf("cluster: the other instances cannot reach %s: set advertise", c.self.Address)
	}
	c.certificate, c.self.Key, err = newIdentity()
	if err != nil {
		return nil, err
	}
	joining := etcd.Config{Endpoints: cfg.Etcd, Username: cfg.Username, Password: cfg.Password, Cluster: c.name, Self: c.self, Lease: cfg.Lease, Logger: log}
	if cfg.TLS != nil {
		joining.TLS, err = certs.Client(certs.ClientOptions{CA: cfg.TLS.CA, Cert: cfg.TLS.Cert, Key: cfg.TLS.Key, Logger: log})
	}
	if err == nil {
		c.member, err = etcd.New(joining)
	}
	if err != nil {
		return nil, fmt.Errorf("cluster: %w", err)
	}
	c.register(promauto.With(r))
	return c, nil
}

func (c *Cluster) register(f promauto.Factory) {
	opts := func(name, help string) prometheus.GaugeOpts {
		return prometheus.GaugeOpts{Namespace: "yangbridge", Subsystem: "cluster", Name: name, Help: help}
	}
	c.owned = f.NewGaugeVec(opts("target_owned", "Whether this instance owns the target."), []string{"target"})
	f.NewGaugeFunc(opts("instances", "Instances that are registered in etcd."), func() float64 { return float64(len(c.Status().Instances)) })
	f.NewGaugeFunc(opts("differing_instances", "Instances whose targets are not this one's."), func() float64 { return float64(c.Status().Differing) })
	f.NewGaugeFunc(opts("lease_valid", "Whether this instance's etcd lease is known to be valid."), func() float64 { return number(c.Status().Leased) })
}

func number(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// Mark is what all instances write into the subscriptions that they configure.
func (c *Cluster) Mark() string { return "cluster " + c.name }

// Self returns this instance's name.
func (c *Cluster) Self() string { return c.self.Name }

// Status does not ask etcd.
func (c *Cluster) Status() etcd.Status { return c.member.Status() }

// SetTargets replaces the targets to share.
func (c *Cluster) SetTargets(targets []etcd.Target) { c.member.SetTargets(targets) }

// MayWrite returns nil only while no other instance can own the target.
func (c *Cluster) MayWrite(target string) error { return c.member.MayWrite(target) }

// Heard says that a target which chooses its instance has chosen this one.
func (c *Cluster) Heard(target string) { c.member.Heard(target) }

// Challenged reports whether this instance is about to lose a target, unless it hears it.
func (c *Cluster) Challenged(target string) bool { return c.member.Challenged(target) }

// Nobody is the way to a target that has no owner.
func (c *Cluster) Nobody() grpc.ClientConnInterface { return c.nobody }

// Owner returns the name of a target's owner, or "".
func (c *Cluster) Owner(target string) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.owners[target].Name
}

func (c *Cluster) registered(key string) bool {
	return slices.ContainsFunc(c.Status().Instances, func(i etcd.Instance) bool { return i.Key == key })
}

// Run takes part until ctx ends, and then hands over its targets. It calls place
// with the way to a target's new owner, which is nil for this instance. When
// place returns, the old way or source must be out of use.
func (c *Cluster) Run(ctx context.Context, place func(target string, owner grpc.ClientConnInterface)) {
	c.member.Run(ctx, func(target string, owner etcd.Instance) {
		old := c.setOwner(target, owner)
		if owner == c.self {
			place(target, nil)
		} else {
			place(target, c.acquire(owner))
		}
		c.release(old)
	})
}

func (c *Cluster) setOwner(target string, owner etcd.Instance) (old etcd.Instance) {
	c.mu.Lock()
	defer c.mu.Unlock()
	old = c.owners[target]
	if owner == (etcd.Instance{}) {
		delete(c.owners, target)
		c.owned.DeleteLabelValues(target)
	} else {
		c.owners[target] = owner
		c.owned.WithLabelValues(target).Set(number(owner == c.self))
	}
	if owner == c.self || old == c.self {
		c.log.Info("ownership changed", "target", target, "owned", owner == c.self)
	}
	return old
}

func (c *Cluster) acquire(owner etcd.Instance) *route {
	c.mu.Lock()
	defer c.mu.Unlock()
	if owner == (etcd.Instance{}) {
		return c.nobody
	}
	if c.routes[owner] == nil {
		r, err := c.dial(owner)
		if err != nil {
			c.log.Warn("an instance has an unusable address", "instance", owner.Name, "error", err)
			return c.nobody
		}
		c.routes[owner] = r
	}
	c.routes[owner].users++
	return c.routes[owner]
}

func (c *Cluster) release(owner etcd.Instance) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if r := c.routes[owner]; r != nil {
		r.users--
		if r.users == 0 {
			delete(c.routes, owner)
			r.conn.Close()
		}
	}
}

// Close ends the connections to other instances, after Run has returned.
func (c *Cluster) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range c.routes {
		r.conn.Close()
	}
}
