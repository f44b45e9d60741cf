package history

import (
	"bufio"
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"sync"
	"time"

	gonetconf "github.com/Juniper/go-netconf/netconf"

	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/test/lab"
)

const (
	endOfMessage = "]]>]]>"
	// sessionLatency is from the router to the gateway. The other way takes no
	// time, so that the answer to a read is as old as it can be.
	sessionLatency = 5 * time.Millisecond
	// inFlight is far more messages than a test has under way at once.
	inFlight = 256
)

var (
	routerAddress   = netip.MustParseAddrPort("127.0.0.1:40000")
	receiverAddress = netip.MustParseAddrPort("127.0.0.1:10003")
	encodings       = map[lab.Encoding]notif.Encoding{lab.JSON: notif.JSON, lab.XML: notif.XML, lab.CBOR: notif.CBOR}
)

// network carries what the router sends, in memory, and notes each arrival at the gateway.
type network struct {
	trace
	router    *lab.Router
	datagrams chan func()
	latency   time.Duration // of datagrams
	carriers  sync.WaitGroup

	handling sync.Mutex
	handler  notif.Handler
}

func startNetwork(cfg lab.Config, latency time.Duration) (n *network, err error) {
	n = &network{latency: latency, datagrams: make(chan func(), inFlight)}
	n.router, err = lab.StartInMemory(cfg, n.carry)
	if err != nil {
		return nil, err
	}
	n.carriers.Go(func() {
		for arrive := range n.datagrams {
			arrive()
		}
	})
	return n, nil
}

func (n *network) close() {
	n.router.Close()
	close(n.datagrams)
	n.carriers.Wait()
}

func (n *network) carry(m lab.Message) {
	due := time.Now().Add(n.latency)
	n.datagrams <- func() {
		time.Sleep(time.Until(due))
		n.handling.Lock()
		defer n.handling.Unlock()
		if n.handler == nil {
			return
		}
		n.note(arrival{sent: m.Sent, messageID: m.MessageID, subscription: fmt.Sprint(m.Subscription)}, m.Body)
		in := notif.Message{
			From: routerAddress, Publisher: 1, ID: m.MessageID, HasID: true,
			Encoding: encodings[m.Encoding], Arrival: time.Now(), Body: m.Body,
		}
		if !n.handler.Receive(in) {
			n.handler.Lost("queue-full")
		}
	}
}

// Handle implements notif.Receiver.
func (n *network) Handle(_ netip.Addr, h notif.Handler) (remove func(), err error) {
	n.handling.Lock()
	defer n.handling.Unlock()
	if n.handler != nil {
		return nil, errors.New("the address has a handler")
	}
	n.handler = h
	return func() {
		n.handling.Lock()
		defer n.handling.Unlock()
		n.handler = nil
	}, nil
}

// dial is for netconf.Config.Dial.
func (n *network) dial(context.Context) (gonetconf.Transport, error) {
	stream, err := n.router.Dial()
	if err != nil {
		return nil, err
	}
	t := &transport{stream: stream, trace: &n.trace, frames: make(chan frame, inFlight), closed: make(chan struct{})}
	n.carriers.Go(t.read)
	return t, nil
}

// frame is a message on its way, or with no body the end of the session.
type frame struct {
	sent time.Time
	body []byte
}

// transport is a NETCONF 1.0 session.
type transport struct {
	stream  io.ReadWriteCloser
	trace   *trace
	frames  chan frame
	closed  chan struct{}
	closing sync.Once
}

func (t *transport) read() {
	defer close(t.frames)
	in := bufio.NewScanner(t.stream)
	in.Buffer(nil, 1<<20)
	in.Split(func(data []byte, _ bool) (int, []byte, error) {
		if body, _, whole := bytes.Cut(data, []byte(endOfMessage)); whole {
			return len(body) + len(endOfMessage), body, nil
		}
		return 0, nil, nil
	})
	for in.Scan() {
		t.frames <- frame{time.Now(), slices.Clone(in.Bytes())}
	}
	t.frames <- frame{sent: time.Now()}
}

func (t *transport) Receive() ([]byte, error) {
	f := <-t.frames
	select {
	case <-time.After(time.Until(f.sent.Add(sessionLatency))):
	case <-t.closed:
	}
	if f.body == nil {
		t.trace.note(arrival{sent: f.sent, kind: sessionEnd}, nil)
		return nil, io.EOF
	}
	t.trace.note(arrival{sent: f.sent}, f.body)
	return f.body, nil
}

func (t *transport) Send(message []byte) error {
	_, err := t.stream.Write(slices.Concat(message, []byte(endOfMessage)))
	return err
}

func (t *transport) Close() error {
	t.closing.Do(func() { close(t.closed) })
	return t.stream.Close()
}

func (t *transport) ReceiveHello() (*gonetconf.HelloMessage, error) {
	body, err := t.Receive()
	if err != nil {
		return nil, err
	}
	hello := new(gonetconf.HelloMessage)
	return hello, xml.Unmarshal(body, hello)
}

func (t *transport) SendHello(hello *gonetconf.HelloMessage) error {
	body, err := xml.Marshal(hello)
	if err != nil {
		return err
	}
	return t.Send(body)
}
