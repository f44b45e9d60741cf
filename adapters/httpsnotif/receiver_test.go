package httpsnotif

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"
	"go.uber.org/goleak"

	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/internal/need"
	"github.com/yangbridge/yangbridge/internal/testca"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const event = `{"ietf-https-notif:notification":{"eventTime":"2026-01-01T00:00:00Z","lab:alarm":{}}}`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// rig is a Receiver with a device at 127.0.0.1. It reports what happens as text.
type rig struct {
	*Receiver
	ca     *testca.CA
	cert   testca.Cert
	client *http.Client
	events chan string
	full   atomic.Bool
	remove func()
}

func newRig(t *testing.T, adjust ...func(*tls.Config)) *rig {
	t.Helper()
	r := &rig{ca: testca.New(t), events: make(chan string, 2*maxConnsPerAddress)}
	r.cert = r.ca.Issue(t, "r1")
	r.client = &http.Client{Transport: &http.Transport{TLSClientConfig: r.ca.Client(r.cert)}}
	config := r.ca.Server(t, tls.RequireAndVerifyClientCert)
	for _, f := range adjust {
		f(config)
	}
	var err error
	r.Receiver, err = Listen("127.0.0.1:0", Options{TLS: config, Dropped: func(reason string, _ int) { r.events <- "dropped " + reason }})
	check(t, err)
	t.Cleanup(func() {
		r.client.CloseIdleConnections()
		check(t, r.Close())
	})
	r.remove, err = r.Handle(netip.MustParseAddr("::ffff:127.0.0.1"), r)
	check(t, err)
	return r
}

func (r *rig) Receive(m notif.Message) bool {
	r.events <- fmt.Sprintf("%s %d %s", m.From.Addr(), m.Encoding, m.Body)
	return !r.full.Load()
}

func (r *rig) Lost(reason string) { r.events <- "lost " + reason }

func (r *rig) expect(t *testing.T, want string) {
	t.Helper()
	select {
	case got := <-r.events:
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	case <-time.After(20 * time.Second):
		t.Errorf("no %q", want)
	}
}

func (r *rig) do(t *testing.T, method, resource, header, value string, body io.Reader) (status int, contentType string, content []byte) {
	t.Helper()
	req, err := http.NewRequest(method, fmt.Sprintf("https://%s/some/path/%s", r.Addr(), resource), body)
	check(t, err)
	req.Header.Set(header, value)
	req.Header.Set("Expect", "100-continue")
	resp, err := r.client.Do(req)
	check(t, err)
	defer resp.Body.Close()
	content, err = io.ReadAll(resp.Body)
	check(t, err)
	return resp.StatusCode, resp.Header.Get("Content-Type"), content
}

func (r *rig) post(t *testing.T, contentType string, body io.Reader, status int, event string) {
	t.Helper()
	if got, _, content := r.do(t, "POST", "relay-notification", "Content-Type", contentType, body); got != status {
		t.Errorf("%s: status %d %s, want %d", contentType, got, content, status)
	}
	r.expect(t, event)
}

func TestRelay(t *testing.T) {
	r := newRig(t)
	body := func() io.Reader { return strings.NewReader("x") }
	r.post(t, "application/json; charset=utf-8", body(), 204, "127.0.0.1 1 x")
	r.post(t, "Application/XML", body(), 204, "127.0.0.1 2 x")
	r.post(t, "application/yang-data+cbor; id=name", io.MultiReader(body()), 204, "127.0.0.1 3 x")
	r.post(t, "text/plain", body(), 415, "lost unsupported-media-type")
	r.post(t, "application/json", nil, 400, "lost incomplete")
	r.post(t, "application/json", io.MultiReader(bytes.NewReader(make([]byte, maxMessageBytes+1))), 413, "lost too-large")

	if !r.buffered.TryAcquire(maxBufferedBytes) {
		t.Fatal("a request kept its share of the buffer")
	}
	r.post(t, "application/json", body(), 503, "lost no-room")
	r.buffered.Release(maxBufferedBytes)
	r.full.Store(true)
	r.post(t, "application/json", body(), 503, "127.0.0.1 1 x")

	if _, err := r.Handle(netip.MustParseAddr("127.0.0.1"), r); err == nil {
		t.Error("an address got a second Handler")
	}
	r.remove()
	r.post(t, "application/json", body(), 403, "dropped unknown-source")

	for _, c := range []struct {
		method, resource string
		status           int
	}{{"GET", "relay-notification", 405}, {"POST", "capabilities", 405}, {"GET", "other", 404}, {"GET", "capabilities", 406}} {
		if got, _, _ := r.do(t, c.method, c.resource, "Accept", "text/html", nil); got != c.status {
			t.Errorf("%+v: status %d", c, got)
		}
		r.expect(t, "dropped bad-request")
	}
}

func TestCapabilities(t *testing.T) {
	r := newRig(t)
	for accept, want := range map[string]string{
		"":    "application/json",
		"*/*": "application/json",
		"application/json;q=0.5, application/xml": "application/xml",
		"application/cbor":                        "application/cbor",
	} {
		status, contentType, content := r.do(t, "GET", "capabilities", "Accept", accept, nil)
		if status != 200 || contentType != want {
			t.Fatalf("Accept %q: %d %s", accept, status, contentType)
		}
		var urns []string
		if want == "application/xml" {
			var document struct {
				XMLName xml.Name `xml:"receiver-capabilities"`
				URNs    []string `xml:"receiver-capability"`
			}
			check(t, xml.Unmarshal(content, &document))
			urns = document.URNs
		} else {
			var document map[string]map[string][]string
			unmarshal := map[string]func([]byte, any) error{"application/json": json.Unmarshal, "application/cbor": cbor.Unmarshal}
			check(t, unmarshal[want](content, &document))
			urns = document["receiver-capabilities"]["receiver-capability"]
		}
		if !slices.Contains(urns, "urn:ietf:params:yang-notif:https-capability:encoding:xml") || !slices.Contains(urns, "urn:ietf:capability:https-notif-receiver:sub-notif") {
			t.Errorf("Accept %q: %s", accept, content)
		}
	}
}

func TestCurl(t *testing.T) {
	program, r := need.Program(t, "curl"), newRig(t)
	curl := func(args ...string) string {
		out, _ := exec.Command(program, append(args, "--silent", "--noproxy", "*", "--cacert", r.ca.File, "--write-out", "%{http_code}",
			"--header", "Content-Type: application/json", "--data-binary", event, fmt.Sprintf("https://%s/relay-notification", r.Addr()))...).Output()
		return string(out)
	}
	if got := curl("--cert", r.cert.File, "--key", r.cert.KeyFile); got != "204" {
		t.Errorf("status %s", got)
	}
	r.expect(t, "127.0.0.1 1 "+event)
	stranger := testca.New(t).Issue(t, "r1")
	for _, args := range [][]string{nil, {"--cert", stranger.File, "--key", stranger.KeyFile}} {
		if got := curl(args...); got != "000" {
			t.Errorf("%v: status %s, want no response", args, got)
		}
		r.expect(t, "dropped tls-handshake")
	}
}

func TestClientCertificatesAreRequired(t *testing.T) {
	ca := testca.New(t)
	systemRoots := ca.Server(t, tls.RequireAndVerifyClientCert)
	systemRoots.ClientCAs = nil
	for i, config := range []*tls.Config{nil, ca.Server(t, tls.VerifyClientCertIfGiven), ca.Server(t, tls.RequireAnyClientCert), systemRoots} {
		if r, err := Listen("127.0.0.1:0", Options{TLS: config}); err == nil {
			t.Errorf("configuration %d was accepted", i)
			r.Close()
		}
	}
	r := newRig(t, func(c *tls.Config) {
		c.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) { return &tls.Config{Certificates: c.Certificates}, nil }
	})
	r.post(t, "application/json", strings.NewReader(event), 403, "dropped no-client-certificate")
}

func TestConnectionsAreBounded(t *testing.T) {
	r := newRig(t)
	var conns []net.Conn
	for range maxConnsPerAddress + 1 {
		conn, err := net.Dial("tcp", r.Addr().String())
		check(t, err)
		defer conn.Close()
		conns = append(conns, conn)
	}
	r.expect(t, "dropped too-many-connections")
	conns[0].Close()
	r.expect(t, "dropped tls-handshake")
	r.post(t, "application/json", strings.NewReader("x"), 204, "127.0.0.1 1 x")
}
