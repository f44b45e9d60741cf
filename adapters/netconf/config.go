// Package netconf is the source for a device that is reached by NETCONF over
// SSH or TLS: by dynamic or configured YANG-Push subscriptions, or by polling.
package netconf

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	gonetconf "github.com/Juniper/go-netconf/netconf"

	"github.com/yangbridge/yangbridge/adapters/internal/payload"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Mode is how a Device gets its data.
type Mode string

// The modes. Only Configured writes to the device.
const (
	// Auto takes Dynamic where the device offers it for a path, and else Poll.
	Auto       Mode = "auto"
	Dynamic    Mode = "dynamic"
	Poll       Mode = "poll"
	Configured Mode = "configured"
)

const defaultTimeout = 30 * time.Second

// Config describes a Device. It needs Address with Username and a way to log in,
// Address with TLS, Caller, or Dial.
type Config struct {
	// Address is a host and port. The port is 830 by default, and 6513 with TLS.
	Address  string
	Username string
	// Password also answers keyboard-interactive prompts.
	Password               string
	KeyFile, KeyPassphrase string
	// AgentSocket is the path of an SSH agent's socket.
	AgentSocket string
	// KnownHosts is a file in OpenSSH's format; default ~/.ssh/known_hosts.
	KnownHosts string
	// HostKey is a fingerprint like SHA256:..., in place of KnownHosts. With TLS it
	// is that of the device's certificate, in place of its name.
	HostKey string
	// LegacyAlgorithms names SSH algorithms that are too weak to be on by default.
	LegacyAlgorithms []string
	// TLS, if set, replaces SSH by TLS (RFC 7589). It is called for each connection,
	// so that certificates can change. ServerName is the host of Address by default.
	TLS func() *tls.Config
	// Via, if set, carries the connections to Address.
	Via *JumpHost
	// Caller, if set, is the device, which is then never dialled. It serves one
	// running Device at a time.
	Caller *Caller
	// Dial, if set, replaces SSH. Its transport must return each message whole
	// and lose nothing between them. It is offered only NETCONF 1.0.
	Dial func(context.Context) (gonetconf.Transport, error)

	// Mode is Auto by default.
	Mode Mode
	// YANGDirs hold modules, beside or instead of get-schema.
	YANGDirs []string
	// Schemas is shared between devices. The default is a store for this one.
	Schemas *schema.Store
	// Timeout bounds the login, and the device's silence on an RPC; default 30 s.
	Timeout time.Duration
	// RecheckInterval is how often the YANG library is checked; default one minute.
	RecheckInterval time.Duration
	// VerifyEachSample makes all data wait for a check of the library that began
	// after the data arrived.
	VerifyEachSample bool
	// MaxInFlight bounds the RPCs that await replies; default 4.
	MaxInFlight int
	// MaxSessions bounds the NETCONF sessions that are open at once; default 4.
	MaxSessions int
	// PollInterval spaces the samples that stand in for on-change; default 5 s.
	PollInterval time.Duration
	// PollOnChange lists paths, like /ietf-interfaces:interfaces/interface/statistics,
	// for which the device accepts on-change and then reports nothing.
	PollOnChange []string

	// Quirks are any of "hello-without-declaration", "base-1.0" and "pause-after-hello".
	Quirks []string
	// Charset is the IANA or WHATWG name of the device's encoding, such as "gbk".
	// The default is what each message declares, and else UTF-8.
	Charset string
	// Trace, if set, gets one Write for each NETCONF message. The text is for people.
	Trace io.Writer

	// Push is for mode Configured.
	Push Push
}

// Push says where the device is to send configured subscriptions.
type Push struct {
	// Receiver gets UDP-notif. The caller closes it.
	Receiver notif.Receiver
	// Advertise is the Receiver's address as the device reaches it.
	Advertise netip.AddrPort
	// From is the address that the device's datagrams come from.
	From netip.Addr
	// Owner marks the subscriptions of this gateway, which removes all that it
	// finds with that mark. The default is Advertise.
	Owner string
	// These go into each subscription, where the device needs them.
	SourceInterface, SourceAddress, SourceVRF string
	// MayWrite, if set, is asked right before each change to the configuration.
	MayWrite func() error
}

func (c *Config) complete() error {
	c.Mode = cmp.Or(c.Mode, Auto)
	if !slices.Contains([]Mode{Auto, Dynamic, Poll, Configured}, c.Mode) {
		return fmt.Errorf("the mode %q is none of auto, dynamic, poll and configured", c.Mode)
	}
	if min(c.Timeout, c.RecheckInterval, c.PollInterval) < 0 || min(c.MaxInFlight, c.MaxSessions) < 0 {
		return errors.New("timeout, recheck-interval, poll-interval, max-in-flight and max-sessions cannot be negative")
	}
	c.Timeout = cmp.Or(c.Timeout, defaultTimeout)
	c.RecheckInterval = cmp.Or(c.RecheckInterval, time.Minute)
	c.PollInterval = cmp.Or(c.PollInterval, 5*time.Second)
	c.MaxInFlight = cmp.Or(c.MaxInFlight, 4)
	c.MaxSessions = cmp.Or(c.MaxSessions, 4)
	if c.Schemas == nil {
		c.Schemas = schema.NewStore("", nil)
	}
	if _, err := c.Schemas.Open(schema.Spec{Dirs: c.YANGDirs}); err != nil {
		return fmt.Errorf("yang-dirs: %w", err)
	}
	switch {
	case c.Dial != nil:
	case c.Caller != nil:
		c.Address = c.Caller.caller.Name
	case c.TLS != nil:
		c.Address = withPort(c.Address, tlsPort)
	default:
		c.Address = withPort(c.Address, sshPort)
	}
	return nil
}

func parsePaths(texts []string) (paths []source.Path, err error) {
	for _, text := range texts {
		path, err := payload.ParseTarget(text)
		if err != nil {
			return nil, fmt.Errorf("poll-on-change: %w", err)
		}
		paths = append(paths, path)
	}
	return paths, nil
}
