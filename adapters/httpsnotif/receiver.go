// Package httpsnotif receives notifications that devices post over HTTPS, as
// in draft-ietf-netconf-https-notif. A device needs a client certificate, and
// is told from the others by its address.
package httpsnotif

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/yangbridge/yangbridge/adapters/notif"
)

const (
	maxMessageBytes = 16 << 20
	// maxBufferedBytes bounds the bodies that are being read, from all devices.
	maxBufferedBytes = 256 << 20
	maxHeaderBytes   = 16 << 10
	// maxConnsPerAddress keeps one host from using up the file descriptors.
	maxConnsPerAddress = 64
	maxConns           = 16384
	// headerTimeout covers the TLS handshake too.
	headerTimeout  = 10 * time.Second
	requestTimeout = 30 * time.Second
	idleTimeout    = 5 * time.Minute
	// logInterval spaces the log lines for one reason; Dropped misses none.
	logInterval = 10 * time.Second
)

// Options configures a Receiver.
type Options struct {
	// TLS must have ClientCAs, and ClientAuth tls.RequireAndVerifyClientCert.
	TLS    *tls.Config
	Logger *slog.Logger
	// Dropped counts refused connections and requests, from any goroutine. A
	// message from a known device goes to its Handler instead, which accounts
	// for it: to Lost, or to a Receive that returns false.
	Dropped func(reason string, n int)
}

// Receiver is a notif.Receiver for HTTPS.
type Receiver struct {
	addr     netip.AddrPort
	server   *http.Server
	log      *slog.Logger
	dropped  func(reason string, n int)
	buffered *semaphore.Weighted
	running  sync.WaitGroup

	mu      sync.Mutex
	devices map[netip.Addr]*device
	conns   map[net.Conn]struct{}
	perHost map[netip.Addr]int
	logged  map[string]time.Time
}

var _ notif.Receiver = (*Receiver)(nil)

// device calls its Handler one request at a time, and never after removal.
type device struct {
	mu      sync.Mutex
	handler notif.Handler
}

// Listen serves on a TCP address until Close.
func Listen(address string, o Options) (*Receiver, error) {
	if o.TLS == nil || o.TLS.ClientAuth != tls.RequireAndVerifyClientCert || o.TLS.ClientCAs == nil {
		return nil, errors.New("HTTPS-notif needs TLS that requires client certificates and verifies them against a client CA")
	}
	if len(o.TLS.Certificates) == 0 && o.TLS.GetCertificate == nil && o.TLS.GetConfigForClient == nil {
		return nil, errors.New("HTTPS-notif needs a server certificate")
	}
	l, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("listening for HTTPS-notif: %w", err)
	}
	r := &Receiver{
		addr:     addrPort(l.Addr().String()),
		log:      cmp.Or(o.Logger, slog.New(slog.DiscardHandler)),
		dropped:  o.Dropped,
		buffered: semaphore.NewWeighted(maxBufferedBytes),
		devices:  map[netip.Addr]*device{},
		conns:    map[net.Conn]struct{}{},
		perHost:  map[netip.Addr]int{},
		logged:   map[string]time.Time{},
	}
	// HTTP/1.1 alone keeps the messages of a connection in order.
	config := o.TLS.Clone()
	config.NextProtos = []string{"http/1.1"}
	r.server = &http.Server{
		Handler:           http.HandlerFunc(r.serve),
		Protocols:         new(http.Protocols),
		ConnState:         r.track,
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       requestTimeout,
		WriteTimeout:      2 * requestTimeout,
		IdleTimeout:       idleTimeout,
		ErrorLog:          slog.NewLogLogger(r.log.Handler(), slog.LevelDebug),
	}
	r.server.Protocols.SetHTTP1(true)
	r.running.Go(func() {
		if err := r.server.Serve(tls.NewListener(l, config)); !errors.Is(err, http.ErrServerClosed) {
			r.log.Error("the HTTPS-notif listener failed", "error", err)
		}
	})
	return r, nil
}

// Addr is where the Receiver listens.
func (r *Receiver) Addr() netip.AddrPort { return r.addr }

// Close ends every connection and waits for the Handlers to return.
func (r *Receiver) Close() error {
	err := r.server.Close()
	r.running.Wait()
	return err
}

// Handle sends the messages from an address to h, until remove returns.
func (r *Receiver) Handle(from netip.Addr, h notif.Handler) (remove func(), err error) {
	from = host(from)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.devices[from] != nil {
		return nil, fmt.Errorf("another target already receives HTTPS-notif from %s; give each target its own source", from)
	}
	d := &device{handler: h}
	r.devices[from] = d
	return sync.OnceFunc(func() {
		r.mu.Lock()
		delete(r.devices, from)
		r.mu.Unlock()
		d.mu.Lock()
		defer d.mu.Unlock()
		d.handler = nil
	}), nil
}

// track bounds the connections, and counts those that fail their handshake.
func (r *Receiver) track(conn net.Conn, state http.ConnState) {
	from := addrPort(conn.RemoteAddr().String())
	switch state {
	case http.StateNew:
		r.running.Add(1)
		if !r.admit(conn, host(from.Addr())) {
			r.refuse("too-many-connections", from, fmt.Sprintf("the limits are %d from one address and %d in all", maxConnsPerAddress, maxConns))
			conn.Close()
		}
	case http.StateClosed:
		defer r.running.Done()
		if !r.forget(conn, host(from.Addr())) {
			return
		}
		// Handshake repeats the outcome of the one that the server made.
		if err := conn.(*tls.Conn).Handshake(); err != nil {
			r.refuse("tls-handshake", from, err.Error())
		}
	}
}

func (r *Receiver) admit(conn net.Conn, from netip.Addr) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.conns) >= maxConns || r.perHost[from] >= maxConnsPerAddress {
		return false
	}
	r.conns[conn] = struct{}{}
	r.perHost[from]++
	return true
}

func (r *Receiver) forget(conn net.Conn, from netip.Addr) (admitted bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	_, admitted = r.conns[conn]
	if admitted {
		delete(r.conns, conn)
		r.perHost[from]--
		if r.perHost[from] == 0 {
			delete(r.perHost, from)
		}
	}
	return admitted
}

func (r *Receiver) refuse(reason string, from netip.AddrPort, detail string) {
	r.warn(reason, from, detail)
	if r.dropped != nil {
		r.dropped(reason, 1)
	}
}

func (r *Receiver) warn(reason string, from netip.AddrPort, detail string) {
	r.mu.Lock()
	due := time.Since(r.logged[reason]) >= logInterval
	if due {
		r.logged[reason] = time.Now()
	}
	r.mu.Unlock()
	if due {
		r.log.Warn("refused HTTPS-notif", "reason", reason, "from", from, "detail", detail)
	}
}

func addrPort(s string) netip.AddrPort {
	a, _ := netip.ParseAddrPort(s)
	return netip.AddrPortFrom(a.Addr().Unmap(), a.Port())
}

func host(a netip.Addr) netip.Addr { return a.Unmap().WithZone("") }
