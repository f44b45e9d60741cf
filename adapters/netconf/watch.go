package netconf

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/inbox"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/discovery"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/internal/backoff"
	"github.com/yangbridge/yangbridge/internal/wake"
)

const (
	defaultStream       = "NETCONF"
	configNotifications = "ietf-netconf-notifications"
)

var errNotWorthASession = errors.New("it would take a second session")

// watch is the gateway's own subscription to changes of the library and of the
// configuration. It lasts as long as there are subscribers. Without it, changes
// are only noticed later.
type watch struct {
	// id is that of the dynamic subscription to library changes, or -1.
	id atomic.Int64
	// changed is raised when a demand is.
	changed wake.Signal

	mu sync.Mutex
	// wanted is what subscribers want, and tried what the device has been asked for.
	wanted, tried demand
}

// demand counts subscribers. Only one that polls for changes is worth a second session.
type demand struct{ all, comparing int }

func (d demand) exceeds(other demand) bool {
	return d.all > 0 && other.all == 0 || d.comparing > 0 && other.comparing == 0
}

func (w *watch) update(change func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change()
	w.changed.Raise()
}

// until waits for a condition, which is called with the lock held. It returns
// false if ctx ends first.
func (w *watch) until(ctx context.Context, condition func() bool) bool {
	for {
		w.mu.Lock()
		met, changed := condition(), w.changed.Next()
		w.mu.Unlock()
		if met {
			return true
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return false
		}
	}
}

// join returns once the device has been asked for the watch, or a session for it is being
// opened. The watch is then kept until leave is called.
func (w *watch) join(ctx context.Context, comparing bool) (leave func()) {
	own := demand{all: 1}
	if comparing {
		own.comparing = 1
	}
	w.update(func() { w.wanted = demand{w.wanted.all + 1, w.wanted.comparing + own.comparing} })
	w.until(ctx, func() bool { return !own.exceeds(w.tried) })
	return func() {
		w.update(func() { w.wanted = demand{w.wanted.all - 1, w.wanted.comparing - own.comparing} })
	}
}

// everyone is a demand that none exceeds.
var everyone = demand{1, 1}

// keepWatch serves the demand for a watch until ctx ends.
func (l *link) keepWatch(ctx context.Context) {
	w := &l.watch
	defer w.update(func() { w.tried = everyone })
	var wanted demand
	isWanted := func() bool {
		wanted = w.wanted
		return wanted.exceeds(w.tried)
	}
	for w.until(ctx, isWanted) {
		ended, err := l.startWatch(ctx, wanted.comparing > 0)
		if errors.Is(err, errNotWorthASession) {
			w.update(func() { w.tried = wanted })
			continue
		}
		w.update(func() { w.tried = everyone })
		if err != nil {
			// A watch that never began is no means that has failed.
			l.gate.SetWatched(true)
		}
		if err != nil && ctx.Err() == nil && l.session.Err() == nil {
			l.monitor.Logger().Info("the device does not announce changes, so they are noticed by timer", "error", err)
		}
		l.whileWanted(ctx, func(ctx context.Context) { l.renewWatch(ctx, ended) })
	}
}

// whileWanted runs a task until the last subscriber has left. The next one then
// has to wait for a watch of its own.
func (l *link) whileWanted(ctx context.Context, task func(context.Context)) {
	w := &l.watch
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	running.Go(func() { task(ctx) })
	w.until(ctx, func() bool {
		if w.wanted.all == 0 {
			w.tried = demand{}
		}
		return w.wanted.all == 0
	})
}

// renewWatch replaces the watch whenever it ends, until ctx does. ended is nil
// if the device has refused the first.
func (l *link) renewWatch(ctx context.Context, ended func(context.Context)) {
	retry := backoff.Backoff{Longest: l.device.config.RecheckInterval}
	for worked := false; ; {
		if ended != nil {
			began := time.Now()
			ended(ctx)
			worked = true
			retry.Lasted(time.Since(began))
		}
		if worked && ctx.Err() == nil && listsLibrary(l.catalog.Load()) {
			l.gate.SetWatched(false)
		}
		if worked && !retry.Wait(ctx, nil) || !worked && !backoff.Pause(ctx, 2*retry.Longest, nil) {
			return
		}
		l.watch.mu.Lock()
		comparing := l.watch.wanted.comparing > 0
		l.watch.mu.Unlock()
		ended, _ = l.startWatch(ctx, comparing || worked)
	}
}

func listsLibrary(c *discovery.Catalog) bool {
	return c.Origin == discovery.YANGLibrary || c.Origin == discovery.ModulesState
}

// watchFilter selects the announcements that the device has modules for.
func watchFilter(c *discovery.Catalog) (f rpc.Filter) {
	switch c.Origin {
	case discovery.YANGLibrary:
		f = append(f, rpc.IETFPath(discovery.LibraryModule, "yang-library-update"))
	case discovery.ModulesState:
		f = append(f, rpc.IETFPath(discovery.LibraryModule, "yang-library-change"))
	}
	if c.Implements(configNotifications) {
		f = append(f, rpc.IETFPath(configNotifications, "netconf-config-change"))
	}
	return f
}

// startWatch subscribes. The caller must call ended, which returns when the watch
// has stopped working or its context has ended, and removes it.
func (l *link) startWatch(ctx context.Context, worthASession bool) (ended func(context.Context), err error) {
	c := l.catalog.Load()
	filter := watchFilter(c)
	switch {
	case len(filter) == 0:
		return nil, errors.New("it has no modules for that")
	case c.Implements(rpc.Subscribed) && l.device.config.Mode != Poll:
		ended, err = l.watchDynamically(ctx, c, filter)
	case !c.Can("notification:1.0"):
		return nil, errors.New("it has no notifications")
	case !worthASession && dialectOf(c) != early:
		return nil, errNotWorthASession
	default:
		return l.watchOnItsOwnSession(ctx, c, filter)
	}
	if err == nil {
		l.gate.SetWatched(true)
	}
	return ended, err
}

// watchDynamically uses the main session, on which an announcement comes before
// the data that it concerns.
func (l *link) watchDynamically(ctx context.Context, c *discovery.Catalog, filter rpc.Filter) (ended func(context.Context), err error) {
	terms := rpc.Terms{Stream: defaultStream, Filter: filter, XPath: c.Implements(rpc.Subscribed, "xpath")}
	box := new(inbox.Inbox)
	id, remove, err := l.establish(ctx, standard, rpc.Establish(terms), box)
	if err != nil {
		return nil, err
	}
	if listsLibrary(c) {
		l.watch.id.Store(int64(id))
	}
	return func(ctx context.Context) {
		defer remove()
		defer l.watch.id.Store(-1)
		for {
			select {
			case <-ctx.Done():
				return
			case <-box.Ready():
			}
			if m, _ := box.Next(); stopsWatch(m.Kind) {
				return
			}
		}
	}, nil
}

func stopsWatch(k yangpush.Kind) bool {
	return k == yangpush.Suspended || k == yangpush.Terminated || k == yangpush.Completed
}

// watchOnItsOwnSession uses RFC 5277, whose subscription ends only with its
// session, and may rule out other RPCs on it.
func (l *link) watchOnItsOwnSession(ctx context.Context, c *discovery.Catalog, filter rpc.Filter) (ended func(context.Context), err error) {
	// A device with no room may let a session wait until the timeout. Subscribers
	// go ahead meanwhile, with each sample verified.
	l.watch.update(func() {
		if l.watch.tried != everyone && listsLibrary(c) {
			l.gate.SetWatched(false)
		}
		l.watch.tried = everyone
	})
	s, err := l.device.sessions.openAnother(ctx, l.monitor, func(body []byte, err error) { l.hear(body, err, false) })
	if err != nil {
		return nil, err
	}
	if _, err := s.Call(ctx, rpc.CreateSubscription(defaultStream, filter)); err != nil {
		s.Close()
		return nil, err
	}
	l.gate.SetWatched(true)
	// An edit may have gone unheard.
	l.edited.Raise()
	return func(ctx context.Context) {
		defer s.Close()
		select {
		case <-ctx.Done():
		case <-s.Done():
		}
	}, nil
}
