// Package config reads the gateway's configuration file.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/auth"
	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/internal/textfile"
)

// version is the newest format. Every earlier one must stay readable.
const version = 1

// DefaultListen is on loopback, so that nothing is exposed by accident.
const DefaultListen = "127.0.0.1:57400"

// Config is a whole file. Its paths are absolute, and its variables filled in.
type Config struct {
	Process
	// Users is nil only without the key. With every user commented out, nobody gets in.
	Users map[string]auth.User
	// Lock is the path of a lock file, or empty.
	Lock string
	// Mappings are the paths of mappings files.
	Mappings []string
	Targets  map[string]Target
	// Templates have not been completed. FromTemplate makes a target of one.
	Templates   map[string]Target
	Inventories []Inventory
}

// Process holds what only a restart can change.
type Process struct {
	Listen               string
	Insecure             bool
	TLS                  TLS
	AllowUnauthenticated bool
	HTTP                 string
	CacheDir             string
	VerifyTimeout        time.Duration
	Limits               gateway.Limits
	UDPNotif             UDPNotif
	HTTPSNotif           HTTPSNotif
	CallHome             CallHome
	// Cluster is nil for a gateway on its own.
	Cluster *Cluster
}

// TLS names PEM files. CA verifies the other side.
type TLS struct{ Cert, Key, CA string }

// CallHome has the addresses at which devices call.
type CallHome struct{ SSH, TLS string }

// UDPNotif is the receiver of UDP-notif.
type UDPNotif struct{ Listen, Advertise string }

// HTTPSNotif is the receiver of HTTPS-notif.
type HTTPSNotif struct {
	Listen string
	TLS    TLS
}

// Cluster is an instance's place among others.
type Cluster struct {
	Etcd                      []string
	Advertise, Name, Instance string
	Lease                     time.Duration
	// TLS is nil for plaintext.
	TLS                *TLS
	Username, Password string
}

// Load reads a file. Relative paths in it start at its directory.
func Load(path string) (*Config, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("configuration: %w", err)
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	c, err := parse(data, dir)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

func parse(data []byte, dir string) (*Config, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	root, err := parseYAML(text)
	if err != nil {
		return nil, err
	}
	c, r := &Config{Targets: map[string]Target{}}, newReader(dir, root)
	// A newer format would fail on its keys, which says less.
	for _, pair := range root.pairs {
		var n int
		if pair.key.text == "version" && r.number(&n)(pair.value) == nil && n > version {
			return nil, pair.value.errorf("the format is version %d, and this release reads up to %d: upgrade yangbridge", n, version)
		}
	}
	if root.has("users") {
		c.Users = map[string]auth.User{}
	}
	if err := r.top(c)(root); err != nil {
		return nil, err
	}
	return c, c.Complete()
}

func (r reader) top(c *Config) setter {
	return section(fields{
		"version":  r.number(new(int)),
		"listen":   r.address(&c.Listen),
		"insecure": r.flag(&c.Insecure),
		"tls":      r.tls(&c.TLS, "client-ca"),
		"users": entries(func(name string, n *node) (err error) {
			c.Users[name], err = r.user(n)
			return err
		}),
		"allow-unauthenticated-remote-clients": r.flag(&c.AllowUnauthenticated),

		"http":           r.address(&c.HTTP),
		"cache-dir":      r.path(&c.CacheDir),
		"lock":           r.path(&c.Lock),
		"mappings":       list(&c.Mappings, r.path),
		"verify-timeout": r.duration(&c.VerifyTimeout),
		"limits": section(fields{
			"paths-per-request":        r.number(&c.Limits.PathsPerRequest),
			"subscriptions-per-client": r.number(&c.Limits.SubscriptionsPerClient),
			"subscriptions-per-target": r.number(&c.Limits.SubscriptionsPerTarget),
			"state-bytes":              r.number(&c.Limits.StateBytes),
			"backlog-bytes":            r.number(&c.Limits.BacklogBytes),
			"response-bytes":           r.number(&c.Limits.ResponseBytes),
			"stall-timeout":            r.duration(&c.Limits.StallTimeout),
		}),
		"udp-notif":   required("listen", fields{"listen": r.address(&c.UDPNotif.Listen), "advertise": r.address(&c.UDPNotif.Advertise)}),
		"https-notif": required("listen", fields{"listen": r.address(&c.HTTPSNotif.Listen), "tls": r.tls(&c.HTTPSNotif.TLS, "client-ca")}),
		"cluster": func(n *node) error {
			c.Cluster = new(Cluster)
			return r.cluster(c.Cluster)(n)
		},
		"call-home":  section(fields{"ssh": r.address(&c.CallHome.SSH), "tls": r.address(&c.CallHome.TLS)}),
		"jump-hosts": r.checkJumpHosts,
		"templates":  r.templates(&c.Templates),
		"inventory":  r.inventories(&c.Inventories),
		"targets": entries(func(name string, n *node) (err error) {
			c.Targets[name], err = r.target(n)
			return err
		}),
	})
}

// user reads every target only without the key targets, not with its last name commented out.
func (r reader) user(n *node) (u auth.User, err error) {
	if n.has("targets") {
		u.Targets = []string{}
	}
	err = section(fields{"password-hash": r.text(&u.PasswordHash), "targets": list(&u.Targets, r.text)})(n)
	return u, err
}

func (r reader) tls(t *TLS, ca string) setter {
	return section(fields{"cert": r.path(&t.Cert), "key": r.path(&t.Key), ca: r.path(&t.CA)})
}

func (r reader) cluster(c *Cluster) setter {
	return required("etcd", fields{
		"etcd": list(&c.Etcd, r.text), "advertise": r.address(&c.Advertise), "name": r.text(&c.Name), "instance": r.text(&c.Instance),
		"lease": r.duration(&c.Lease), "username": r.text(&c.Username), "password": r.text(&c.Password), "password-file": r.secretFile(&c.Password),
		"tls": func(n *node) error {
			c.TLS = new(TLS)
			return r.tls(c.TLS, "ca")(n)
		},
	})
}

// Complete fills in the defaults, and checks what spans several keys.
func (c *Config) Complete() error {
	c.Listen = cmp.Or(c.Listen, DefaultListen)
	if c.Insecure && c.TLS != (TLS{}) {
		return errors.New("insecure and tls rule each other out")
	}
	if c.CacheDir == "" {
		dir, err := os.UserCacheDir()
		if err != nil {
			return fmt.Errorf("set cache-dir, since there is no default: %w", err)
		}
		c.CacheDir = filepath.Join(dir, "yangbridge")
	}
	for name, t := range c.Targets {
		if err := t.complete(c); err != nil {
			return fmt.Errorf("target %s: %w", name, err)
		}
		c.Targets[name] = t
	}
	return nil
}
