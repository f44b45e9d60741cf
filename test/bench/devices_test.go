package bench

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	. "github.com/yangbridge/yangbridge/internal/testproc"
	"github.com/yangbridge/yangbridge/test/lab"
)

const (
	devicePeriod = 10 * time.Second
	// devicePatience is above the goal for a reconnect, so that a miss is measured.
	devicePatience = 4 * time.Minute
)

// fleet is a gateway with one pinned client of many simulated routers.
type fleet struct {
	*Gateway
	tb     testing.TB
	crowd  *lab.Crowd
	client *drain
	// devices is how many there are, and each the leaves of one.
	devices, each int64
}

func newFleet(tb testing.TB, devices int64, period time.Duration) *fleet {
	crowd, err := lab.StartCrowd(lab.Config{Interfaces: 48})
	Must(tb, err)
	tb.Cleanup(func() { crowd.Close() })
	var config strings.Builder
	config.WriteString(Plain + "targets:\n")
	for i := range devices {
		fmt.Fprintf(&config, "  r%d: {address: %q, username: admin, password: admin, host-key: %q}\n", i, crowd.Addr(), HostKey(crowd.Router))
	}
	f := &fleet{Gateway: Serve(tb, config.String()), tb: tb, crowd: crowd, devices: devices}
	f.each = int64(len(Leaves(crowd.Router, "", "/interfaces")()))
	f.client = newDrain(tb, f.GNMI, Sample(period, "/interfaces").Target("*").Pin("lab-interfaces@2025-01-01"), 1)
	return f
}

// await reports whether a condition comes to hold in time.
func await(patience time.Duration, condition func() bool) bool {
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

// awaitStreaming returns once every router has been subscribed to that often, and
// the client has as much as they had sent by then.
func (f *fleet) awaitStreaming(times int64) {
	if !await(devicePatience, func() bool { return f.crowd.Subscribed.Load() >= times*f.devices }) {
		f.tb.Fatalf("%d subscriptions of %d", f.crowd.Subscribed.Load(), times*f.devices)
	}
	sent := f.crowd.Samples.Load() * f.each
	if !await(devicePatience, func() bool { return f.client.leaves.Load() >= sent }) {
		f.tb.Fatalf("the client has %d leaves of %d", f.client.leaves.Load(), sent)
	}
}

// missing stops the routers for a moment, and returns how many of their leaves have never reached the client.
func (f *fleet) missing() int64 {
	f.crowd.Quiet.Store(true)
	defer f.crowd.Quiet.Store(false)
	missing := func() int64 { return f.crowd.Samples.Load()*f.each - f.client.leaves.Load() }
	await(devicePeriod, func() bool { return missing() <= 0 })
	return missing()
}

// reconnect cuts every session, and returns how long it takes until all stream again.
func (f *fleet) reconnect() time.Duration {
	began, before := time.Now(), f.crowd.Subscribed.Load()/f.devices
	f.crowd.DropSessions()
	f.awaitStreaming(before + 1)
	return time.Since(began)
}

func BenchmarkDevices(b *testing.B) {
	const periods = 4
	for _, n := range []int64{1000, 10000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			f := newFleet(b, n, devicePeriod)
			f.awaitStreaming(1)
			fetches := f.crowd.Fetches.Load()
			// Logins take both cores, so the client falls behind and gets only the latest values.
			skipped := f.missing()
			report(b, float64(skipped)/float64(n*f.each), "skipped-samples/device")
			time.Sleep(devicePeriod)
			before := cpuTime(b, f.PID())
			time.Sleep(periods * devicePeriod)
			report(b, 100*float64(cpuTime(b, f.PID())-before)/float64(periods*devicePeriod), "%CPU")
			report(b, float64(f.missing()-skipped), "lost")
			report(b, peakMemory(b, f.PID())/float64(n), "MB/device")
			report(b, f.reconnect().Seconds(), "reconnect-s")
			report(b, peakMemory(b, f.PID())/float64(n), "reconnect-MB/device")
			report(b, float64(f.crowd.Fetches.Load()-fetches), "refetches")
			report(b, float64(fetches), "fetches")
		})
	}
}

func TestFleetReconnectsWithoutFetchingAgain(t *testing.T) {
	f := newFleet(t, 20, time.Second)
	f.awaitStreaming(1)
	fetches := f.crowd.Fetches.Load()
	if missing := f.missing(); missing != 0 || f.each != 1008 {
		t.Errorf("%d leaves are missing, and a device has %d", missing, f.each)
	}
	f.reconnect()
	if again := f.crowd.Fetches.Load() - fetches; again != 0 {
		t.Errorf("%d more fetches after %d", again, fetches)
	}
}
