package netconf_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/yangbridge/yangbridge/adapters/internal/notiftest"
	"github.com/yangbridge/yangbridge/adapters/netconf"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/testca"
	"github.com/yangbridge/yangbridge/internal/testlog"
	"github.com/yangbridge/yangbridge/test/lab"
)

// home is a CallHome on loopback.
type home struct {
	*netconf.CallHome
	t        *testing.T
	ssh, tls string
	log      testlog.Log
	refusals notiftest.Monitor
}

func newHome(t *testing.T) *home {
	t.Parallel()
	h := &home{t: t}
	h.CallHome = netconf.NewCallHome(netconf.CallHomeOptions{
		Logger: h.log.Logger(), Refused: func(transport, reason string) { h.refusals.Dropped(transport+" "+reason, 1) },
	})
	listen := func(serve func(net.Listener)) string {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		Must(t, err)
		var serving sync.WaitGroup
		serving.Go(func() { serve(listener) })
		t.Cleanup(func() {
			listener.Close()
			serving.Wait()
		})
		return listener.Addr().String()
	}
	h.ssh, h.tls = listen(h.ServeSSH), listen(h.ServeTLS)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the log:\n%.3000s", &h.log)
		}
	})
	return h
}

func (h *home) expect(name string, c netconf.Config) *running {
	h.t.Helper()
	caller, err := netconf.NewCaller(name, c)
	Must(h.t, err)
	h.t.Cleanup(h.Expect(caller))
	return run(h.t, netconf.Config{Caller: caller})
}

func (h *home) refuses(reason string, times int) {
	h.t.Helper()
	Eventually(h.t, fmt.Sprint(times, " refusals as ", reason), func() bool { return h.refusals.Counts()[reason] >= times })
}

func admin(r *lab.Router) netconf.Config {
	return netconf.Config{Username: "admin", Password: "admin", HostKey: HostKey(r)}
}

// spy is an SSH server that notes every attempt to log in, and lets nobody in.
type spy struct {
	ssh.ServerConfig
	attempts notiftest.Monitor
}

func newSpy(keys ...ssh.Signer) *spy {
	s := new(spy)
	s.AuthLogCallback = func(c ssh.ConnMetadata, method string, _ error) { s.attempts.Dropped(c.User()+" "+method, 1) }
	s.PasswordCallback = func(ssh.ConnMetadata, []byte) (*ssh.Permissions, error) { return nil, os.ErrPermission }
	for _, key := range keys {
		s.AddHostKey(key)
	}
	return s
}

func (s *spy) serve(conn net.Conn) { _, _, _, _ = ssh.NewServerConn(conn, &s.ServerConfig) }

func (s *spy) saw(t *testing.T, want string) {
	t.Helper()
	if got := fmt.Sprint(s.attempts.Counts()); got != want {
		t.Errorf("the server saw the logins %s, want %s", got, want)
	}
}

func TestCallersGetTheirOwnLoginOnTheFirstCall(t *testing.T) {
	h := newHome(t)
	known := file(t, "")
	for i, entry := range []func(*lab.Router, string) string{
		nil,
		func(r *lab.Router, name string) string { return knownhosts.Line([]string{name}, r.HostKey()) },
		func(r *lab.Router, name string) string {
			return knownhosts.HashHostname(name) + " " + string(ssh.MarshalAuthorizedKey(r.HostKey()))
		},
		func(r *lab.Router, _ string) string { return knownhosts.Line([]string{"192.0.2.3:830"}, r.HostKey()) },
	} {
		name := fmt.Sprint("ru", i)
		c := netconf.Config{Address: fmt.Sprint("192.0.2.", i), Username: strings.Repeat("u", i+1), Password: name, KnownHosts: known}
		r := Router(t, lab.Config{Username: c.Username, Password: c.Password})
		if entry == nil {
			c.HostKey = HostKey(r)
		} else {
			Must(t, os.WriteFile(known, []byte(entry(r, name)), 0o600))
		}
		device := h.expect(name, c)
		r.ServeSSH(Call(t, h.ssh))
		device.await(connected, 1)
	}
	if got := h.refusals.Counts(); len(got) > 0 {
		t.Errorf("calls were refused: %v", got)
	}
}

func TestEveryKeyExchangeGetsTheRightUsername(t *testing.T) {
	for _, exchange := range ssh.SupportedAlgorithms().KeyExchanges {
		t.Run(exchange, func(t *testing.T) {
			h := newHome(t)
			_, key := newKey(t)
			_, other := newKey(t)
			h.expect("a", netconf.Config{Username: "first", Password: "x", HostKey: ssh.FingerprintSHA256(other.PublicKey())})
			device := h.expect("b", netconf.Config{Username: "second", Password: "y", HostKey: ssh.FingerprintSHA256(key.PublicKey())})
			server := newSpy(key)
			server.KeyExchanges = []string{exchange}
			server.serve(Call(t, h.ssh))
			if strings.HasPrefix(exchange, "ecdh-") {
				device.await("next call", 1)
				server.serve(Call(t, h.ssh))
			}
			device.await("login was refused", 1)
			// A wrong password is not tried again at once.
			server.serve(Call(t, h.ssh))
			server.saw(t, "map[second none:1 second password:1]")
		})
	}
}

// forger shows a key that it does not hold.
type forger struct {
	ssh.Signer
	shown ssh.PublicKey
}

func (f forger) PublicKey() ssh.PublicKey { return f.shown }

func TestOnlyAProvedKeyReplacesAConnection(t *testing.T) {
	h, r := newHome(t), Router(t, lab.Config{})
	device := h.expect("ru1", admin(r))
	first := r.ServeSSH(Call(t, h.ssh))
	device.await(connected, 1)

	_, key := newKey(t)
	stranger, impostor := newSpy(key), newSpy(forger{key, r.HostKey()})
	for range 30 {
		stranger.serve(Call(t, h.ssh))
	}
	impostor.serve(Call(t, h.ssh))
	h.refuses("ssh unknown-caller", 30)
	h.refuses("ssh handshake-failed", 1)
	stranger.saw(t, "map[]")
	impostor.saw(t, "map[]")
	if n := h.log.Count("fingerprint=" + ssh.FingerprintSHA256(key.PublicKey())); n != 1 {
		t.Errorf("the stranger is in the log %d times", n)
	}
	if _, err := device.Schema(t.Context(), "operational"); err != nil || r.Stats().SessionsOpened != 1 {
		t.Errorf("the device was disturbed: %v, %+v", err, r.Stats())
	}

	r.ServeSSH(Call(t, h.ssh))
	<-first
	device.await("has called again", 1)
	device.await(connected, 2)
}

func TestTheLogOfStrangersIsBounded(t *testing.T) {
	h := newHome(t)
	for range 25 {
		_, key := newKey(t)
		newSpy(key).serve(Call(t, h.ssh))
	}
	h.refuses("ssh unknown-caller", 25)
	if n := h.log.Count("refused a call home"); n != 10 {
		t.Errorf("the log has %d lines", n)
	}
}

func TestASharedKeyServesNeitherTarget(t *testing.T) {
	h := newHome(t)
	_, key := newKey(t)
	for _, name := range []string{"a", "b"} {
		h.expect(name, netconf.Config{Username: name, Password: name, KnownHosts: file(t, knownhosts.Line([]string{name}, key.PublicKey()))})
	}
	server := newSpy(key)
	server.serve(Call(t, h.ssh))
	h.refuses("ssh ambiguous-caller", 1)
	server.saw(t, "map[]")
}

func TestHostCertificatesAndRevokedKeys(t *testing.T) {
	h := newHome(t)
	_, authority := newKey(t)
	_, key := newKey(t)
	certificate := &ssh.Certificate{Key: key.PublicKey(), CertType: ssh.HostCert, ValidPrincipals: []string{"b"}, ValidBefore: ssh.CertTimeInfinity}
	Must(t, certificate.SignCert(rand.Reader, authority))
	certified, err := ssh.NewCertSigner(certificate, key)
	Must(t, err)
	line := string(ssh.MarshalAuthorizedKey(key.PublicKey()))
	known := file(t, "a "+line+"@revoked * "+line)
	for _, name := range []string{"a", "b"} {
		h.expect(name, netconf.Config{Username: name, Password: name, KnownHosts: known})
	}
	server := newSpy(certified)
	server.serve(Call(t, h.ssh))
	server.saw(t, "map[]")
	Must(t, os.WriteFile(known, append([]byte("@cert-authority * "), ssh.MarshalAuthorizedKey(authority.PublicKey())...), 0o600))
	server.serve(Call(t, h.ssh))
	server.saw(t, "map[b none:1 b password:1]")
}

func TestTheTrustedKeyNeedNotBeTheFirst(t *testing.T) {
	h := newHome(t)
	_, first := newKey(t)
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Must(t, err)
	trusted, err := ssh.NewSignerFromKey(private)
	Must(t, err)
	h.expect("ru1", netconf.Config{Username: "admin", Password: "x", HostKey: ssh.FingerprintSHA256(trusted.PublicKey())})
	server := newSpy(first, trusted)
	server.serve(Call(t, h.ssh))
	server.serve(Call(t, h.ssh))
	server.saw(t, "map[admin none:1 admin password:1]")
}

func TestOldAlgorithmsAreOnlyForTheCallerThatHasThem(t *testing.T) {
	const old = "diffie-hellman-group14-sha1"
	h := newHome(t)
	_, oldKey := newKey(t)
	_, newerKey := newKey(t)
	h.expect("old", netconf.Config{Username: "admin", Password: "x", HostKey: ssh.FingerprintSHA256(oldKey.PublicKey()), LegacyAlgorithms: []string{old}})
	newer := h.expect("new", netconf.Config{Username: "admin", Password: "y", HostKey: ssh.FingerprintSHA256(newerKey.PublicKey())})
	for key, want := range map[ssh.Signer]string{oldKey: "map[admin none:1 admin password:1]", newerKey: "map[admin none:1]"} {
		server := newSpy(key)
		server.KeyExchanges = []string{old}
		server.serve(Call(t, h.ssh))
		server.saw(t, want)
	}
	newer.await("add "+old+" to legacy-algorithms", 1)
}

func TestJunosOutboundSSH(t *testing.T) {
	const head = "MSG-ID: DEVICE-CONN-INFO\r\nMSG-VER: V1\r\nDEVICE-ID: srx 7\r\n"
	long := "HOST-KEY: ssh-rsa " + strings.Repeat("A", 720)
	h, r := newHome(t), Router(t, lab.Config{})
	device := h.expect("srx", admin(r))
	call := func(r *lab.Router, lines string) {
		conn := Call(t, h.ssh)
		_, err := io.WriteString(conn, lines)
		Must(t, err)
		r.ServeSSH(conn)
	}
	for i, lines := range []string{head, head + long + "\x00\r\nHMAC:0a1b\r\n", head + long + "\n\x00"} {
		call(r, lines)
		device.await(connected, i+1)
	}
	// The lines prove nothing, even with a known key in them.
	call(Router(t, lab.Config{}), head+"HOST-KEY: "+string(ssh.MarshalAuthorizedKey(r.HostKey())))
	Eventually(t, "the name in the log", func() bool { return h.log.Count(`device-id="srx 7"`) == 1 })
	h.refuses("ssh unknown-caller", 1)
}

func TestSilentCallersDoNotKeepADeviceOut(t *testing.T) {
	h, r := newHome(t), Router(t, lab.Config{})
	device := h.expect("ru1", admin(r))
	for range 600 {
		Call(t, h.ssh)
	}
	r.ServeSSH(Call(t, h.ssh))
	device.await(connected, 1)
	h.refuses("ssh too-many-handshakes", 600-512)
}

func TestCallHomeOverTLS(t *testing.T) {
	h, ca, otherCA, r := newHome(t), testca.New(t), testca.New(t), Router(t, lab.Config{})
	var clients atomic.Value
	as := func(certificate tls.Certificate, version uint16) <-chan struct{} {
		return r.ServeTLS(Call(t, h.tls), &tls.Config{
			Certificates: []tls.Certificate{certificate}, ClientAuth: tls.RequireAnyClientCert, MaxVersion: version,
			VerifyConnection: func(s tls.ConnectionState) error {
				clients.Store(s.PeerCertificates[0].Subject.CommonName)
				return nil
			},
		})
	}
	devices := map[string]*running{}
	for _, name := range []string{"a", "b"} {
		own := ca.Client(ca.Issue(t, "for "+name))
		devices[name] = h.expect(name, netconf.Config{TLS: func() *tls.Config { return own }})
	}
	a, b := ca.Issue(t, "", "a").TLS, ca.Issue(t, "", "b").TLS
	for i, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		as(a, version)
		devices["a"].await(connected, i+1)
		as(b, version)
		devices["b"].await(connected, i+1)
		stolen := tls.Certificate{Certificate: a.Certificate, PrivateKey: b.PrivateKey}
		for _, wrong := range []tls.Certificate{stolen, otherCA.Issue(t, "", "a").TLS, ca.Issue(t, "a", "c").TLS} {
			<-as(wrong, version)
		}
		if got := clients.Load(); got != "for b" || devices["a"].reported("ended") != i {
			t.Errorf("the last client certificate is %v, and a has ended %d times", got, devices["a"].reported("ended"))
		}
	}
	h.refuses("tls unknown-caller", 4)
	h.refuses("tls handshake-failed", 2)
}
