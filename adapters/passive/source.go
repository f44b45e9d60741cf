// Package passive is the source for a device that is already configured to send
// notifications. It asks the device for nothing, except for its YANG library if
// it is given a way to.
package passive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/charset"
	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/internal/publisher"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

const defaultRecheck = time.Minute

// startWait is how long messages are held for Run, and then for Subscribe.
const startWait = 5 * time.Second

// Config describes a passive Source.
type Config struct {
	// From is the address that the device's notifications come from.
	From netip.Addr
	// Receivers are the transports that they may come by. The caller closes them.
	Receivers []notif.Receiver
	// YANGDirs hold modules that type the data. They prove no revision.
	YANGDirs []string
	// Schemas is shared between devices. The default is a store for this one.
	Schemas *schema.Store
	// Library, if set, is a way to the same device that can list its modules.
	// The Source runs it, and carries on while it is unreachable.
	Library source.Source
	// RecheckInterval is how often Library is asked again; default one minute.
	RecheckInterval time.Duration
	// VerifyEachSample makes all data wait for an answer of Library that was
	// asked for after the data arrived.
	VerifyEachSample bool
	// Charset is the IANA or WHATWG name of the device's encoding, such as "gbk".
	// The default is what each message declares, and else UTF-8.
	Charset string
}

// Source is one device. It implements [source.Passive].
type Source struct {
	tracker *publisher.Tracker
	runner  *publisher.Runner
	intake  *intake
	library *library // may be nil
	health  health

	subscribed atomic.Bool
	// listed is closed once the first read of the library is over, or has taken too long.
	listed chan struct{}
	// attached is closed by the first Subscribe.
	attached   chan struct{}
	attachOnce sync.Once
}

// New returns a Source that is already queueing the device's messages, so that
// none is lost before Run. One that is never run needs no cleaning up.
func New(cfg Config) (*Source, error) {
	switch {
	case !cfg.From.IsValid() || cfg.From.IsUnspecified():
		return nil, errors.New("passive mode needs the address that the device's notifications come from")
	case len(cfg.Receivers) == 0:
		return nil, errors.New("passive mode needs a UDP-notif or HTTPS-notif receiver")
	case cfg.RecheckInterval < 0:
		return nil, fmt.Errorf("the recheck interval %s is negative", cfg.RecheckInterval)
	case cfg.VerifyEachSample && cfg.Library == nil:
		return nil, errors.New("verifying each sample needs NETCONF access to the device")
	}
	s := &Source{listed: make(chan struct{}), attached: make(chan struct{}), health: health{from: cfg.From}}
	tracking := publisher.Config{Mode: "passive", Schemas: cfg.Schemas, YANGDirs: cfg.YANGDirs}
	if cfg.Library != nil {
		recheck := cmp.Or(cfg.RecheckInterval, defaultRecheck)
		tracking.Gate = evidence.New(evidence.Config{Recheck: recheck, EachSample: cfg.VerifyEachSample, Trailing: publisher.Trailing})
		s.library = &library{device: cfg.Library, gate: tracking.Gate}
	}
	var err error
	tracking.Charset, err = charset.Lookup(cfg.Charset)
	if err != nil {
		return nil, fmt.Errorf("charset: %w", err)
	}
	s.tracker, err = publisher.New(tracking)
	if err != nil {
		return nil, fmt.Errorf("reading the YANG directories: %w", err)
	}
	s.runner = publisher.NewRunner(s.tracker)
	s.intake = newIntake(cfg.From.Unmap(), cfg.Receivers, s.runner)
	return s, nil
}

// Passive marks the Source as one that cannot be asked for data.
func (*Source) Passive() {}

// Run serves the device's messages until ctx ends.
func (s *Source) Run(ctx context.Context, m source.Monitor) {
	s.runner.Do(func(t *publisher.Tracker) { t.Monitor, s.health.monitor = m, m })
	var tasks sync.WaitGroup
	defer tasks.Wait()
	tasks.Go(func() { s.intake.run(ctx, m) })
	if s.library != nil {
		tasks.Go(func() { s.library.run(ctx, m) })
		s.runner.Do(func(t *publisher.Tracker) { t.Refresh(ctx) })
	}
	close(s.listed)
	await(ctx, s.attached, startWait)
	s.runner.Run(ctx)
}

// Schema returns the latest schema, which serves every datastore.
func (s *Source) Schema(ctx context.Context, _ string) (*source.Schema, error) {
	if s.library != nil {
		await(ctx, s.listed, startWait)
	}
	return s.tracker.Schema(), ctx.Err()
}

// Subscribe feeds sink all that the device sends of the request's datastore, each
// of its subscriptions as a stream, until ctx ends. There can be one call at a time.
func (s *Source) Subscribe(ctx context.Context, req source.Request, sink source.Sink) error {
	if req.EventStream != "" {
		return source.Errorf(source.Unsupported, "passive mode does not deliver event notifications: use a NETCONF mode for stream %q", req.EventStream)
	}
	if !s.subscribed.CompareAndSwap(false, true) {
		return source.Errorf(source.Unavailable, "a passive source feeds one subscription at a time")
	}
	defer s.subscribed.Store(false)
	s.recheck(ctx)
	s.runner.Do(func(t *publisher.Tracker) { t.Attach(watchedSink{sink, &s.health}, req.Datastore) })
	defer s.runner.Do(func(t *publisher.Tracker) { t.Attach(nil, "") })
	s.attachOnce.Do(func() { close(s.attached) })
	<-ctx.Done()
	return ctx.Err()
}

// recheck has the library read before each Subscribe but the first. The last one
// may have ended because the device no longer has the modules that it had listed.
func (s *Source) recheck(ctx context.Context) {
	select {
	case <-s.attached:
	default:
		return
	}
	if s.library == nil {
		return
	}
	gate := s.library.gate
	now := gate.Stamp()
	gate.Doubt(evidence.Request, now)
	if _, err := gate.Wait(ctx, now); err == nil {
		s.runner.Do(func(t *publisher.Tracker) { t.Refresh(ctx) })
	}
}

// await waits for done to be closed, but no longer than limit.
func await(ctx context.Context, done <-chan struct{}, limit time.Duration) {
	select {
	case <-done:
	case <-ctx.Done():
	case <-time.After(limit):
	}
}
