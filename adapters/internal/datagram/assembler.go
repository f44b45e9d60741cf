package datagram

import (
	"hash/maphash"
	"net/netip"
	"time"

	"github.com/yangbridge/yangbridge/adapters/notif"
)

// The limits, for each source address.
const (
	// Timeout is how long the segments of one message may take.
	Timeout = 5 * time.Second
	// MaxMessage is the size of one message.
	MaxMessage = 16 << 20
	// MaxPendingBytes and MaxPending bound the messages that are not yet whole.
	MaxPendingBytes = 32 << 20
	MaxPending      = 256
)

const (
	// maxOvertake is how long a first segment may trail the others. A later one
	// starts another message with the same id.
	maxOvertake = time.Second
	// maxSpares and maxSpareSize bound the buffers that are kept for reuse.
	maxSpares    = 4
	maxSpareSize = 1 << 20
)

// The reasons that go to Handler.Lost.
const (
	Malformed       = "malformed-datagram"
	UnknownEncoding = "unknown-encoding"
	Incomplete      = "incomplete-message"
	TooLarge        = "message-too-large"
	NoMemory        = "reassembly-limit"
	QueueFull       = "queue-full"
)

// The reasons for datagrams that held nothing to lose.
const (
	Foreign  = "not-udp-notif"
	Repeated = "repeated-segment"
)

// Assembler turns the datagrams of one source address into messages. It is not
// safe for concurrent use.
type Assembler struct {
	from    netip.Addr
	handler notif.Handler
	ignored func(reason string, n int)

	pending []*partial // oldest first
	spares  []*partial
	bytes   int
	// highFlag is set while the source is known to use highLast.
	highFlag bool

	// delivered holds the sums of the latest segments, which tell a repeat that
	// trails its message from the remains of a lost one.
	delivered [256]uint64
	next      uint8
	seed      maphash.Seed
}

// NewAssembler returns an Assembler that reports messages and losses to h, and
// datagrams that held nothing to ignored.
func NewAssembler(from netip.Addr, h notif.Handler, ignored func(reason string, n int)) *Assembler {
	return &Assembler{from: from, handler: h, ignored: ignored, seed: maphash.MakeSeed()}
}

// Add takes one datagram, and does not keep it.
func (a *Assembler) Add(port uint16, datagram []byte, now time.Time) {
	a.Expire(now)
	for first := true; first || len(datagram) > 0; first = false {
		f, rest, ok := cut(datagram)
		key := messageKey{port, f.publisher, f.id}
		switch {
		case ok && f.segmented:
			a.addSegment(key, f, now)
		case ok:
			a.deliver(key, f.encoding, f.payload, now)
		case resembles(datagram):
			a.handler.Lost(Malformed)
		case first:
			a.ignored(Foreign, 1)
		}
		datagram = rest
	}
}

// Expire gives up on the messages that have had their time.
func (a *Assembler) Expire(now time.Time) {
	for len(a.pending) > 0 && now.Sub(a.pending[0].first) >= Timeout {
		a.abandon(a.pending[0], Incomplete, now)
	}
}

// Flush gives up on every message that is not whole.
func (a *Assembler) Flush(now time.Time) {
	for len(a.pending) > 0 {
		a.abandon(a.pending[0], Incomplete, now)
	}
}

func (a *Assembler) deliver(key messageKey, encoding notif.Encoding, body []byte, now time.Time) {
	m := notif.Message{From: netip.AddrPortFrom(a.from, key.port), Publisher: key.publisher, Encoding: encoding, Arrival: now, Body: body}
	m.ID, m.HasID = key.id, true
	if !known(encoding) {
		a.handler.Lost(UnknownEncoding)
	} else if !a.handler.Receive(m) {
		a.handler.Lost(QueueFull)
	}
}
