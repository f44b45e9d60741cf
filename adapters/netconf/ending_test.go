package netconf_test

import (
	"bytes"
	"net"
	"sync/atomic"
	"testing"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

// spoilable is a device's end of a connection, whose writes can be damaged.
type spoilable struct {
	net.Conn
	spoilt *atomic.Bool
}

func (s spoilable) Write(p []byte) (int, error) {
	if s.spoilt.Load() {
		p = bytes.Clone(p)
		p[len(p)-1]++
	}
	return s.Conn.Write(p)
}

func TestADamagedConnectionIsNotTakenForAClosedOne(t *testing.T) {
	for name, start := range map[string]func(*home, *lab.Router, func(net.Conn)) *running{
		"dialled": func(h *home, r *lab.Router, serve func(net.Conn)) *running {
			c := admin(r)
			c.Address = ServeEach(h.t, serve)
			return run(h.t, c)
		},
		"calling": func(h *home, r *lab.Router, serve func(net.Conn)) *running {
			device := h.expect("ru1", admin(r))
			serve(Call(h.t, h.ssh))
			return device
		},
	} {
		t.Run(name, func(t *testing.T) {
			h, r := newHome(t), Router(t, lab.Config{})
			var spoilt atomic.Bool
			device := start(h, r, func(conn net.Conn) { r.ServeSSH(spoilable{conn, &spoilt}) })
			device.await(connected, 1)
			spoilt.Store(true)
			_, _ = device.Schema(t.Context(), "operational") // It only makes the device write.
			device.await("SSH: cipher: message authentication failed", 1)
		})
	}
}
