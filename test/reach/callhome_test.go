package reach

import (
	"crypto/tls"
	"flag"
	"fmt"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/testca"
	"github.com/yangbridge/yangbridge/internal/testetcd"
	"github.com/yangbridge/yangbridge/internal/testmain"
	. "github.com/yangbridge/yangbridge/internal/testproc"
	"github.com/yangbridge/yangbridge/test/lab"
)

var callers = flag.Int("callers", 40, "how many devices call at once")

func TestMain(m *testing.M) { testmain.Run(m, Cleanup) }

const (
	tick     = 100 * time.Millisecond
	hostname = "/system/hostname"
	home     = "call-home: {ssh: 127.0.0.1:0, tls: 127.0.0.1:0}\n"
)

func calling(name string, r *lab.Router, username string) string {
	return fmt.Sprintf("  %s: {call-home: true, username: %s, password: admin, host-key: %q}\n", name, username, HostKey(r))
}

func awaitMetric(t *testing.T, g *Gateway, want float64, name string, labels ...string) {
	t.Helper()
	Eventually(t, fmt.Sprint(name, labels, " to be ", want), func() bool { return g.Metric("yangbridge_"+name, labels...) == want })
}

func TestAFleetCallsAtOnce(t *testing.T) {
	t.Parallel()
	var targets strings.Builder
	routers := map[string]*lab.Router{}
	for i := range *callers {
		name, username := fmt.Sprint("ru", i), fmt.Sprint("user", i)
		routers[name] = Router(t, lab.Config{Hostname: name, Username: username, Interfaces: 1})
		targets.WriteString(calling(name, routers[name], username))
	}
	g := Serve(t, Plain+home+"targets:\n"+targets.String())
	s := Subscribe(t, Dial(t, g.GNMI), OnChange(hostname).Target("*"))
	began := time.Now()
	for _, r := range routers {
		r.ServeSSH(Call(t, g.CallHomeSSH))
	}
	got := s.Await("every device", func(got *Record) bool { return len(got.View) == len(routers) })
	t.Logf("all %d were served after %s, with %.1f s of the gateway's CPU", len(routers), time.Since(began).Round(tick), g.Metric("process_cpu_seconds_total"))
	for name := range routers {
		if value := got.View[name+"@"+hostname]; value != "string "+name {
			t.Errorf("%s has the data of %s", name, value)
		}
	}
	awaitMetric(t, g, 0, "call_home_refused_total")
}

func TestAStrangerIsAddedByAReload(t *testing.T) {
	t.Parallel()
	known, silent, stranger := Router(t, lab.Config{}), Router(t, lab.Config{}), Router(t, lab.Config{Hostname: "new"})
	config := Plain + home + "targets:\n" + calling("known", known, "admin")
	g := Serve(t, config+calling("silent", silent, "admin"))
	conn := Dial(t, g.GNMI)
	KeepCalling(t, g.CallHomeSSH, known.ServeSSH)
	KeepCalling(t, g.CallHomeSSH, stranger.ServeSSH)
	all := Subscribe(t, conn, Sample(tick, hostname).Target("*"))
	all.Synced()
	Subscribe(t, conn, Once(hostname).Target("silent")).Ends(codes.Unavailable, "has not called home yet")
	Subscribe(t, conn, Once("yangbridge:/connection/state"), "target", "silent").Has("yangbridge:/connection/state", "string connecting")
	Eventually(t, "several refusals", func() bool { return g.Metric("yangbridge_call_home_refused_total", "ssh", "unknown-caller") > 2 })
	if n := g.Log.Count("fingerprint=" + HostKey(stranger)); n != 1 {
		t.Errorf("the fingerprint is in the log %d times", n)
	}

	g.Reload(config + calling("twin", known, "admin"))
	if g.Log.Count("it has the host-key of known") != 1 {
		t.Error("two callers may have one key")
	}
	g.Reload(config + calling("new", stranger, "admin"))
	all.Has("new@"+hostname, "string new")
	if n := known.Stats().SessionsOpened; n != 1 {
		t.Errorf("the known device has had %d sessions", n)
	}
	g.Reload(config)
	Eventually(t, "the connection to end", func() bool { return stranger.Stats().Sessions == 0 })
	if code := g.Stop(); code != 0 {
		t.Errorf("the exit code is %d", code)
	}
}

func TestTLSFilesAreReloaded(t *testing.T) {
	t.Parallel()
	old, renewed := testca.New(t), testca.New(t)
	own, trusted := old.Issue(t, "gateway"), testca.New(t).File
	replace := func(file, by string) {
		data, err := os.ReadFile(by)
		Must(t, err)
		Must(t, os.WriteFile(file, data, 0o600))
	}
	replace(trusted, old.File)
	as := func(name string) func(net.Conn) <-chan struct{} {
		r := Router(t, lab.Config{Hostname: name})
		config := &tls.Config{Certificates: []tls.Certificate{renewed.Issue(t, "", name).TLS}, ClientCAs: renewed.Pool(), ClientAuth: tls.RequireAndVerifyClientCert}
		return func(conn net.Conn) <-chan struct{} { return r.ServeTLS(conn, config) }
	}
	dialled := as("r3.example.net")
	g := Serve(t, Plain+home+fmt.Sprintf("templates:\n  secure: {transport: tls, tls: {cert: %q, key: %q, ca: %q}}\n"+
		"targets:\n  ru1: {template: secure, call-home: true}\n  r3: {template: secure, address: %q, tls: {server-name: r3.example.net}}\n",
		own.File, own.KeyFile, trusted, ServeEach(t, func(conn net.Conn) { dialled(conn) })))
	KeepCalling(t, g.CallHomeTLS, as("ru1"))
	conn := Dial(t, g.GNMI)
	Subscribe(t, conn, Once(hostname).Target("r3")).Ends(codes.Unavailable, "unknown authority")
	Eventually(t, "the refusal", func() bool { return g.Metric("yangbridge_call_home_refused_total", "tls", "unknown-caller") > 0 })

	next := renewed.Issue(t, "gateway")
	replace(own.File, next.File)
	replace(own.KeyFile, next.KeyFile)
	replace(trusted, renewed.File)
	awaitMetric(t, g, 2, "target_connected")
	all := Subscribe(t, conn, OnChange(hostname).Target("*"))
	all.Has("ru1@"+hostname, "string ru1")
	all.Has("r3@"+hostname, "string r3.example.net")
	Subscribe(t, conn, OnChange("events:/NETCONF").Target("ru1")).Ends(codes.ResourceExhausted, "over TLS has only one")
}

// mutable is a connection that can go silent without closing, as behind a NAT that has forgotten it.
type mutable struct {
	net.Conn
	mute *atomic.Bool
}

func (m mutable) Write(p []byte) (int, error) {
	if m.mute.Load() {
		return len(p), nil
	}
	return m.Conn.Write(p)
}

func TestTheInstanceThatIsCalledServes(t *testing.T) {
	// It gets its ports before the other tests take theirs.
	etcd := testetcd.New(t, nil)
	t.Parallel()
	moving, double := Router(t, lab.Config{}), Router(t, lab.Config{})
	config := Plain + home + fmt.Sprintf("cluster: {etcd: [%s], lease: 4s}\ntargets:\n", etcd.Addr) + calling("moving", moving, "admin") + calling("double", double, "admin")
	a, b := Serve(t, config), Serve(t, config)
	awaitMetric(t, a, 2, "cluster_instances")
	var mute atomic.Bool
	moving.ServeSSH(mutable{Call(t, a.CallHomeSSH), &mute})
	double.ServeSSH(Call(t, a.CallHomeSSH))
	awaitMetric(t, a, 2, "target_connected")
	s := Subscribe(t, Dial(t, b.GNMI), Sample(tick, hostname), "target", "moving")
	s.Repeats(hostname, 1)

	double.ServeSSH(Call(t, b.CallHomeSSH))
	mute.Store(true)
	moving.ServeSSH(Call(t, b.CallHomeSSH))
	awaitMetric(t, b, 1, "target_connected", "moving")
	s.Repeats(hostname, 10)
	// One that answers its owner stays there.
	if owned := a.Metric("yangbridge_cluster_target_owned", "double"); owned != 1 || double.Stats().SessionsOpened != 1 {
		t.Errorf("a device that calls both has moved: %+v", double.Stats())
	}
}
