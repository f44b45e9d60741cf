package etcd

import (
	"context"
	"crypto/tls"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/yangbridge/yangbridge/internal/testca"
	"github.com/yangbridge/yangbridge/internal/testetcd"
)

func direct(t *testing.T, server *testetcd.Server, config *tls.Config) *clientv3.Client {
	client, err := clientv3.New(clientv3.Config{Endpoints: []string{server.Addr}, TLS: config, Logger: zap.NewNop()})
	check(t, err)
	t.Cleanup(func() { client.Close() })
	return client
}

func ownedBy(owners map[string]string, name string) string {
	for target, owner := range owners {
		if owner == name {
			return target
		}
	}
	return ""
}

func TestOnlyAShareMoves(t *testing.T) {
	f, server, list := newFleet(t), testetcd.New(t, nil), targets(300)
	a, b := f.join("a", server.Addr, list), f.join("b", server.Addr, list)
	owners := f.settle(map[string]int{"a": 150, "b": 150})
	f.expect(300, 0)
	check(t, a.MayWrite(ownedBy(owners, "a")))
	if a.MayWrite(ownedBy(owners, "b")) == nil || a.MayWrite("unknown") == nil {
		t.Error("a may write to a target that it does not own")
	}

	c := f.join("c", server.Addr, list)
	owners = f.settle(map[string]int{"a": 100, "b": 100, "c": 100})
	f.expect(100, 0)

	a.leave()
	if a.MayWrite(ownedBy(owners, "a")) == nil || a.Status().Joined {
		t.Error("a is still a member")
	}
	f.settle(map[string]int{"b": 150, "c": 150})
	f.expect(100, 0)

	// Only b knows the new targets, so it must take them all.
	b.SetTargets(targets(310))
	f.await("b to own the new targets", func() bool {
		return !slices.ContainsFunc(targets(310)[300:], func(t Target) bool { return b.MayWrite(t.Name) != nil })
	})
	f.await("c to notice", func() bool { return c.Status().Differing == 1 })
	c.SetTargets(targets(310))
	f.settle(map[string]int{"b": 155, "c": 155})
	f.expect(15, 0)

	b.SetTargets(nil)
	c.SetTargets(nil)
	client := direct(t, server, nil)
	f.await("the claims to go", func() bool {
		keys, err := client.Get(t.Context(), "/yangbridge/v1/default/", clientv3.WithPrefix())
		return err == nil && keys.Count == 2
	})
}

func TestPartition(t *testing.T) {
	f, server, list := newFleet(t), testetcd.New(t, nil), targets(6)
	link := newLink(t, server.Addr)
	a, b := f.join("a", link.addr, list), f.join("b", server.Addr, list)
	target := ownedBy(f.settle(map[string]int{"a": 3, "b": 3}), "a")
	f.expect(6, 0)

	link.cut()
	f.await("b to take over", func() bool { return b.MayWrite(target) == nil })
	if err := a.MayWrite(target); err == nil || !strings.Contains(err.Error(), "lease") {
		t.Errorf("both may write: %v", err)
	}
	f.settle(map[string]int{"b": 6})
	f.expect(3, 3) // a goes on serving

	link.mend()
	f.settle(map[string]int{"a": 0, "b": 6})
	f.settle(map[string]int{"a": 3, "b": 3})
	f.expect(3, 0)
}

func TestNothingMovesAfterAnOutage(t *testing.T) {
	for _, outage := range []string{"restart", "data lost", "leases expired"} {
		t.Run(outage, func(t *testing.T) {
			f, server, list := newFleet(t), testetcd.New(t, nil), targets(6)
			toA, toB := newLink(t, server.Addr), newLink(t, server.Addr)
			members := map[string]member{"a": f.join("a", toA.addr, list), "b": f.join("b", toB.addr, list)}
			before := f.settle(map[string]int{"a": 3, "b": 3})
			f.expect(6, 0)
			writable := func(want int) func() bool {
				return func() bool {
					n := 0
					for target, owner := range before {
						if members[owner].MayWrite(target) == nil {
							n++
						}
					}
					return n == want
				}
			}
			if outage == "leases expired" {
				toA.cut()
				toB.cut()
				client := direct(t, server, nil)
				f.await("the leases to expire", func() bool {
					keys, err := client.Get(t.Context(), "/", clientv3.WithPrefix())
					return err == nil && keys.Count == 0
				})
				toA.mend()
				f.await("a to return first", writable(3))
				toB.mend()
			} else {
				server.Stop()
				f.await("writing to stop", writable(0))
				if outage == "data lost" {
					server.Wipe()
				}
				server.Start()
			}
			f.await("writing to resume", writable(6))

			// New targets show that both take part again.
			for _, m := range members {
				f.await("the grace period to pass", func() bool { m.mu.Lock(); defer m.mu.Unlock(); return m.accepts() })
			}
			f.expect(0, 0)
			if after := f.settle(map[string]int{"a": 3, "b": 3}); !maps.Equal(before, after) {
				t.Errorf("before %v, after %v", before, after)
			}
			for _, m := range members {
				m.SetTargets(targets(8))
			}
			f.settle(map[string]int{"a": 4, "b": 4})
		})
	}
}

func TestPassiveTargetFollowsItsMessages(t *testing.T) {
	f, server, list := newFleet(t), testetcd.New(t, nil), []Target{{Name: "p", Passive: true}}
	a, b, c := f.join("a", server.Addr, list), f.join("b", server.Addr, list), f.join("c", server.Addr, list)
	f.settle(map[string]int{"a": 1, "b": 0, "c": 0})
	b.Heard("p")
	f.settle(map[string]int{"a": 0, "b": 1, "c": 0})
	f.expect(2, 0)

	until := time.Now().Add(sameMoment + 2*tick)
	f.await("a bid to be refused", func() bool {
		b.Heard("p")
		c.Heard("p")
		return time.Now().After(until)
	})
	f.expect(0, 0)
	b.leave()
	f.settle(map[string]int{"a": 0, "c": 1})
	f.expect(1, 0)

	f.await("the device's new receiver to own it", func() bool {
		a.Heard("p")
		return a.MayWrite("p") == nil
	})
	f.settle(map[string]int{"a": 1, "c": 0})
	f.expect(1, 0)
}

func TestANameIsHeldByOne(t *testing.T) {
	f, server, list := newFleet(t), testetcd.New(t, nil), targets(1)
	first := f.join("a", server.Addr, list)
	f.settle(map[string]int{"a": 1})
	second := f.join("a", server.Addr, list)
	elsewhere := f.join("a", server.Addr, list, func(c *Config) { c.Cluster = "other" })
	f.await("the warning", func() bool { return f.log.Count("has this one's name") > 0 })
	f.await("the other cluster", func() bool { return elsewhere.MayWrite(list[0].Name) == nil })
	if second.Status().Joined || second.MayWrite(list[0].Name) == nil {
		t.Error("two instances have one name")
	}
	first.leave()
	f.await("the second to take over", func() bool { return second.MayWrite(list[0].Name) == nil })
}

func TestTLSAndCredentials(t *testing.T) {
	f, ca := newFleet(t), testca.New(t)
	server, config := testetcd.New(t, ca), ca.Client(ca.Issue(t, "nobody"))
	root, ctx, prefix := direct(t, server, ca.Client(ca.Issue(t, "root"))), t.Context(), "/yangbridge/v1/default/"
	must := func(_ any, err error) { t.Helper(); check(t, err) }
	enableAuth := func() {
		for _, name := range []string{"root", "gateway"} {
			must(root.UserAdd(ctx, name, "s3cret"))
			must(root.RoleAdd(ctx, name))
			must(root.UserGrantRole(ctx, name, name))
		}
		must(root.RoleGrantPermission(ctx, "gateway", prefix, clientv3.GetPrefixRangeEnd(prefix), clientv3.PermissionType(clientv3.PermReadWrite)))
		must(root.AuthEnable(ctx))
	}
	enableAuth()
	credentials := func(config *tls.Config, password string) func(*Config) {
		return func(c *Config) { c.TLS, c.Username, c.Password = config, "gateway", password }
	}

	a := f.join("a", server.Addr, targets(2), credentials(config, "s3cret"))
	wrong := f.join("wrong", server.Addr, targets(2), credentials(config, "s3cret2"))
	untrusting := f.join("untrusting", server.Addr, targets(2), func(c *Config) { c.TLS = testca.New(t).Client() })
	f.settle(map[string]int{"a": 2})
	f.await("the causes in the log", func() bool { return f.log.Count("authentication failed") > 0 && f.log.Count("unknown authority") > 0 })
	if wrong.Status().Joined || untrusting.Status().Joined || f.log.Count("s3cret") > 0 {
		t.Errorf("log: %s", &f.log)
	}

	// A restart makes etcd forget its tokens, except those that it replays from
	// its log. After a write and a defragmentation it has none to replay.
	must(root.Put(ctx, "/other", ""))
	must(root.Defragment(ctx, server.Addr))
	server.Stop()
	server.Start()
	f.join("b", server.Addr, targets(2), credentials(config, "s3cret"))
	f.settle(map[string]int{"a": 1, "b": 1})
	if got := a.Status().Instances; len(got) != 2 {
		t.Errorf("instances: %v", got)
	}

	// An etcd that comes back empty knows neither the tokens nor the leases.
	server.Stop()
	server.Wipe()
	server.Start()
	enableAuth()
	f.await("both to claim their targets again", func() bool {
		owners, err := root.Get(ctx, prefix+"owners/", clientv3.WithPrefix())
		return err == nil && owners.Count == 2
	})

	// A token from after a backup names a log entry that etcd has not reached.
	user := login{username: "gateway", password: "s3cret"}
	user.token.Store(new("later.1000000"))
	client, err := clientv3.New(clientv3.Config{Endpoints: []string{server.Addr}, TLS: config, Logger: zap.NewNop(), DialOptions: user.dialOptions()})
	check(t, err)
	defer client.Close()
	read := func(limit time.Duration) error {
		ctx, cancel := context.WithTimeout(ctx, limit)
		defer cancel()
		_, err := client.Get(ctx, prefix)
		return err
	}
	if read(time.Second) == nil {
		t.Error("etcd did not wait for the token's log entry")
	}
	check(t, read(30*time.Second))
}

func TestBadConfig(t *testing.T) {
	for want, adjust := range map[string]func(*Config){
		"addresses of etcd": func(c *Config) { c.Endpoints = nil },
		"needs a name":      func(c *Config) { c.Self.Name = "" },
		"slash":             func(c *Config) { c.Cluster = "a/b" },
		"at least 2s":       func(c *Config) { c.Lease = time.Second },
		"whole seconds":     func(c *Config) { c.Lease = 2500 * time.Millisecond },
		"and a password":    func(c *Config) { c.Username = "u" },
		"is plaintext":      func(c *Config) { c.TLS = &tls.Config{} },
	} {
		cfg := Config{Endpoints: []string{"http://etcd.invalid"}, Self: Instance{Name: "a"}}
		adjust(&cfg)
		if _, err := New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
