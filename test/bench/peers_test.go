package bench

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

// publisher sends a workload as UDP-notif, in segments of the size that routers use.
type publisher struct {
	tb      testing.TB
	conns   []net.Conn
	numbers []uint32
	packet  []byte
}

func newPublisher(tb testing.TB, devices []*device, to string) *publisher {
	p := &publisher{tb: tb, numbers: make([]uint32, len(devices))}
	for i, d := range devices {
		conn, err := (&net.Dialer{LocalAddr: net.UDPAddrFromAddrPort(netip.AddrPortFrom(d.from, 0))}).Dial("udp", to)
		Must(tb, err)
		tb.Cleanup(func() { conn.Close() })
		p.conns = append(p.conns, conn)
		p.send(i, d, started())
	}
	return p
}

func (p *publisher) send(i int, _ *device, m *message) {
	const header, segment = 16, 1400
	p.numbers[i]++
	body := m.stamp(time.Now(), p.numbers[i])
	for n := uint16(0); len(body) > 0; n += 2 {
		part := body[:min(len(body), segment)]
		body = body[len(part):]
		if len(body) == 0 {
			n++
		}
		p.packet = binary.BigEndian.AppendUint16(append(p.packet[:0], 1<<5|byte(m.encoding), header), uint16(header+len(part)))
		p.packet = binary.BigEndian.AppendUint16(append(binary.BigEndian.AppendUint64(p.packet, uint64(p.numbers[i])), 1, 4), n)
		p.packet = append(p.packet, part...)
		if _, err := p.conns[i].Write(p.packet); err != nil {
			p.tb.Fatal(err)
		}
	}
}

// drain is a client that counts leaves without unmarshalling. It is its own codec.
type drain struct {
	leaves, responses atomic.Int64

	mu sync.Mutex
	// delays has, if it is not nil, how long each response took from its timestamp.
	delays []time.Duration
}

func (*drain) Name() string                  { return "proto" }
func (*drain) Marshal(v any) ([]byte, error) { return proto.Marshal(v.(proto.Message)) }

func (d *drain) Unmarshal(data []byte, _ any) error {
	const notification, timestamp, update = 1, 1, 4
	defer d.responses.Add(1)
	field, _, n := protowire.ConsumeTag(data)
	if field != notification {
		return nil
	}
	var leaves, sent int64
	for body, _ := protowire.ConsumeBytes(data[n:]); len(body) > 0; body = body[n:] {
		field, _, n = protowire.ConsumeField(body)
		switch field {
		case update:
			leaves++
		case timestamp:
			at, _ := protowire.ConsumeVarint(body[1:])
			sent = int64(at)
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.delays != nil && leaves > 0 {
		d.delays = append(d.delays, time.Duration(time.Now().UnixNano()-sent))
	}
	d.leaves.Add(leaves)
	return nil
}

// newDrain returns once it has had as many responses as a subscription starts with.
func newDrain(tb testing.TB, address string, req Request, first int) *drain {
	d := new(drain)
	stream, err := gnmi.NewGNMIClient(Dial(tb, address)).Subscribe(tb.Context(), grpc.ForceCodec(d))
	Must(tb, err)
	Must(tb, stream.Send(req.SubscribeRequest))
	var reading sync.WaitGroup
	tb.Cleanup(reading.Wait)
	reading.Go(func() {
		for stream.RecvMsg(d) == nil { //nolint:revive // The codec does the work.
		}
	})
	Eventually(tb, "the subscription", func() bool { return d.responses.Load() >= int64(first) })
	return d
}

func awaitLeaves(tb testing.TB, drains []*drain, n int64) {
	for deadline := time.Now().Add(Patience); slices.ContainsFunc(drains, func(d *drain) bool { return d.leaves.Load() < n }); time.Sleep(200 * time.Microsecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("a client has %d leaves of %d", drains[0].leaves.Load(), n)
		}
	}
}

// cpuTime is what the threads of a process have run for, by the scheduler's clock.
func cpuTime(tb testing.TB, pid int) (sum time.Duration) {
	files, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))
	if len(files) == 0 {
		tb.Skip("this system has no /proc/PID/task/*/schedstat")
	}
	for _, file := range files {
		var ran time.Duration
		if text, err := os.ReadFile(file); err == nil {
			_, err = fmt.Sscan(string(text), &ran)
			Must(tb, err)
		}
		sum += ran
	}
	return sum
}

// peakMemory is the most that a process has had resident, in MB.
func peakMemory(tb testing.TB, pid int) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	Must(tb, err)
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	kib, err := strconv.ParseFloat(strings.Fields(rest)[0], 64)
	Must(tb, err)
	return kib * 1024 / 1e6
}
