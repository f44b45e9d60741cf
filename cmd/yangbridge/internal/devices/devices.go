// Package devices turns a target's configuration into a source.
package devices

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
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
		if cfg.Library, err = reader(d, s); err != nil {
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
	return newNETCONF(d, Surroundings{Schemas: s.Schemas, Trace: s.Trace})
}

func newNETCONF(d config.Device, s Surroundings) (*netconf.Device, error) {
	if s.Trace == nil && d.TraceFile != "" {
		var err error
		if s.Trace, err = newTraceFile(d.TraceFile, maxTraceFile); err != nil {
			return nil, fmt.Errorf("trace-file: %w", err)
		}
	}
	s.Push.SourceInterface, s.Push.SourceAddress, s.Push.SourceVRF = d.SourceInterface, d.SourceAddress, d.SourceVRF
	return netconf.New(netconf.Config{
		Address: d.Address, Username: d.Username, Password: d.Password, KeyFile: d.KeyFile, KeyPassphrase: d.KeyPassphrase,
		AgentSocket: d.AgentSocket, KnownHosts: d.KnownHosts, HostKey: d.HostKey, LegacyAlgorithms: d.LegacyAlgorithms,
		Mode: netconf.Mode(d.Mode), YANGDirs: d.YANGDirs, Schemas: s.Schemas, Timeout: d.Timeout, RecheckInterval: d.RecheckInterval,
		MaxInFlight: d.MaxInFlight, PollInterval: d.PollInterval, PollOnChange: d.PollOnChange, VerifyEachSample: d.Verify == config.EachSample, Push: s.Push,
		MaxSessions: d.MaxSessions, Quirks: d.Quirks, Charset: d.Charset, Trace: s.Trace,
	})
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

// Visit connects to a device for the length of one call of use, and only reads.
func Visit(ctx context.Context, d config.Device, schemas *schema.Store, use func(*netconf.Device) error) error {
	return Surroundings{Schemas: schemas}.Visit(ctx, d, use)
}

// Visit is the function [Visit], with all that surrounds a source.
func (s Surroundings) Visit(ctx context.Context, d config.Device, use func(*netconf.Device) error) error {
	device, err := reader(d, s)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	running.Go(func() { device.Run(ctx, visitor{}) })
	return use(device)
}

// visitor has nothing to count, since no data flows, and gets its errors from calls.
type visitor struct{}

func (visitor) Logger() *slog.Logger  { return slog.New(slog.DiscardHandler) }
func (visitor) Connection(error)      {}
func (visitor) Dropped(string, int)   {}
func (visitor) Irregular(string, int) {}
