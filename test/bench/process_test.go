package bench

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/yangbridge/yangbridge/adapters/notif"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
	"github.com/yangbridge/yangbridge/internal/testetcd"
	. "github.com/yangbridge/yangbridge/internal/testproc"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

const fullRate = 1_000_000

var clientCounts = []int{1, 10, 100}

// server is a gateway in another process. first is how many responses come before any data.
type server struct {
	pid, first int
	gnmi, udp  string
	// drops says what was lost, and why.
	drops func() string
}

func passiveConfig(devices []*device) string {
	config := Plain + "udp-notif: {listen: 127.0.0.1:0}\ntargets:\n"
	for _, d := range devices {
		config += fmt.Sprintf("  %s: {mode: passive, source: %s, yang-dirs: [%q]}\n", d.name, d.from, d.dir)
	}
	return config
}

func startYangbridge(b *testing.B, devices []*device, env ...string) server {
	g := Serve(b, passiveConfig(devices), env...)
	return server{g.PID(), len(devices), g.GNMI, g.UDP, func() string {
		return fmt.Sprint(g.Series("yangbridge_dropped_total"), g.Series("yangbridge_receiver_dropped_total"))
	}}
}

func startBaseline(b *testing.B, devices []*device) (s server) {
	lines := ""
	for _, d := range devices {
		lines += fmt.Sprintln(d.name, d.from, d.dir)
	}
	cmd := exec.Command(os.Args[0])
	cmd.Env, cmd.Stderr = []string{baselineVariable + "=" + lines}, os.Stderr
	out, err := cmd.StdoutPipe()
	Must(b, err)
	Must(b, cmd.Start())
	b.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait() // It reports the signal.
	})
	_, err = fmt.Fscan(out, &s.gnmi, &s.udp)
	Must(b, err)
	s.pid, s.first = cmd.Process.Pid, 1
	return s
}

func everything() Request { return TargetDefined(0, "/").Target("*") }

// session is a workload between a publisher and some clients.
type session struct {
	*workload
	tb        testing.TB
	publisher *publisher
	drains    []*drain
	sent      int64
}

// newSession sends one round, to check that the server's leaves are the right ones.
func newSession(b *testing.B, w *workload, s server, clients int) *session {
	run := &session{workload: w, tb: b}
	for range clients {
		run.drains = append(run.drains, newDrain(b, s.gnmi, everything(), s.first))
	}
	check := Subscribe(b, Dial(b, s.gnmi), everything())
	check.Await("the subscription", func(got *Record) bool { return len(got.Responses) >= s.first })
	run.publisher = newPublisher(b, w.devices, s.udp)
	run.round(0)
	w.agree(b, 0, check.Await("every leaf", func(got *Record) bool { return len(got.View) >= w.leaves }).View)
	check.Cancel()
	run.round(1)
	return run
}

// round waits for each device's leaves to arrive, so that no side is overrun or coalesces.
func (s *session) round(n int) {
	for i, d := range s.devices {
		for _, m := range s.messages[i][n%rounds] {
			s.publisher.send(i, d, m)
		}
		s.sent += int64(d.leaves)
		awaitLeaves(s.tb, s.drains, s.sent)
	}
}

func (s *session) measure(b *testing.B, pid int) {
	before := cpuTime(b, pid)
	for i := 2; b.Loop(); i++ {
		s.round(i)
	}
	report(b, float64(cpuTime(b, pid)-before)/float64(b.N*s.leaves*len(s.drains)), "ns/leaf")
}

func BenchmarkFanOut(b *testing.B) {
	devices := corpus(b)
	w := newWorkload(notif.JSON, devices...)
	for _, clients := range clientCounts {
		b.Run(fmt.Sprint(clients, "/yangbridge"), func(b *testing.B) {
			s := startYangbridge(b, devices)
			newSession(b, w, s, clients).measure(b, s.pid)
		})
		b.Run(fmt.Sprint(clients, "/generic"), func(b *testing.B) {
			s := startBaseline(b, devices)
			newSession(b, w, s, clients).measure(b, s.pid)
		})
	}
}

func BenchmarkRelay(b *testing.B) {
	devices := corpus(b)
	config := passiveConfig(devices) + "cluster: {etcd: [" + testetcd.New(b, nil).Addr + "]}\n"
	owner, relay := Serve(b, config), Serve(b, config)
	hello := newPublisher(b, devices, owner.UDP)
	Eventually(b, "the owner to have every target", func() bool {
		for i, d := range devices {
			hello.send(i, d, started())
		}
		return int(owner.Metric("yangbridge_cluster_target_owned")) == len(devices) && relay.Metric("yangbridge_cluster_target_owned") == 0 &&
			len(relay.Series("yangbridge_cluster_target_owned")) == len(devices)
	})
	newSession(b, newWorkload(notif.JSON, devices...), server{first: len(devices), gnmi: relay.GNMI, udp: owner.UDP}, 1).measure(b, relay.PID())
}

func BenchmarkSustained(b *testing.B) {
	devices := corpus(b)
	w := newWorkload(notif.JSON, devices...)
	for _, load := range []struct {
		name string
		rate float64
		time time.Duration
	}{{"full", fullRate * 1.001, time.Minute}, {"half", fullRate / 2, 20 * time.Second}} {
		b.Run(load.name, func(b *testing.B) {
			s := startYangbridge(b, devices, "GOMAXPROCS=1")
			run := newSession(b, w, s, 1)
			client, before, began := run.drains[0], cpuTime(b, s.pid), time.Now()
			client.mu.Lock()
			client.delays = make([]time.Duration, 0, 1<<23)
			client.mu.Unlock()
			offered := run.offer(began, load.rate, load.time)
			took := time.Since(began)
			for deadline := time.Now().Add(5 * time.Second); client.leaves.Load() < run.sent+offered && time.Now().Before(deadline); {
				time.Sleep(time.Millisecond)
			}
			client.mu.Lock()
			defer client.mu.Unlock()
			slices.Sort(client.delays)
			b.Log("dropped:", s.drops())
			report(b, float64(offered)/took.Seconds(), "leaves/s")
			report(b, float64(run.sent+offered-client.leaves.Load()), "lost")
			report(b, 100*float64(cpuTime(b, s.pid)-before)/float64(took), "%CPU")
			report(b, client.delays[len(client.delays)*99/100].Seconds()*1000, "p99-ms")
		})
	}
}

// offer sends at a rate in leaves, whether or not the gateway keeps up.
func (s *session) offer(began time.Time, rate float64, duration time.Duration) (leaves int64) {
	for round := 0; time.Since(began) < duration; round++ {
		for i, d := range s.devices {
			for u, m := range s.messages[i][round%rounds] {
				time.Sleep(time.Until(began.Add(time.Duration(float64(leaves) / rate * float64(time.Second)))))
				s.publisher.send(i, d, m)
				leaves += int64(d.sizes[u])
			}
		}
	}
	return leaves
}

func BenchmarkColdStart(b *testing.B) {
	const capture, path = "huawei-ne-2026-04", "/huawei-devm:devm"
	d := newDevice(b, "huawei", need.Shared(b, "captures", capture, "yang"), 1, captured(b, capture))
	messages := d.messages(notif.JSON)[0]
	Serve(b, Plain).Kill() // This builds the binary.
	var peak float64
	for b.Loop() {
		g := Serve(b, passiveConfig([]*device{d}))
		s := Subscribe(b, Dial(b, g.GNMI), TargetDefined(0, path))
		s.State(pb.State_STATE_WAITING)
		p := newPublisher(b, []*device{d}, g.UDP)
		for _, m := range messages {
			p.send(0, d, m)
		}
		s.Await("a typed update", func(got *Record) bool { return len(got.View) > 0 })
		peak = max(peak, peakMemory(b, g.PID()))
		g.Kill()
	}
	report(b, b.Elapsed().Seconds()*1000/float64(b.N), "ms")
	report(b, peak, "MB")
}
