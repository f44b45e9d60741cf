// Package testetcd runs a real etcd on loopback for a test.
package testetcd

import (
	"crypto/tls"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/yangbridge/yangbridge/internal/need"
	"github.com/yangbridge/yangbridge/internal/testca"
	"github.com/yangbridge/yangbridge/internal/testlog"
)

// Server is one etcd, which can be stopped and started again.
type Server struct {
	// Addr is the host and port for clients.
	Addr string

	t       testing.TB
	program string
	dir     string
	args    []string
	url     string
	tls     *tls.Config
	cmd     *exec.Cmd
}

// New starts an etcd that lasts as long as the test. With a CA it speaks TLS and
// needs a client certificate.
func New(t testing.TB, ca *testca.CA) *Server {
	t.Helper()
	s := &Server{t: t, program: need.Program(t, "etcd"), dir: filepath.Join(t.TempDir(), "etcd"), Addr: FreeAddr(t)}
	s.url = "http://" + s.Addr
	if ca != nil {
		cert := ca.Issue(t, "etcd")
		s.url, s.tls = "https://"+s.Addr, ca.Client(cert)
		s.args = []string{"--cert-file", cert.File, "--key-file", cert.KeyFile, "--client-cert-auth", "--trusted-ca-file", ca.File}
	}
	peer := "http://" + FreeAddr(t)
	s.args = append(s.args, "--data-dir", s.dir, "--listen-client-urls", s.url, "--advertise-client-urls", s.url,
		"--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer, "--initial-cluster", "default="+peer,
		"--heartbeat-interval", "20", "--election-timeout", "200", "--bcrypt-cost", "4")
	t.Cleanup(s.Stop)
	s.Start()
	return s
}

// FreeAddr returns a loopback address that nothing listens on.
func FreeAddr(t testing.TB) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return l.Addr().String()
}

// Start returns once etcd answers.
func (s *Server) Start() {
	s.t.Helper()
	var log testlog.Log
	cmd := exec.Command(s.program, s.args...)
	cmd.Env, cmd.Stderr = []string{"ETCD_UNSUPPORTED_ARCH=" + runtime.GOARCH}, &log
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	s.cmd = cmd
	client := http.Client{Timeout: time.Second, Transport: &http.Transport{TLSClientConfig: s.tls, DisableKeepAlives: true}}
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if resp, err := client.Get(s.url + "/version"); err == nil {
			resp.Body.Close()
			return
		}
	}
	s.t.Fatalf("etcd did not start:\n%s", &log)
}

// Stop kills etcd and keeps its data.
func (s *Server) Stop() {
	if s.cmd != nil {
		_ = s.cmd.Process.Kill()
		_ = s.cmd.Wait() // It reports the signal.
		s.cmd = nil
	}
}

// Wipe deletes the data of a stopped etcd.
func (s *Server) Wipe() {
	s.t.Helper()
	if err := os.RemoveAll(s.dir); err != nil {
		s.t.Fatal(err)
	}
}
