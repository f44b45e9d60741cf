package lab_test

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/crypto/ssh"

	"github.com/yangbridge/yangbridge/test/lab"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	patience = 20 * time.Second

	nsBase = `xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"`
	nsSN   = `xmlns="urn:ietf:params:xml:ns:yang:ietf-subscribed-notifications"`
	nsYP   = `xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-push"`
	nsYPR  = `xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-push-revision"`
	nsLI   = `xmlns="urn:yangbridge:yang:lab-interfaces"`
	declI  = `xmlns:i="urn:yangbridge:yang:lab-interfaces"`
	declDS = `xmlns:ds="urn:ietf:params:xml:ns:yang:ietf-datastores"`

	hourly   = `<periodic ` + nsYP + `><period>360000</period></periodic>`
	onChange = `<on-change ` + nsYP + `/>`
	events   = `<establish-subscription ` + nsSN + `><stream>NETCONF</stream></establish-subscription>`

	firstDynamic = 1 << 31
)

func selection(xpath string) string {
	return `<datastore ` + nsYP + ` ` + declDS + `>ds:operational</datastore>` +
		`<datastore-xpath-filter ` + nsYP + ` ` + declI + `>` + xpath + `</datastore-xpath-filter>`
}

func establish(xpath, rest string) string {
	return `<establish-subscription ` + nsSN + `>` + selection(xpath) + rest + `</establish-subscription>`
}

func getXPath(xpath string) string {
	return `<get-data xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-nmda" ` + declDS + ` ` + declI + `>` +
		`<datastore>ds:operational</datastore><xpath-filter>` + xpath + `</xpath-filter></get-data>`
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// contains checks that text has each of the parts, or lacks it if it begins with "!".
func contains(t *testing.T, text string, parts ...string) string {
	t.Helper()
	for _, part := range parts {
		if bare, absent := strings.CutPrefix(part, "!"); strings.Contains(text, bare) == absent {
			t.Fatalf("want %s in\n%s", part, text)
		}
	}
	return text
}

func start(t *testing.T, cfg lab.Config) *lab.Router {
	t.Helper()
	r, err := lab.Start(cfg)
	must(t, err)
	t.Cleanup(func() { r.Close() })
	return r
}

func wait(t *testing.T, r *lab.Router, cond func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	must(t, r.Wait(ctx, cond))
}

func login(r *lab.Router, auth ssh.AuthMethod) (*ssh.Client, error) {
	return ssh.Dial("tcp", r.Addr(), &ssh.ClientConfig{
		User: "admin", Auth: []ssh.AuthMethod{auth}, HostKeyCallback: ssh.FixedHostKey(r.HostKey()),
	})
}

// client is the least NETCONF client that will do.
type client struct {
	t       *testing.T
	in      *bufio.Reader
	out     io.Writer
	hello   string
	chunked bool
}

func dial(t *testing.T, r *lab.Router) *client {
	t.Helper()
	conn, err := login(r, ssh.Password("admin"))
	must(t, err)
	watchdog := time.AfterFunc(patience, func() { conn.Close() })
	t.Cleanup(func() {
		watchdog.Stop()
		conn.Close()
	})
	session, err := conn.NewSession()
	must(t, err)
	out, err := session.StdinPipe()
	must(t, err)
	in, err := session.StdoutPipe()
	must(t, err)
	must(t, session.RequestSubsystem("netconf"))
	return greet(t, in, out)
}

func greet(t *testing.T, in io.Reader, out io.Writer) *client {
	t.Helper()
	c := &client{t: t, in: bufio.NewReader(in), out: out}
	c.hello = c.next()
	c.write(`<hello ` + nsBase + `><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability>` +
		`<capability>urn:ietf:params:netconf:base:1.1</capability></capabilities></hello>`)
	c.chunked = strings.Contains(c.hello, "base:1.1")
	return c
}

func (c *client) write(message string) {
	framed := message + "]]>]]>"
	if c.chunked {
		framed = fmt.Sprintf("\n#1\n%s\n#%d\n%s\n##\n", message[:1], len(message)-1, message[1:])
	}
	_, err := io.WriteString(c.out, framed)
	must(c.t, err)
}

func (c *client) read() (message string, err error) {
	for !c.chunked && err == nil {
		var part string
		part, err = c.in.ReadString('>')
		message += part
		if body, ok := strings.CutSuffix(message, "]]>]]>"); ok {
			return body, nil
		}
	}
	for err == nil {
		var size int
		if head, _ := c.in.Peek(4); string(head) == "\n##\n" {
			_, err = c.in.Discard(4)
			return message, err
		}
		_, err = fmt.Fscanf(c.in, "\n#%d\n", &size)
		if err == nil {
			chunk := make([]byte, size)
			_, err = io.ReadFull(c.in, chunk)
			message += string(chunk)
		}
	}
	return "", err
}

// next returns the next message, after checking it with contains.
func (c *client) next(parts ...string) string {
	c.t.Helper()
	message, err := c.read()
	must(c.t, err)
	return contains(c.t, message, parts...)
}

func envelop(operation string) string {
	return `<rpc message-id="7" ` + nsBase + `>` + operation + `</rpc>`
}

// rpc also checks that nothing comes before the reply.
func (c *client) rpc(operation string, parts ...string) string {
	c.t.Helper()
	c.write(envelop(operation))
	return c.next(append(parts, `<rpc-reply`, `message-id="7"`)...)
}

func (c *client) wantClosed() {
	c.t.Helper()
	if message, err := c.read(); err == nil {
		c.t.Fatalf("want the session closed, got %s", message)
	}
}

// collector receives UDP-notif.
type collector struct {
	t    *testing.T
	conn net.PacketConn

	// Of the last message.
	from     string
	media    byte
	segments int
}

func collect(t *testing.T) *collector {
	t.Helper()
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(patience)))
	return &collector{t: t, conn: conn}
}

func (c *collector) addr() string { return c.conn.LocalAddr().String() }

func (c *collector) next(parts ...string) string {
	c.t.Helper()
	message := ""
	for c.segments = 1; ; c.segments++ {
		b := make([]byte, 1<<16)
		n, from, err := c.conn.ReadFrom(b)
		must(c.t, err)
		if b[0]>>4 != 2 || int(binary.BigEndian.Uint16(b[2:])) != n {
			c.t.Fatalf("bad header % x on %d bytes", b[:12], n)
		}
		c.from, c.media = from.String(), b[0]&15
		message += string(b[b[1]:n])
		if b[1] == 16 && (b[12] != 1 || b[13] != 4 || int(binary.BigEndian.Uint16(b[14:])>>1) != c.segments-1) {
			c.t.Fatalf("bad option % x on datagram %d", b[12:16], c.segments)
		}
		if b[1] == 12 || b[15]&1 == 1 {
			return contains(c.t, message, parts...)
		}
	}
}
