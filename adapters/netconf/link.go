package netconf

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/internal/inbox"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/discovery"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/wake"
)

// farewell is how long a link that is closing waits for its subscriptions to be deleted.
const farewell = 2 * time.Second

// link is the main NETCONF session with a device, and what is known through it.
type link struct {
	device  *Device
	monitor source.Monitor
	session *session.Session
	quirks  discovery.Quirks
	reader  *discovery.Reader
	// catalog is the last that was read.
	catalog atomic.Pointer[discovery.Catalog]
	gate    *evidence.Gate
	router  *inbox.Router
	watch   watch
	// edited is raised when the device's configuration has changed.
	edited wake.Signal
	// unfetched counts the modules that get-schema has failed for.
	unfetched atomic.Int32
	// chores clean up after subscribers who have left.
	chores sync.WaitGroup

	mu     sync.Mutex
	closed bool
}

func (d *Device) connect(ctx context.Context, m source.Monitor, past *discovery.Past) (*link, error) {
	l := &link{device: d, monitor: m, gate: d.gate, router: inbox.NewRouter(m.Dropped)}
	l.watch.id.Store(-1)
	s, hello, err := d.sessions.openMain(ctx, m, l.notify)
	if err != nil {
		return nil, err
	}
	l.session, l.quirks = s, discovery.QuirksOf(hello)
	l.reader = &discovery.Reader{Session: s, Quirks: l.quirks, Store: d.config.Schemas, Dirs: d.config.YANGDirs, Fetch: d.fetch}
	// What became of the last session's watch says nothing about this one's.
	d.gate.SetWatched(true)
	began := d.gate.Stamp()
	catalog, err := l.reader.Read(ctx, hello, past)
	if err != nil {
		s.Close()
		return nil, err
	}
	l.catalog.Store(catalog)
	d.gate.Answer(began, catalog)
	return l, nil
}

// serve runs the evidence gate and the watch for as long as the session lasts.
func (l *link) serve(ctx context.Context) (err error) {
	ctx, stop := context.WithCancelCause(ctx)
	var tasks sync.WaitGroup
	defer tasks.Wait()
	tasks.Go(func() { l.gate.Run(ctx, l.monitor.Logger(), l.reread) })
	tasks.Go(func() { l.keepWatch(ctx) })
	tasks.Go(func() { l.keepRenewing(ctx) })
	if p := l.device.pusher; p != nil {
		tasks.Go(func() { p.keepTidy(ctx, l) })
	}
	select {
	case <-ctx.Done():
		err = ctx.Err()
	case <-l.session.Done():
		err = l.session.Err()
	}
	stop(err)
	return err
}

func (l *link) reread(ctx context.Context) (evidence.Library, error) {
	catalog, err := l.reader.Reread(ctx, l.catalog.Load())
	if err != nil {
		return nil, fmt.Errorf("checking the YANG library: %w", err)
	}
	l.catalog.Store(catalog)
	return catalog, nil
}

// doubtIfCheap gives the gate a sign if the library can be checked as often as
// data comes. It returns the present stamp.
func (l *link) doubtIfCheap(sign evidence.Sign) evidence.Stamp {
	now := l.gate.Stamp()
	if l.reader.Cheap() {
		l.gate.Doubt(sign, now)
	}
	return now
}

// later runs a chore that ends with the session at the latest.
func (l *link) later(chore func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.closed {
		l.chores.Go(chore)
	}
}

func (l *link) close() {
	l.mu.Lock()
	l.closed = true
	l.mu.Unlock()
	limit := time.AfterFunc(farewell, func() { l.session.Fail(errors.New("it was closed")) })
	l.chores.Wait()
	limit.Stop()
	l.session.Close()
}

// notify takes the notifications of the main session.
func (l *link) notify(body []byte, err error) {
	m := l.hear(body, err, true)
	switch {
	case m.Kind == 0:
		l.monitor.Dropped("malformed-message", 1)
	case !m.Kind.IsEvent():
		if stopsWatch(m.Kind) && int64(m.Subscription) == l.watch.id.Load() {
			l.gate.SetWatched(false)
		}
		l.router.Route(m)
	case m.Kind == yangpush.Event:
		l.monitor.Dropped("event-notification", 1)
	}
}

// signs has the notifications that cast doubt on the schema.
var signs = map[yangpush.Kind]evidence.Sign{
	yangpush.Started:        evidence.StateChange,
	yangpush.Modified:       evidence.StateChange,
	yangpush.Terminated:     evidence.Termination,
	yangpush.LibraryChanged: evidence.LibraryChange,
	// What cannot be read may have been one of those.
	0: evidence.Gap,
}

// hear runs on a session's reader, so the gate has a sign before any data behind
// it is looked at. Only on the main session is a sign in order with that data.
func (l *link) hear(body []byte, err error, main bool) inbox.Message {
	m := inbox.Message{Message: notif.Message{Encoding: notif.XML, Body: body, Arrival: time.Now()}, Stamp: l.gate.Stamp(), Err: err}
	m.Kind, m.Subscription = yangpush.Peek(body)
	if sign, ok := signs[m.Kind]; ok {
		if main && sign != evidence.Gap && l.device.pusher == nil {
			l.gate.Boundary(m.Stamp)
		}
		l.gate.Doubt(sign, m.Stamp)
	}
	if m.Kind == yangpush.ConfigChanged {
		l.edited.Raise()
	}
	return m
}
