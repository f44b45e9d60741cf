// Package udpnotif receives YANG notifications over UDP
// (draft-ietf-netconf-udp-notif), for any number of devices on one socket.
package udpnotif

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/datagram"
	"github.com/yangbridge/yangbridge/adapters/notif"
)

const (
	// receiveBuffer takes the burst of a fleet whose periods share an anchor.
	receiveBuffer = 32 << 20
	maxDatagram   = 1 << 16
	// sweepInterval is how often time-outs and kernel drops are looked for.
	sweepInterval = 250 * time.Millisecond
	// warnInterval keeps a flood out of the log.
	warnInterval = time.Minute
)

// Options are the optional settings of a Receiver.
type Options struct {
	Logger *slog.Logger
	// Dropped counts the datagrams that no device's Handler hears of, by the
	// reasons "unknown-source", "not-udp-notif", "repeated-segment" and, on
	// Linux, "receiver-overrun". It must not block or call the Receiver.
	Dropped func(reason string, n int)
}

// Receiver is a listening socket. It implements [notif.Receiver].
type Receiver struct {
	opts Options
	conn *net.UDPConn
	done chan struct{}

	mu      sync.Mutex
	devices map[netip.Addr]*device
	warned  map[string]time.Time
}

type device struct {
	handler   notif.Handler
	assembler *datagram.Assembler
}

// packet is one datagram, good until the next read.
type packet struct {
	from netip.AddrPort
	data []byte
}

// Listen starts to receive on a host and port. With no host it takes IPv4 and
// IPv6 on every address. The caller must Close the Receiver.
func Listen(address string, opts Options) (*Receiver, error) {
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	if opts.Dropped == nil {
		opts.Dropped = func(string, int) {}
	}
	conn, err := net.ListenPacket("udp", address)
	if err != nil {
		return nil, fmt.Errorf("listening for UDP-notif on %q: %w", address, err)
	}
	r := &Receiver{
		opts: opts, conn: conn.(*net.UDPConn), done: make(chan struct{}),
		devices: map[netip.Addr]*device{}, warned: map[string]time.Time{},
	}
	s, err := newSocket(r.conn, opts.Logger)
	if err != nil {
		conn.Close()
		return nil, fmt.Errorf("listening for UDP-notif on %q: %w", address, err)
	}
	go r.serve(s)
	return r, nil
}

// Addr returns the address that the Receiver listens on.
func (r *Receiver) Addr() netip.AddrPort {
	at := r.conn.LocalAddr().(*net.UDPAddr).AddrPort()
	return netip.AddrPortFrom(at.Addr().Unmap(), at.Port())
}

// Close stops the Receiver. No Handler is called after it has returned.
func (r *Receiver) Close() error {
	err := r.conn.Close()
	<-r.done
	return err
}

// Handle gives h the messages from an address, whatever their port, until
// remove returns. An IPv6 zone is ignored.
func (r *Receiver) Handle(from netip.Addr, h notif.Handler) (remove func(), err error) {
	from = plain(from)
	if !from.IsValid() {
		return nil, errors.New("receiving UDP-notif needs the device's source address")
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.devices[from] != nil {
		return nil, fmt.Errorf("another target already takes the UDP-notif from %s: give each its own source address", from)
	}
	r.devices[from] = &device{h, datagram.NewAssembler(from, h, r.opts.Dropped)}
	return sync.OnceFunc(func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.devices, from)
	}), nil
}

// plain undoes the mapping of IPv4 addresses by a socket for both families.
func plain(a netip.Addr) netip.Addr { return a.Unmap().WithZone("") }

func (r *Receiver) serve(s *socket) {
	defer close(r.done)
	var due time.Time
	for {
		if now := time.Now(); !now.Before(due) {
			r.sweep(s.newDrops(), now)
			due = now.Add(sweepInterval)
			// This fails only on a closed socket, which the read reports.
			_ = r.conn.SetReadDeadline(due)
		}
		switch packets, err := s.read(); {
		case err == nil:
			r.dispatch(packets, time.Now())
		case errors.Is(err, net.ErrClosed):
			return
		case !errors.Is(err, os.ErrDeadlineExceeded):
			if r.mayWarn("read", time.Now()) {
				r.opts.Logger.Warn("reading UDP-notif", "error", err)
			}
			time.Sleep(time.Millisecond) // A lasting error must not take a core.
		}
	}
}

func (r *Receiver) dispatch(packets []packet, now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, p := range packets {
		from := plain(p.from.Addr())
		if d := r.devices[from]; d != nil {
			d.assembler.Add(p.from.Port(), p.data, now)
			continue
		}
		r.opts.Dropped("unknown-source", 1)
		if r.mayWarn("unknown-source", now) {
			r.opts.Logger.Warn("dropping datagrams from an address that is no target's source", "from", from)
		}
	}
}

func (r *Receiver) sweep(drops int, now time.Time) {
	if drops > 0 {
		r.opts.Dropped(notif.Overrun, drops)
		if r.mayWarn(notif.Overrun, now) {
			r.opts.Logger.Warn("the kernel dropped UDP-notif datagrams: raise net.core.rmem_max", "datagrams", drops)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, d := range r.devices {
		d.assembler.Expire(now)
		if drops > 0 {
			d.handler.Lost(notif.Overrun)
		}
	}
}

func (r *Receiver) mayWarn(topic string, now time.Time) bool {
	if now.Sub(r.warned[topic]) < warnInterval {
		return false
	}
	r.warned[topic] = now
	return true
}
