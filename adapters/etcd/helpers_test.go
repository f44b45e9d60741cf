package etcd

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/yangbridge/yangbridge/internal/testlog"
	"github.com/yangbridge/yangbridge/internal/testmain"
)

func TestMain(m *testing.M) { testmain.Run(m) }

const testLease = 3 * time.Second

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func targets(n int) (list []Target) {
	for i := range n {
		list = append(list, Target{Name: fmt.Sprintf("site/r%d", i)})
	}
	return list
}

// fleet records what its members are told.
type fleet struct {
	t   *testing.T
	log testlog.Log

	mu sync.Mutex
	// told is the owner of each target, by the member that was told.
	told map[string]map[string]string
	// starts counts the times that a member began to serve a target, and
	// overlaps those where another still did.
	starts, overlaps int
}

type member struct {
	*Member
	leave func()
}

func newFleet(t *testing.T) *fleet {
	t.Parallel()
	return &fleet{t: t, told: map[string]map[string]string{}}
}

func (f *fleet) join(name, endpoint string, list []Target, adjust ...func(*Config)) member {
	cfg := Config{Endpoints: []string{endpoint}, Self: Instance{Name: name}, Lease: testLease, Logger: f.log.Logger().With("self", name)}
	for _, a := range adjust {
		a(&cfg)
	}
	m, err := New(cfg)
	check(f.t, err)
	m.SetTargets(list)
	told := map[string]string{}
	f.mu.Lock()
	f.told[name] = told
	f.mu.Unlock()

	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		m.Run(ctx, func(target string, owner Instance) {
			if owner.Name == "" {
				time.Sleep(50 * time.Millisecond) // as a device takes time to leave
			}
			f.mu.Lock()
			defer f.mu.Unlock()
			if owner.Name == name {
				f.starts++
				for other, theirs := range f.told {
					if theirs[target] == other {
						f.overlaps++
					}
				}
			}
			told[target] = owner.Name
			if owner.Name == "" {
				delete(told, target)
			}
		})
	})
	leave := func() {
		cancel()
		running.Wait()
		f.mu.Lock()
		defer f.mu.Unlock()
		delete(f.told, name)
	}
	f.t.Cleanup(leave)
	return member{m, leave}
}

func (f *fleet) await(what string, cond func() bool) {
	f.t.Helper()
	for deadline := time.Now().Add(time.Minute); !cond(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.t.Fatalf("timed out: %s\n%v\n%s", what, f.told, &f.log)
		}
	}
}

// settle waits until the members named in want agree on the owners, and have so
// many targets each.
func (f *fleet) settle(want map[string]int) (owners map[string]string) {
	f.t.Helper()
	names := slices.Collect(maps.Keys(want))
	f.await(fmt.Sprint("the spread ", want), func() bool {
		f.mu.Lock()
		defer f.mu.Unlock()
		owners = maps.Clone(f.told[names[0]])
		missing := maps.Clone(want)
		for _, owner := range owners {
			missing[owner]--
		}
		return len(missing) == len(want) &&
			!slices.ContainsFunc(names, func(name string) bool { return missing[name] != 0 || !maps.Equal(f.told[name], owners) })
	})
	return owners
}

// expect checks the counts since it was last called.
func (f *fleet) expect(starts, overlaps int) {
	f.t.Helper()
	f.mu.Lock()
	defer f.mu.Unlock()
	if starts >= 0 && f.starts != starts || f.overlaps != overlaps {
		f.t.Errorf("%d starts and %d overlaps, want %d and %d\n%s", f.starts, f.overlaps, starts, overlaps, &f.log)
	}
	f.starts, f.overlaps = 0, 0
}

// link is a way to etcd that can be cut.
type link struct {
	addr string
	mu   sync.Mutex
	up   context.Context
	cut  context.CancelFunc
}

func newLink(t *testing.T, to string) *link {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	l := &link{addr: listener.Addr().String()}
	l.mend()
	var tasks sync.WaitGroup
	t.Cleanup(func() {
		listener.Close()
		l.cut()
		tasks.Wait()
	})
	tasks.Go(func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			l.mu.Lock()
			up := l.up
			l.mu.Unlock()
			far, err := new(net.Dialer).DialContext(up, "tcp", to)
			if err != nil {
				near.Close()
				continue
			}
			end := func() { near.Close(); far.Close() }
			context.AfterFunc(up, end)
			tasks.Go(func() { _, _ = io.Copy(near, far); end() })
			tasks.Go(func() { _, _ = io.Copy(far, near); end() })
		}
	})
	return l
}

func (l *link) mend() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.up, l.cut = context.WithCancel(context.Background())
}
