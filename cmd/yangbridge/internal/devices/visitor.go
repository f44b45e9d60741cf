package devices

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// callWait is how long a visit waits for a call, unless the target has a timeout.
const callWait = 30 * time.Second

// Visitor lets a command read from targets, by the same transports as the gateway.
type Visitor struct {
	// Trace, if set, takes the place of each device's trace-file.
	Trace io.Writer

	targets map[string]config.Target
	schemas *schema.Store
	network Network
	// callers and unreachable are for the targets that call home.
	callers     map[string]*netconf.Caller
	unreachable map[string]error
	closers     []func()
	serving     sync.WaitGroup
}

// NewVisitor answers calls from those of the named targets that call home. The caller must Close it.
func NewVisitor(ctx context.Context, cfg *config.Config, names []string, log *slog.Logger) *Visitor {
	v := &Visitor{targets: cfg.Targets, schemas: schema.NewStore(cfg.CacheDir, nil), callers: map[string]*netconf.Caller{}, unreachable: map[string]error{}}
	home := netconf.NewCallHome(netconf.CallHomeOptions{Logger: log})
	var overSSH, overTLS []string
	for _, name := range names {
		d := cfg.Targets[name].Device
		if !d.CallHome || v.callers[name] != nil {
			continue
		}
		v.callers[name], v.unreachable[name] = v.network.Caller(name, d)
		if v.unreachable[name] != nil {
			continue
		}
		v.closers = append(v.closers, home.Expect(v.callers[name]))
		if d.UsesTLS() {
			overTLS = append(overTLS, name)
		} else {
			overSSH = append(overSSH, name)
		}
	}
	v.listen(ctx, cfg.CallHome.SSH, home.ServeSSH, overSSH)
	v.listen(ctx, cfg.CallHome.TLS, home.ServeTLS, overTLS)
	return v
}

func (v *Visitor) listen(ctx context.Context, address string, serve func(net.Listener), names []string) {
	if len(names) == 0 {
		return
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		for _, name := range names {
			v.unreachable[name] = fmt.Errorf("it calls home, and its call cannot be answered, as while a gateway runs here: %w", err)
		}
		return
	}
	v.closers = append(v.closers, func() { listener.Close() })
	v.serving.Go(func() { serve(listener) })
}

// Close ends the calls.
func (v *Visitor) Close() {
	for _, closer := range slices.Backward(v.closers) {
		closer()
	}
	v.serving.Wait()
}

// Visit connects to a target for the length of one call of use, and only reads.
func (v *Visitor) Visit(ctx context.Context, name string, use func(*netconf.Device) error) error {
	if err := v.unreachable[name]; err != nil {
		return err
	}
	d := v.targets[name].Device
	device, err := reader(d, Surroundings{Schemas: v.schemas, Network: &v.network, Caller: v.callers[name], Trace: v.Trace})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	tried, markTried := context.WithCancel(ctx)
	defer markTried()
	running.Go(func() { device.Run(ctx, visitMonitor{markTried}) })
	if d.CallHome {
		wait := cmp.Or(d.Timeout, callWait)
		select {
		case <-tried.Done():
		case <-time.After(wait):
			return fmt.Errorf("the device has not called home within the timeout of %s", wait)
		}
	}
	return use(device)
}

// visitMonitor has nothing to count, since no data flows, and gets its errors from calls.
type visitMonitor struct{ markTried func() }

func (m visitMonitor) Connection(error)    { m.markTried() }
func (visitMonitor) Logger() *slog.Logger  { return slog.New(slog.DiscardHandler) }
func (visitMonitor) Dropped(string, int)   {}
func (visitMonitor) Irregular(string, int) {}
