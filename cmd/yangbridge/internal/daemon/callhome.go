package daemon

import (
	"context"
	"fmt"
	"maps"
	"net"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/yangbridge/yangbridge/adapters/netconf"
)

const (
	// claimEvery is how often an instance looks for calls whose targets it should own.
	claimEvery = 250 * time.Millisecond
	// pingTimeout is within the time that an owner has to answer another's bid.
	pingTimeout = 1500 * time.Millisecond
)

// expected is a device whose calls are accepted, whichever instance owns its target.
type expected struct {
	*netconf.Caller
	forget func()
}

// listenForCalls leaves answering for later, so that no device is taken for a stranger.
func (d *Daemon) listenForCalls(ctx context.Context) (answer func(), err error) {
	refused := promauto.With(d.registry).NewCounterVec(prometheus.CounterOpts{
		Name: "yangbridge_call_home_refused_total", Help: "Calls from devices that came to nothing.",
	}, []string{"transport", "reason"})
	home := netconf.NewCallHome(netconf.CallHomeOptions{Logger: d.log, Refused: func(transport, reason string) {
		refused.WithLabelValues(transport, reason).Inc()
	}})
	d.fleet.callHome = home
	d.onClose(d.fleet.forgetCallers)
	var starts []func()
	for _, on := range []struct {
		transport, address string
		serve              func(net.Listener)
	}{{"SSH", d.process.CallHome.SSH, home.ServeSSH}, {"TLS", d.process.CallHome.TLS, home.ServeTLS}} {
		if on.address == "" {
			continue
		}
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", on.address)
		if err != nil {
			return nil, fmt.Errorf("call-home: %w", err)
		}
		d.onClose(func() { listener.Close() })
		d.log.Info("answering calls over "+on.transport, "address", listener.Addr().String())
		starts = append(starts, func() {
			d.tasks.Go(func() { on.serve(listener) })
			// It closes before the targets do, whose devices would else call again.
			d.onClose(func() { listener.Close() })
		})
	}
	return func() {
		for _, start := range starts {
			start()
		}
	}, nil
}

// setCaller ends the connection of the target's last caller. The new one may be nil.
func (f *fleet) setCaller(name string, c *netconf.Caller) {
	f.mu.Lock()
	old, had := f.callers[name]
	delete(f.callers, name)
	f.mu.Unlock()
	if had {
		old.forget()
	}
	if c == nil {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.callers[name] = expected{c, f.callHome.Expect(c)}
}

func (f *fleet) allCallers() map[string]expected {
	f.mu.Lock()
	defer f.mu.Unlock()
	return maps.Clone(f.callers)
}

func (f *fleet) forgetCallers() {
	for name := range f.allCallers() {
		f.setCaller(name, nil)
	}
}

// claimCallers moves each target to the instance that its device has called. The
// owner keeps it only if the device still answers there, since an old connection
// can look alive for long after the device has moved.
func (f *fleet) claimCallers(ctx context.Context) {
	var pings sync.WaitGroup
	defer pings.Wait()
	ticker := time.NewTicker(claimEvery)
	defer ticker.Stop()
	connected, pinged := map[string]bool{}, map[string]time.Time{}
	for {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		before := connected
		connected = map[string]bool{}
		maps.DeleteFunc(pinged, func(_ string, at time.Time) bool { return time.Since(at) > pingTimeout })
		for name, c := range f.allCallers() {
			connected[name] = c.Connected()
			switch {
			case !connected[name]:
			case !before[name] || f.cluster.Owner(name) != f.cluster.Self():
				f.cluster.Heard(name)
			case f.cluster.Challenged(name) && pinged[name].IsZero():
				pinged[name] = time.Now()
				pings.Go(func() { f.ping(ctx, name, c.Caller) })
			}
		}
	}
}

func (f *fleet) ping(ctx context.Context, name string, c *netconf.Caller) {
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	if c.Ping(ctx) == nil {
		f.cluster.Heard(name)
	}
}
