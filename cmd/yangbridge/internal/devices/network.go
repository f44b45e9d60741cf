package devices

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"reflect"
	"sync"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/certs"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
)

// Network has what devices share on the way to them: jump hosts and certificates.
type Network struct {
	// Log may be nil.
	Log *slog.Logger

	mu           sync.Mutex
	jumpHosts    map[string]jumpHost
	certificates map[config.TLS]func() *tls.Config
}

type jumpHost struct {
	config *config.JumpHost
	*netconf.JumpHost
}

// Caller returns nil for a device that does not call home.
func (n *Network) Caller(name string, d config.Device) (*netconf.Caller, error) {
	if !d.CallHome {
		return nil, nil
	}
	c, err := n.login(d)
	if err != nil {
		return nil, err
	}
	return netconf.NewCaller(name, c)
}

// login returns the part of a configuration that says how to reach a device.
func (n *Network) login(d config.Device) (c netconf.Config, err error) {
	c = netconf.Config{
		Address: d.Address, Username: d.Username, Password: d.Password, KeyFile: d.KeyFile, KeyPassphrase: d.KeyPassphrase,
		AgentSocket: d.AgentSocket, KnownHosts: d.KnownHosts, HostKey: d.HostKey, LegacyAlgorithms: d.LegacyAlgorithms, Timeout: d.Timeout,
	}
	if d.UsesTLS() {
		c.TLS, err = n.tls(d.TLS)
		if err != nil {
			return c, fmt.Errorf("tls: %w", err)
		}
	}
	if d.Via != nil {
		c.Via, err = n.jumpHost(d.Via)
	}
	return c, err
}

// jumpHost keeps a host, and so its connections, for as long as its configuration stays the same.
func (n *Network) jumpHost(j *config.JumpHost) (*netconf.JumpHost, error) {
	c, err := n.login(j.Device)
	if err != nil {
		return nil, err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if known := n.jumpHosts[j.Name]; reflect.DeepEqual(known.config, j) {
		return known.JumpHost, nil
	}
	host, err := netconf.NewJumpHost(j.Name, c)
	if err != nil {
		return nil, fmt.Errorf("jump host %s: %w", j.Name, err)
	}
	if n.jumpHosts == nil {
		n.jumpHosts = map[string]jumpHost{}
	}
	n.jumpHosts[j.Name] = jumpHost{j, host}
	return host, nil
}

func (n *Network) tls(t config.DeviceTLS) (func() *tls.Config, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	current := n.certificates[t.TLS]
	if current == nil {
		var err error
		current, err = certs.ReloadingClient(certs.ClientOptions{CA: t.CA, Cert: t.Cert, Key: t.Key, Logger: n.Log})
		if err != nil {
			return nil, err
		}
		if n.certificates == nil {
			n.certificates = map[config.TLS]func() *tls.Config{}
		}
		n.certificates[t.TLS] = current
	}
	return func() *tls.Config {
		c := current()
		c.ServerName = t.ServerName
		return c
	}, nil
}
