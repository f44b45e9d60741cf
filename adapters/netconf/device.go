package netconf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/internal/publisher"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/discovery"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/login"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/backoff"
)

// longestPause is between attempts to connect.
const longestPause = 10 * time.Second

var errStopped = errors.New("the source has stopped")

// Device is one device. It implements [source.Merger].
type Device struct {
	config       Config
	pollOnChange []source.Path
	sessions     *sessions
	gate         *evidence.Gate
	// pusher is nil unless the mode is Configured.
	pusher *pusher
	// tried is closed when the first attempt to connect has ended.
	tried     chan struct{}
	triedOnce sync.Once

	mu sync.Mutex
	// link is nil while err says why.
	link *link
	err  error
}

// New checks the configuration. Nothing is dialled before Run.
func New(c Config) (*Device, error) {
	if err := c.complete(); err != nil {
		return nil, err
	}
	d := &Device{config: c, tried: make(chan struct{})}
	gate := evidence.Config{Recheck: c.RecheckInterval, EachSample: c.VerifyEachSample, Resyncs: true}
	if c.Mode == Configured {
		gate.Trailing = publisher.Trailing
	}
	d.gate = evidence.New(gate)
	var err error
	d.sessions, err = newSessions(&c)
	if err != nil {
		return nil, err
	}
	d.pollOnChange, err = parsePaths(c.PollOnChange)
	if err != nil {
		return nil, err
	}
	if c.Mode == Configured {
		d.pusher, err = newPusher(d)
		if err != nil {
			return nil, err
		}
	}
	return d, nil
}

// Run keeps a NETCONF session open until ctx ends.
func (d *Device) Run(ctx context.Context, m source.Monitor) {
	defer d.set(nil, errStopped)
	var pushing sync.WaitGroup
	defer pushing.Wait()
	if p := d.pusher; p != nil {
		p.start(m)
		pushing.Go(func() { p.run(ctx) })
	}
	if via := d.config.Via; via != nil {
		defer via.host.Hold()()
	}
	var past discovery.Past
	var logged string
	retry := backoff.Backoff{Longest: longestPause}
	for {
		hangUp, called := d.awaitCall(ctx, m)
		if !called {
			return
		}
		began := time.Now()
		l, err := d.connect(ctx, m, &past)
		if err == nil {
			d.set(l, nil)
			m.Connection(nil)
			m.Logger().Info("connected", "address", d.config.Address, "content-id", l.catalog.Load().ContentID)
			logged = ""
			err = l.serve(ctx)
			retry.Lasted(time.Since(began))
		}
		d.set(nil, err)
		if ctx.Err() == nil {
			m.Connection(err)
		}
		if l != nil {
			l.close()
			past.Remember(l.catalog.Load())
		}
		hangUp()
		if ctx.Err() != nil {
			return
		}
		if err.Error() != logged {
			logged = err.Error()
			m.Logger().Warn("not connected", "error", err)
		}
		if d.config.Caller != nil {
			// The device chooses when to try again.
			continue
		}
		refused := errors.Is(err, login.ErrRefused)
		if refused && !backoff.Pause(ctx, login.RefusedPause, nil) || !refused && !retry.Wait(ctx, nil) {
			return
		}
	}
}

func (d *Device) set(l *link, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.link, d.err = l, err
	d.triedOnce.Do(func() { close(d.tried) })
}

// current waits only for the first attempt, so that a device which is away is
// reported at once.
func (d *Device) current(ctx context.Context) (*link, error) {
	select {
	case <-d.tried:
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.link, d.err
}

// Schema returns the device's present schema for a datastore. If the session is
// up and only the YANG library fails, the last schema comes with the error.
func (d *Device) Schema(ctx context.Context, datastore string) (*source.Schema, error) {
	l, err := d.current(ctx)
	if err != nil {
		return nil, err
	}
	asked := l.doubtIfCheap(evidence.Request)
	if evidence.WantsFresh(ctx) {
		d.gate.Doubt(evidence.Request, asked)
	}
	v, err := d.gate.Settle(ctx, asked)
	if err := cmp.Or(err, l.session.Err()); err != nil {
		return nil, err
	}
	s := v.Library.Schema(datastore)
	if v.Doubt != nil {
		doubted := *s
		doubted.Doubt = v.Doubt
		return &doubted, v.Doubt
	}
	return s, nil
}

// Subscribe implements [source.Source].
func (d *Device) Subscribe(ctx context.Context, req source.Request, sink source.Sink) error {
	l, err := d.current(ctx)
	if err != nil {
		return err
	}
	s := l.newSubscription(req, sink)
	defer s.caller.close()
	if err := s.prepare(ctx); err != nil {
		return err
	}
	switch {
	case req.Trigger == source.Once:
		err = s.once(ctx)
	case req.EventStream != "":
		err = s.events(ctx)
	default:
		err = s.stream(ctx)
	}
	if s.merged() {
		return s.mergedError(err)
	}
	if req.Trigger == source.Once {
		return err
	}
	_, refused := errors.AsType[*session.Error](err)
	if refused && (req.Resumed || s.accepted) {
		// A device that has served this request is expected to do so again.
		return source.Errorf(source.Unavailable, "%w", err)
	}
	if err != nil && len(req.Path) > 0 && source.KindOf(err) != source.Unavailable {
		return fmt.Errorf("subscribing to %s: %w", req.Path, err)
	}
	return err
}
