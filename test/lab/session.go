package lab

import (
	"bytes"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/ncssh"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

const (
	base10 = "urn:ietf:params:netconf:base:1.0"
	base11 = "urn:ietf:params:netconf:base:1.1"

	// maxBacklog is how many bytes may wait for a client before it is cut off.
	maxBacklog = 64 << 20
	// maxPipelined is how many RPCs are read ahead of their replies.
	maxPipelined = 64
)

// session is one NETCONF session. Router.mu guards its fields.
type session struct {
	id   uint32
	conn *ncssh.Conn

	outbox  [][]byte
	backlog int
	wake    chan struct{} // tells the writer about the outbox; closed at the end
	ended   bool

	outstanding int
	listening   bool // has used create-subscription

	// pages has what is left of each long reply, by its set-id.
	pages   map[string][]*tree.Node
	lastSet int
}

// send queues a message, so that a slow client never holds up the router.
func (s *session) send(message []byte) {
	if s.ended {
		return
	}
	if s.backlog > maxBacklog {
		s.conn.Cut()
		return
	}
	s.outbox = append(s.outbox, message)
	s.backlog += len(message)
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// serve runs a session: one goroutine reads, one writes, and this one answers.
func (r *Router) serve(conn *ncssh.Conn) {
	s, hello := r.open(conn)
	if s == nil {
		return
	}
	var wg sync.WaitGroup
	defer wg.Wait()
	defer func() {
		r.mu.Lock()
		defer r.unlock()
		r.end(s)
	}()
	if hello == nil {
		// Reading is how to notice that the client has given up.
		for err := error(nil); err == nil; {
			_, err = conn.Read()
		}
		return
	}
	if !r.greet(conn, hello) {
		return
	}
	requests, done := make(chan request, maxPipelined), make(chan struct{})
	defer close(done)
	wg.Go(func() { r.write(s) })
	wg.Go(func() { r.read(s, requests, done) })
	for req := range requests {
		if !r.answer(s, req) {
			return
		}
	}
}

// open returns no hello for a session that the router has no room for.
func (r *Router) open(conn *ncssh.Conn) (s *session, hello []byte) {
	r.mu.Lock()
	defer r.unlock()
	if r.isDown() {
		return nil, nil
	}
	r.lastSession++
	s = &session{id: r.lastSession, conn: conn, wake: make(chan struct{}, 1), pages: map[string][]*tree.Node{}}
	r.sessions[s.id] = s
	if limit := r.cfg.Quirks.MaxSessions; limit > 0 && len(r.sessions) > limit {
		return s, nil
	}
	return s, r.hello(s.id)
}

func (r *Router) hello(session uint32) []byte {
	nc := model.Netconf
	return tree.XML(nc.Container("hello",
		nc.Container("capabilities", nc.Values("capability", tree.String, r.helloCapabilities()...)...),
		nc.Uint32("session-id", session)))
}

// greet exchanges hellos and settles the framing.
func (r *Router) greet(conn *ncssh.Conn, hello []byte) bool {
	quirks := &r.cfg.Quirks
	hello = append([]byte(quirks.Banner), quirks.rewrite(hello)...)
	if !quirks.HelloSecond && conn.Write(hello) != nil {
		return false
	}
	message, err := conn.Read()
	if err != nil || quirks.RefusesDeclaredHello && bytes.HasPrefix(message, declaration) {
		return false
	}
	if quirks.HelloSecond && conn.Write(hello) != nil {
		return false
	}
	e, err := tree.ParseXML(message)
	if err != nil || e.Module != string(model.Netconf) || e.Name != "hello" ||
		len(e.Children) != 1 || e.Children[0].Name != "capabilities" {
		return false
	}
	offers := func(uri string) bool {
		return slices.ContainsFunc(e.Children[0].Children, func(c *tree.Element) bool { return strings.TrimSpace(c.Text) == uri })
	}
	conn.Chunked = offers(base11) && !r.cfg.Base10Only && !quirks.FalseBase11
	return conn.Chunked || offers(base10)
}

func (r *Router) read(s *session, requests chan<- request, done <-chan struct{}) {
	defer close(requests)
	awake := time.Now().Add(r.cfg.Quirks.DeafAfterHello)
	for {
		message, err := s.conn.Read()
		if err != nil {
			return
		}
		if time.Now().Before(awake) {
			continue
		}
		req := r.cfg.Quirks.parse(message)
		req.fault = r.record(s, RPC{Session: s.id, Name: req.name(), XML: string(message)})
		if r.upsetsJunos(s) {
			s.conn.Cut()
			return
		}
		select {
		case requests <- req:
		case <-done:
			return
		}
	}
}

func (r *Router) write(s *session) {
	defer s.conn.Close()
	for range s.wake {
		r.mu.Lock()
		messages := s.outbox
		s.outbox, s.backlog = nil, 0
		r.mu.Unlock()
		for _, message := range messages {
			var pause time.Duration
			if r.cfg.Quirks.Trickle > 0 && bytes.Contains(message, []byte("<interface>")) {
				pause = r.cfg.Quirks.Trickle
			}
			if s.conn.WriteSlowly(r.cfg.Quirks.rewrite(message), pause) != nil {
				return
			}
		}
	}
}

// answer replies to one request when it is due, and reports whether the session goes on.
func (r *Router) answer(s *session, req request) bool {
	if req.fault.Hang {
		<-s.conn.Closed
		return false
	}
	if slices.Contains([]string{"get", "get-config", "get-data"}, req.name()) && !s.pause(r.cfg.GetDelay) {
		return false
	}
	r.mu.Lock()
	for r.stalled {
		changed := r.nextChange()
		r.mu.Unlock()
		select {
		case <-changed:
		case <-s.conn.Closed:
			return false
		}
		r.mu.Lock()
	}
	defer r.unlock()
	if s.ended {
		return false
	}
	c := r.execute(s, req)
	if c.delay > 0 {
		r.unlock()
		s.pause(c.delay)
		r.mu.Lock()
	}
	c.reply(req)
	s.outstanding--
	return !s.ended
}

// pause reports whether the connection has lasted for d.
func (s *session) pause(d time.Duration) bool {
	if d <= 0 {
		return true
	}
	select {
	case <-time.After(d):
		return true
	case <-s.conn.Closed:
		return false
	}
}

// end releases what a session holds. Its writer still sends what is queued.
func (r *Router) end(s *session) {
	if s.ended {
		return
	}
	s.ended = true
	close(s.wake)
	delete(r.sessions, s.id)
	for _, sub := range r.subs {
		if sub.session == s {
			r.remove(sub)
		}
	}
	for datastore, holder := range r.locks {
		if holder == s {
			r.releaseLock(datastore)
		}
	}
}

func (r *Router) dropSessions() {
	for _, s := range r.sessions {
		s.conn.Cut()
		r.end(s)
	}
}
