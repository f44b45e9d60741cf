package lab

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/ncssh"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// crowdSamples is how many samples a Crowd sends in turn. Their counters differ.
const crowdSamples = 4

// Crowd is one address at which every connection is a router of its own, so cheap
// that ten thousand fit beside a gateway. Each speaks real SSH and NETCONF, but
// repeats what one [Router] has answered, and sends /interfaces to any periodic
// subscription.
type Crowd struct {
	// Router gives the answers, and counts the first request of each kind.
	*Router
	// Fetches counts get-schema, Subscribed the periodic subscriptions that have sent
	// their first update, and Samples all updates.
	Fetches, Subscribed, Samples atomic.Int64
	// Quiet, while it is set, makes all routers skip their updates.
	Quiet atomic.Bool

	server  *ncssh.Server
	samples [crowdSamples][]byte

	mu      sync.Mutex
	answers map[string][]byte
	conns   map[*ncssh.Conn]bool
}

// StartCrowd starts a Crowd. The caller must Close it.
func StartCrowd(cfg Config) (*Crowd, error) {
	r, err := Start(cfg)
	if err != nil {
		return nil, err
	}
	c := &Crowd{Router: r, answers: map[string][]byte{}, conns: map[*ncssh.Conn]bool{}}
	r.mu.Lock()
	for i := range c.samples {
		c.samples[i] = tree.XML(r.sample(operational, tree.Paths{{{Module: string(model.Interfaces), Name: "*"}}}).Children[0])
	}
	r.unlock()
	c.server, err = ncssh.Listen(r.cfg.Listen, r.sshConfig(), c.serve)
	if err != nil {
		r.Close()
		return nil, err
	}
	return c, nil
}

// Addr returns the address of all the routers.
func (c *Crowd) Addr() string { return c.server.Addr() }

// Close stops all the routers.
func (c *Crowd) Close() error {
	c.server.Close()
	return c.Router.Close()
}

// DropSessions cuts every connection at once.
func (c *Crowd) DropSessions() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for conn := range c.conns {
		conn.Cut()
	}
}

func (c *Crowd) track(conn *ncssh.Conn) (untrack func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.conns[conn] = true
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.conns, conn)
	}
}

var (
	crowdRequest = regexp.MustCompile(`(?s)message-id="(\d+)"[^>]*>\s*(<([\w-]+).*)`)
	crowdPeriod  = regexp.MustCompile(`<period>(\d+)<`)
)

func (c *Crowd) serve(conn *ncssh.Conn) {
	defer c.track(conn)()
	c.Router.mu.Lock()
	hello := c.hello(1)
	c.Router.mu.Unlock()
	if !c.greet(conn, hello) {
		return
	}
	var writing sync.Mutex
	send := func(message []byte) {
		writing.Lock()
		defer writing.Unlock()
		_ = conn.Write(message) // A Read then fails too.
	}
	var pushing sync.WaitGroup
	defer pushing.Wait()
	defer conn.Cut()
	for id := 1; ; id++ {
		request, err := conn.Read()
		parts := crowdRequest.FindSubmatch(request)
		if err != nil || parts == nil {
			return
		}
		content := []byte("<ok/>")
		switch name := string(parts[3]); name {
		case "establish-subscription":
			content = fmt.Appendf(nil, `<id xmlns="%s">%d</id>`, tree.Namespace(string(model.Subscribed)), id)
		case "get", "get-data", "get-schema":
			content = c.answer(name, string(parts[2]), request)
		}
		send(fmt.Appendf(nil, `<rpc-reply xmlns="%s" message-id="%s">%s</rpc-reply>`, tree.Namespace(string(model.Netconf)), parts[1], content))
		if period := crowdPeriod.FindSubmatch(request); period != nil {
			n, _ := strconv.Atoi(string(period[1])) // It is digits.
			pushing.Go(func() { c.push(conn, id, time.Duration(n)*centisecond, send) })
		}
	}
}

func (c *Crowd) answer(name, operation string, request []byte) []byte {
	if name == "get-schema" {
		c.Fetches.Add(1)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.answers[operation] == nil {
		c.answers[operation] = tree.XML(c.firstAnswer(parseRequest(request)))
	}
	return c.answers[operation]
}

// firstAnswer gives a header for each module that the Router has no text of, since
// a real router would not refuse those.
func (c *Crowd) firstAnswer(req request) *tree.Node {
	c.Router.mu.Lock()
	defer c.unlock()
	if req.name() == "get-schema" {
		if m, ok := c.module(req.operation.Find("identifier").Text); ok && m.Text == "" {
			return model.Monitoring.String("data", fmt.Sprintf("module %s { namespace %q; prefix p; revision %s; }", m.Name, tree.Namespace(m.Name), m.Revision))
		}
	}
	return c.execute(new(session), req).output
}

var crowdUpdates = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func (c *Crowd) push(conn *ncssh.Conn, id int, period time.Duration, send func([]byte)) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for n := 0; ; n++ {
		if !c.Quiet.Load() {
			c.Samples.Add(1)
			update := crowdUpdates.Get().(*bytes.Buffer)
			update.Reset()
			fmt.Fprintf(update, `<notification xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"><eventTime>%s</eventTime>`+
				`<push-update xmlns="%s"><id>%d</id><datastore-contents>`, time.Now().UTC().Format(time.RFC3339Nano), tree.Namespace(string(model.Push)), id)
			update.Write(c.samples[n%crowdSamples])
			update.WriteString("</datastore-contents></push-update></notification>")
			send(update.Bytes())
			crowdUpdates.Put(update)
		}
		if n == 0 {
			c.Subscribed.Add(1)
		}
		select {
		case <-ticker.C:
		case <-conn.Closed:
			return
		}
	}
}
