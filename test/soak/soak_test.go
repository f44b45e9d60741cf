package soak

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/testmain"
	. "github.com/yangbridge/yangbridge/internal/testproc"
	"github.com/yangbridge/yangbridge/test/lab"
)

var duration = flag.Duration("soak", 12*time.Second, "how long the faults go on")

func TestMain(m *testing.M) { testmain.Run(m, Cleanup) }

const (
	routers = 50
	clients = 19
	// visitors is how many passing clients there are at a time.
	visitors = 20
	period   = time.Second
	// A stalled client joins this often, and lasts for the default stall-timeout.
	stallEvery   = 10 * time.Second
	stallTimeout = 2 * time.Minute
	marker       = "/interfaces/interface[name=eth0]/description"
)

type soak struct {
	t       *testing.T
	random  *rand.Rand
	gateway *Gateway
	routers []*lab.Router
	// counts is what has been done to the routers.
	counts map[string]int
	// conn is that of the passing clients, and visitors ends each.
	conn     *grpc.ClientConn
	visitors []context.CancelFunc
	reading  sync.WaitGroup
}

// subscriber is a client and the routers that it follows.
type subscriber struct {
	*Stream
	routers []int
}

func name(i int) string { return fmt.Sprintf("r%02d", i) }

func isPassive(i int) bool { return i%5 == 4 }

func start(t *testing.T) *soak {
	s := &soak{t: t, random: rand.New(rand.NewPCG(1, 2)), counts: map[string]int{}}
	dir, config := t.TempDir(), Plain+"udp-notif: {listen: 127.0.0.1:0}\ntargets:\n"
	Must(t, lab.WriteModules(dir, lab.Release1))
	for i := range routers {
		cfg := lab.Config{Listen: fmt.Sprintf("127.0.2.%d:0", i+1), Interfaces: 3, FreezeCounters: true, Legacy: i%5 == 1, IOSXE: i%5 == 2}
		mode := []string{"dynamic", "poll", "auto", "configured", "passive"}[i%5]
		s.routers = append(s.routers, Router(t, cfg))
		config += Target(name(i), s.routers[i], "mode: "+mode, "poll-interval: 1s", fmt.Sprintf("yang-dirs: [%q]", dir))
	}
	s.gateway = Serve(t, config)
	s.conn = Dial(t, s.gateway.GNMI)
	for i, r := range s.routers {
		if isPassive(i) {
			_, err := r.Configure(lab.Configured{ID: 1, Receiver: s.gateway.UDP, Period: period})
			Must(t, err)
		}
	}
	return s
}

func (s *soak) subscribe() (subscribers []subscriber) {
	everything := make([]int, routers)
	for i := range everything {
		everything[i] = i
	}
	for i := range clients {
		req, v := Sample(period, "/interfaces"), subscriber{routers: everything}
		if i%2 == 1 {
			req = OnChange("/interfaces").Pin("lab-interfaces@1.0.0")
		}
		req.Target("*")
		if i >= 2 {
			v.routers = []int{2 * i}
			req.Target(name(2 * i))
		}
		v.Stream = Subscribe(s.t, Dial(s.t, s.gateway.GNMI), req).Forget()
		v.Synced()
		subscribers = append(subscribers, v)
	}
	return subscribers
}

// stall adds a client that never reads. A fixed window keeps gRPC from doing so for it.
func (s *soak) stall() {
	req := Sample(period, "/interfaces")
	if s.counts["stalled clients"]%2 == 1 {
		req = OnChange("/interfaces").With(func(l *gnmi.SubscriptionList) { l.Subscription[0].HeartbeatInterval = uint64(period) })
	}
	s.counts["stalled clients"]++
	stalled, err := gnmi.NewGNMIClient(Dial(s.t, s.gateway.GNMI, grpc.WithStaticStreamWindowSize(1<<16))).Subscribe(s.t.Context())
	Must(s.t, err)
	Must(s.t, stalled.Send(req.Target("*").SubscribeRequest))
}

// visit adds a passing client, and ends the oldest. One of its paths widens what the
// router is asked, and the other lies within that.
func (s *soak) visit() {
	s.counts["passing clients"]++
	paths := []string{"/system/hostname", lab.InterfacePath(fmt.Sprint("eth", s.random.IntN(3))) + "/mtu"}
	req := Sample(period, paths...)
	if s.random.IntN(2) == 0 {
		req = OnChange(paths...)
	}
	ctx, leave := context.WithCancel(s.t.Context())
	s.visitors = append(s.visitors, leave)
	if len(s.visitors) > visitors {
		s.visitors[0]()
		s.visitors = s.visitors[1:]
	}
	stream, err := gnmi.NewGNMIClient(s.conn).Subscribe(ctx)
	Must(s.t, err)
	Must(s.t, stream.Send(req.Target(name(s.random.IntN(routers))).SubscribeRequest))
	s.reading.Go(func() {
		for err == nil {
			_, err = stream.Recv()
		}
	})
}

// settle waits until each router's subscriptions are those of the clients that stay.
func (s *soak) settle() {
	for _, leave := range s.visitors {
		leave()
	}
	s.reading.Wait()
	for i, r := range s.routers {
		Eventually(s.t, name(i)+" to be asked for no path of a client that has left", func() bool {
			return !slices.ContainsFunc(DataSubscriptions(r), func(sub lab.Subscription) bool { return strings.Contains(sub.Filter, "hostname") })
		})
	}
}

func (s *soak) disturb() {
	i := s.random.IntN(routers)
	r, path := s.routers[i], fmt.Sprint("dyn", s.random.IntN(3))
	_, exists := r.Leaves()[lab.InterfacePath(path)+"/name"]
	switch step := s.random.IntN(100); {
	case step < 2:
		s.counts["restarts"]++
		r.Down()
		Must(s.t, r.Up())
	case step < 30:
		s.counts["garbage datagrams"]++
		s.garbage(i)
	case !exists:
		s.counts["edits"]++
		Must(s.t, r.AddInterface(path))
	case step < 60:
		s.counts["edits"]++
		Must(s.t, r.Delete(lab.InterfacePath(path)))
	default:
		s.counts["edits"]++
		Must(s.t, r.Set(lab.InterfacePath(path)+"/mtu", fmt.Sprint(1000+s.random.IntN(8000))))
	}
}

// garbage comes from a router's own address, half of it behind a valid header.
func (s *soak) garbage(router int) {
	conn, err := (&net.Dialer{LocalAddr: &net.UDPAddr{IP: net.IPv4(127, 0, 2, byte(router+1))}}).Dial("udp", s.gateway.UDP)
	Must(s.t, err)
	defer conn.Close()
	data := make([]byte, 16+s.random.IntN(200))
	for i := range data {
		data[i] = byte(s.random.Uint32())
	}
	if s.random.IntN(2) == 0 {
		copy(data, []byte{0x21, 16, 0, byte(len(data))})
		copy(data[12:], []byte{1, 4, 0, byte(s.random.IntN(4))})
	}
	_, err = conn.Write(data)
	Must(s.t, err)
}

// liveHeap is the least of several readings, since the heap also holds garbage.
func liveHeap(readings []float64) float64 { return slices.Min(readings) / (1 << 20) }

func TestSoak(t *testing.T) {
	s := start(t)
	subscribers := s.subscribe()
	for i, r := range s.routers {
		loss := rand.New(rand.NewPCG(uint64(i), 3))
		r.DropDatagrams(func(lab.Datagram) bool { return loss.IntN(100) < 5 })
	}
	var heap []float64
	ticker := time.NewTicker(20 * time.Millisecond)
	defer ticker.Stop()
	for began, step := time.Now(), 0; time.Since(began) < *duration; step++ {
		<-ticker.C
		s.disturb()
		if time.Since(began) > time.Duration(s.counts["stalled clients"])*stallEvery {
			s.stall()
		}
		if step%5 == 0 {
			s.visit()
		}
		if step%25 == 0 {
			heap = append(heap, s.gateway.Metric("go_memstats_heap_alloc_bytes"))
		}
	}
	s.converge(subscribers)
	s.settle()

	// The first three fifths are left for as many stalled clients to be ended as join.
	fifth := len(heap) / 5
	middle, last := liveHeap(heap[3*fifth:4*fifth]), liveHeap(heap[4*fifth:])
	ended := s.gateway.Log.Count("the limit stall-timeout")
	t.Logf("%s: %v; leaves received %.0f, sent %.0f", *duration, s.counts, s.gateway.Metric("yangbridge_leaves_received_total"), s.gateway.Metric("yangbridge_leaves_sent_total"))
	t.Logf("live heap by fifths: %.1f, %.1f, %.1f, %.1f, %.1f MB; resident %.0f MB; %.0f goroutines; %d stalled clients ended",
		liveHeap(heap[:fifth]), liveHeap(heap[fifth:2*fifth]), liveHeap(heap[2*fifth:3*fifth]), middle, last,
		s.gateway.Metric("process_resident_memory_bytes")/(1<<20), s.gateway.Metric("go_goroutines"), ended)
	if due := int((*duration-stallTimeout)/stallEvery) - 1; ended < due {
		t.Errorf("%d stalled clients were ended, of %d that were due", ended, due)
	}
	t.Logf("dropped: %v", s.drops())
	slack := middle*0.25 + 8
	if *duration >= 5*time.Minute {
		slack = 4 // A reading may have one stalled client more than another.
	}
	if last > middle+slack {
		t.Errorf("the live heap has grown from %.1f to %.1f MB", middle, last)
	}

	if code := s.gateway.Stop(); code != 0 {
		t.Errorf("the gateway exited with %d", code)
	}
	for i, r := range s.routers {
		Eventually(t, name(i)+" to have none of the gateway's subscriptions", func() bool {
			return !slices.ContainsFunc(r.Subscriptions(), func(sub lab.Subscription) bool { return !isPassive(i) || sub.ID != 1 })
		})
	}
}

func (s *soak) converge(subscribers []subscriber) {
	// A lost change shows only when another follows it.
	for _, r := range s.routers {
		r.DropDatagrams(nil)
		Must(s.t, r.Set(marker, "settled"))
	}
	for _, v := range subscribers {
		want := map[string]string{}
		for _, i := range v.routers {
			maps.Copy(want, Leaves(s.routers[i], name(i)+"@", "/interfaces")())
		}
		v.Converges(func() map[string]string { return want })
	}
}

func (s *soak) drops() map[string]float64 {
	byReason := map[string]float64{}
	for _, metric := range []string{"yangbridge_dropped_total", "yangbridge_receiver_dropped_total"} {
		for labels, n := range s.gateway.Series(metric) {
			byReason[strings.Split(labels, `"`)[1]] += n
		}
	}
	return byReason
}
