package lab

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"math"
	"net"
	"net/netip"
	"sync"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/ncssh"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// Router is a running simulated router. Its methods are safe for concurrent use.
type Router struct {
	cfg     Config
	shape   model.Shape
	hostKey ssh.Signer
	addr    string
	wg      sync.WaitGroup // the subscriptions' timers

	// power orders Down, Up and Close, which wait for goroutines that take mu.
	power sync.Mutex
	// A change of these two takes both power and mu.
	server *ncssh.Server // nil while the router is down
	closed bool

	// Every message is made and queued under mu, which is what makes an upgrade atomic.
	mu      sync.Mutex
	changed chan struct{} // closed at the next change, if anyone waits

	release   Release
	contentID int
	schema    model.Schema
	data      *tree.Node   // configuration and state
	self      []*tree.Node // what the router says about itself, built on first use
	candidate []edit       // not yet committed
	locks     map[string]*session

	sessions    map[uint32]*session
	lastSession uint32
	subs        map[uint32]*subscription
	lastDynamic uint32
	configured  map[uint32]terms
	udp         udpSender

	stalled        bool
	replies        map[string]string
	requestFault   func(RPC) RequestFault
	libraryFault   LibraryFault
	refusedModules []string
	marked         uint64 // the messages that have got a Mark
	rpcs           []RPC
	stats          Stats
}

// Start starts a router. The caller must Close it.
func Start(cfg Config) (*Router, error) { return start(cfg, nil) }

func start(cfg Config, deliver func(Message)) (*Router, error) {
	if err := cfg.settle(); err != nil {
		return nil, fmt.Errorf("lab: %w", err)
	}
	_, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, fmt.Errorf("lab: making a host key: %w", err)
	}
	hostKey, err := ssh.NewSignerFromKey(private)
	if err != nil {
		return nil, fmt.Errorf("lab: making a host key: %w", err)
	}
	r := &Router{
		cfg:         cfg,
		shape:       model.Shapes[cfg.PushRevision],
		hostKey:     hostKey,
		addr:        cfg.Listen,
		contentID:   1000,
		locks:       map[string]*session{},
		sessions:    map[uint32]*session{},
		subs:        map[uint32]*subscription{},
		lastDynamic: math.MaxInt32, // RFC 8639 keeps the lower half for configured subscriptions
		udp:         udpSender{source: netip.MustParseAddr(cfg.UDPSource), deliver: deliver},
		stats:       Stats{GetSchema: map[string]int{}},
	}
	r.install(cfg.Release)
	r.data = model.Seed(r.schema.Data, cfg.Hostname, cfg.Interfaces)
	if err := r.Up(); err != nil {
		return nil, err
	}
	if deliver == nil {
		r.addr = r.server.Addr()
	}
	return r, nil
}

func (r *Router) listen() (*ncssh.Server, error) {
	if r.udp.deliver != nil {
		return ncssh.New(r.serve), nil
	}
	return ncssh.Listen(r.addr, r.sshConfig(), r.serve)
}

func (r *Router) isDown() bool { return r.server == nil }

// Addr returns the host and port of the NETCONF server.
func (r *Router) Addr() string { return r.addr }

// HostKey returns the SSH host key.
func (r *Router) HostKey() ssh.PublicKey { return r.hostKey.PublicKey() }

// KnownHosts returns the router's line for a known_hosts file, with its newline.
func (r *Router) KnownHosts() string { return knownhosts.Line([]string{r.addr}, r.HostKey()) + "\n" }

// Down cuts every connection, stops listening and sends nothing more until Up.
func (r *Router) Down() {
	r.power.Lock()
	defer r.power.Unlock()
	r.powerOff()
}

func (r *Router) powerOff() {
	server := r.server
	if server == nil {
		return
	}
	r.mu.Lock()
	r.server = nil
	r.dropSessions()
	for _, s := range r.subs {
		r.remove(s)
	}
	r.udp.close()
	r.unlock()

	server.Close()
	r.wg.Wait()
}

// Up brings the router back with the same address, host key and data.
// Configured subscriptions start afresh, and so do their sequence numbers.
func (r *Router) Up() error {
	r.power.Lock()
	defer r.power.Unlock()
	if r.closed {
		return fmt.Errorf("lab: %w", net.ErrClosed)
	}
	if r.server != nil {
		return nil
	}
	r.mu.Lock()
	defer r.unlock()
	server, err := r.listen()
	if err != nil {
		return fmt.Errorf("lab: %w", err)
	}
	r.server = server
	r.startConfigured()
	return nil
}

// Close stops the router for good and waits for its goroutines. It always returns nil.
func (r *Router) Close() error {
	r.power.Lock()
	defer r.power.Unlock()
	r.mu.Lock()
	r.closed = true
	r.mu.Unlock()
	r.powerOff()
	return nil
}

// unlock releases mu after a change, and wakes those who wait for one.
func (r *Router) unlock() {
	if r.changed != nil {
		close(r.changed)
		r.changed = nil
	}
	r.mu.Unlock()
}

// nextChange returns a channel that the next unlock closes. The caller holds mu.
func (r *Router) nextChange() <-chan struct{} {
	if r.changed == nil {
		r.changed = make(chan struct{})
	}
	return r.changed
}

// Wait returns once cond is true, or with the error of ctx. It tries cond again
// after each change in the router, so cond should only read from the router.
func (r *Router) Wait(ctx context.Context, cond func() bool) error {
	for {
		r.mu.Lock()
		changed := r.nextChange()
		r.mu.Unlock()
		if cond() {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
