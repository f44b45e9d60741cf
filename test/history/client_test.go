package history

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/metadata"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

// method is how a client asks.
type method string

const (
	sample   method = "SAMPLE"
	onChange method = "ON_CHANGE"
	once     method = "ONCE"
	get      method = "Get"
)

func (m method) streams() bool { return m == sample || m == onChange }

const (
	versionPin    = "lab-interfaces@1.0.0"
	compatiblePin = "lab-interfaces@~2025-01-01"
)

func exactPin(r lab.Release) string { return "lab-interfaces@" + r.Revision() }

// request is what a client asks for.
type request struct {
	method method
	path   string
	pin    string
}

func (q request) String() string {
	if q.pin == "" {
		return fmt.Sprintf("%s %s with no pin", q.method, q.path)
	}
	return fmt.Sprintf("%s %s pinned to %s", q.method, q.path, q.pin)
}

func (q request) selects(leaf string) bool {
	if q.path == descriptions {
		return strings.HasSuffix(leaf, "/description")
	}
	return strings.HasPrefix(leaf, q.path)
}

// outcome is what a client has got so far.
type outcome struct {
	// values are without types and marks.
	values map[string]string
	// marks has the time at which each first came, and leaves the same for names of leaves.
	marks  map[lab.Mark]time.Time
	leaves map[string]time.Time
	// untranslated is the last update that only the last release can have sent.
	untranslated  string
	info          string
	begun, synced bool
	ended         time.Time
	err           error
}

// client is one RPC.
type client struct {
	request
	// translated says that the gateway has mappings for its pin.
	translated bool
	name       string
	joined     time.Time
	leave      context.CancelFunc
	done       chan struct{}

	mu     sync.Mutex
	record *Record
	got    outcome
}

func (c *client) String() string { return fmt.Sprintf("%s (%s)", c.name, c.request) }

func (r *rig) join(name string, q request) *client {
	ctx, cancel := context.WithCancel(r.t.Context())
	if q.pin != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "yang-pin", q.pin)
	}
	c := &client{request: q, name: name, joined: time.Now(), leave: cancel, done: make(chan struct{}), record: NewRecord()}
	c.translated = q.pin == compatiblePin && r.setup.mappings != ""
	c.got = outcome{marks: map[lab.Mark]time.Time{}, leaves: map[string]time.Time{}}
	r.t.Cleanup(func() { <-c.done })
	go func() {
		defer close(c.done)
		err := c.call(ctx, gnmi.NewGNMIClient(r.conn))
		c.mu.Lock()
		defer c.mu.Unlock()
		c.got.ended = time.Now()
		if !errors.Is(err, io.EOF) {
			c.got.err = err
		}
	}()
	return c
}

func (c *client) call(ctx context.Context, gateway gnmi.GNMIClient) error {
	if c.method == get {
		response, err := gateway.Get(ctx, &gnmi.GetRequest{Path: []*gnmi.Path{Path(c.path)}, Encoding: gnmi.Encoding_PROTO})
		for _, n := range response.GetNotification() {
			c.take(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}})
		}
		return err
	}
	stream, err := gateway.Subscribe(ctx)
	if err != nil {
		return err
	}
	requests := map[method]Request{sample: Sample(period, c.path), onChange: OnChange(c.path), once: Once(c.path)}
	_ = stream.Send(requests[c.method].SubscribeRequest) // Recv has the cause of a failure.
	for {
		response, err := stream.Recv()
		if err != nil {
			return err
		}
		c.take(response)
	}
}

func (c *client) take(response *gnmi.SubscribeResponse) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.record.Add(response)
	for _, u := range response.GetUpdate().GetUpdate() {
		if _, mark, found := lab.CutMark(u.GetVal().GetStringVal()); found {
			keepFirst(c.got.marks, mark)
		}
		if isUntranslated(u) {
			c.got.untranslated = u.String()
		}
		if elems := u.GetPath().GetElem(); len(elems) > 0 {
			keepFirst(c.got.leaves, elems[len(elems)-1].GetName())
		}
	}
}

func keepFirst[K comparable](times map[K]time.Time, key K) {
	if _, known := times[key]; !known {
		times[key] = time.Now()
	}
}

func (c *client) outcome() outcome {
	c.mu.Lock()
	defer c.mu.Unlock()
	o := c.got
	o.marks, o.leaves, o.values = maps.Clone(o.marks), maps.Clone(o.leaves), map[string]string{}
	o.begun, o.synced = len(o.leaves) > 0 || c.record.Syncs > 0, c.record.Syncs > 0
	o.info = fmt.Sprintf("%s %q", c.record.Info().GetState(), c.record.Info().GetReason())
	for path, value := range c.record.View {
		_, text, _ := strings.Cut(value, " ")
		o.values[path], _, _ = lab.CutMark(text)
	}
	return o
}

func (c *client) accepts(r lab.Release) bool {
	switch c.pin {
	case "":
		return true
	case versionPin:
		return r != lab.Release2
	case compatiblePin:
		return r != lab.Release2 || c.path == descriptions || c.translated
	default:
		return c.pin == exactPin(r)
	}
}

func (c *client) acceptsAny(some []lab.Release) bool { return slices.ContainsFunc(some, c.accepts) }
