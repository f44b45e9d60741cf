package netconf_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/yangbridge/yangbridge/adapters/internal/notiftest"
	"github.com/yangbridge/yangbridge/adapters/netconf"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

// running is a Device that runs until the test ends, and its source.Monitor.
type running struct {
	notiftest.Monitor
	*netconf.Device
	t *testing.T

	mu sync.Mutex
	// states has each report, with <nil> for a connection.
	states []string
}

func run(t *testing.T, c netconf.Config) *running {
	t.Helper()
	device, err := netconf.New(c)
	Must(t, err)
	r := &running{Device: device, t: t}
	ctx, cancel := context.WithCancel(context.WithoutCancel(t.Context()))
	var task sync.WaitGroup
	task.Go(func() { device.Run(ctx, r) })
	t.Cleanup(func() {
		cancel()
		task.Wait()
	})
	return r
}

func (r *running) Connection(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.states = append(r.states, fmt.Sprint(err))
}

// reported counts the reports that have a text.
func (r *running) reported(text string) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Count(strings.Join(r.states, "\n"), text)
}

func (r *running) await(text string, times int) {
	r.t.Helper()
	defer func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.t.Failed() {
			r.t.Logf("the reports: %.1000q", r.states)
		}
	}()
	Eventually(r.t, "the report "+text, func() bool { return r.reported(text) >= times })
}

const connected = "<nil>"
