// Package devices turns a target's configuration into a source.
package devices

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/adapters/passive"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Surroundings are what a source needs beside its own configuration.
type Surroundings struct {
	Schemas *schema.Store
	// Network is for a device with a jump host or TLS.
	Network *Network
	// Caller is for a device that calls home.
	Caller *netconf.Caller
	// Receivers are for passive mode.
	Receivers []notif.Receiver
	// Push is for configured mode. Its From is for passive mode too.
	Push netconf.Push
	// Trace, if set, takes the place of the device's trace-file.
	Trace io.Writer
}

// New returns the source for a device.
func New(d config.Device, s Surroundings) (source.Source, error) {
	if d.Mode != config.Passive {
		return newNETCONF(d, s)
	}
	cfg := passive.Config{From: s.Push.From, Receivers: s.Receivers, YANGDirs: d.YANGDirs, Schemas: s.Schemas, RecheckInterval: d.RecheckInterval}
	cfg.VerifyEachSample, cfg.Charset = d.Verify == config.EachSample, d.Charset
	if d.HasNETCONF() {
		var err error
		cfg.Library, err = reader(d, s)
		if err != nil {
			return nil, err
		}
	}
	return passive.New(cfg)
}

// reader returns a source that never writes to the device, and needs no receiver.
func reader(d config.Device, s Surroundings) (*netconf.Device, error) {
	if d.Mode == config.Passive || d.Mode == config.Configured {
		d.Mode = string(netconf.Auto)
	}
	return newNETCONF(d, Surroundings{Schemas: s.Schemas, Network: s.Network, Caller: s.Caller, Trace: s.Trace})
}

func newNETCONF(d config.Device, s Surroundings) (*netconf.Device, error) {
	if s.Trace == nil && d.TraceFile != "" {
		var err error
		s.Trace, err = newTraceFile(d.TraceFile, maxTraceFile)
		if err != nil {
			return nil, fmt.Errorf("trace-file: %w", err)
		}
	}
	s.Push.SourceInterface, s.Push.SourceAddress, s.Push.SourceVRF = d.SourceInterface, d.SourceAddress, d.SourceVRF
	c, err := s.Network.login(d)
	if err != nil {
		return nil, err
	}
	c.Mode, c.YANGDirs, c.Schemas, c.Push, c.Caller = netconf.Mode(d.Mode), d.YANGDirs, s.Schemas, s.Push, s.Caller
	c.RecheckInterval, c.VerifyEachSample = d.RecheckInterval, d.Verify == config.EachSample
	c.MaxInFlight, c.MaxSessions, c.PollInterval, c.PollOnChange = d.MaxInFlight, d.MaxSessions, d.PollInterval, d.PollOnChange
	c.Quirks, c.Charset, c.Trace = d.Quirks, d.Charset, s.Trace
	return netconf.New(c)
}

// Sender returns the address that a device's notifications come from, or the
// zero address in a mode that has none.
func Sender(ctx context.Context, d config.Device) (netip.Addr, error) {
	if d.Mode != config.Passive && d.Mode != config.Configured {
		return netip.Addr{}, nil
	}
	addr, err := Resolve(ctx, Host(cmp.Or(d.Source, d.SourceAddress, d.Address)))
	if err != nil {
		return addr, fmt.Errorf("source: %w", err)
	}
	return addr, nil
}

// Host returns an address without its port, if it has one.
func Host(address string) string {
	if host, _, err := net.SplitHostPort(address); err == nil {
		return host
	}
	return strings.Trim(address, "[]")
}

// Resolve returns the first address of a host, IPv4 before IPv6.
func Resolve(ctx context.Context, host string) (netip.Addr, error) {
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr.Unmap(), nil
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	all, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil {
		return netip.Addr{}, err
	}
	for _, addr := range all {
		if addr.Unmap().Is4() {
			return addr.Unmap(), nil
		}
	}
	return all[0], nil
}
