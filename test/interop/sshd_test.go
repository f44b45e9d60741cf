package interop

import (
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
	"github.com/yangbridge/yangbridge/internal/testca"
	"github.com/yangbridge/yangbridge/internal/testetcd"
	"github.com/yangbridge/yangbridge/internal/testlog"
	"github.com/yangbridge/yangbridge/test/lab"
)

const (
	loopback = "/ietf-interfaces:interfaces-state/interface[name=lo]/name"
	// otherKey is the fingerprint of no key.
	otherKey = "SHA256:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
)

// bastion is an sshd that forwards connections.
type bastion struct {
	t   *testing.T
	dir string
	netconf.Config
}

func startBastion(t *testing.T, more string) *bastion {
	me, err := user.Current()
	Must(t, err)
	if me.Uid == "0" {
		Must(t, os.MkdirAll("/run/sshd", 0o755))
	}
	dir := t.TempDir()
	host, client := newKey(t, filepath.Join(dir, "host")), newKey(t, filepath.Join(dir, "client"))
	write(t, filepath.Join(dir, "authorized"), string(ssh.MarshalAuthorizedKey(client.PublicKey())))
	b := &bastion{t, dir, netconf.Config{
		Address: testetcd.FreeAddr(t), Username: me.Username, KeyFile: filepath.Join(dir, "client"), HostKey: ssh.FingerprintSHA256(host.PublicKey()),
	}}
	startSSHD(t, write(t, filepath.Join(dir, "sshd_config"), fmt.Sprintf(
		"ListenAddress %s\nHostKey %[2]s/host\nPidFile none\nAuthorizedKeysFile %[2]s/authorized\nStrictModes no\nLogLevel DEBUG1\n%s", b.Address, dir, more)), b.Address)
	return b
}

func (b *bastion) logged(text string) int { return strings.Count(read(b.t, b.dir, "sshd.log"), text) }

func jumpHost(t *testing.T, name string, c netconf.Config, via *netconf.JumpHost) *netconf.JumpHost {
	c.Via = via
	host, err := netconf.NewJumpHost(name, c)
	Must(t, err)
	return host
}

func (n *netconfd) login() netconf.Config {
	return netconf.Config{Address: n.address, Username: n.user, KeyFile: filepath.Join(n.dir, "client"), HostKey: ssh.FingerprintSHA256(n.host.PublicKey())}
}

func TestChainedJumpHosts(t *testing.T) {
	t.Parallel()
	n, closed := startNetconfd(t), testetcd.FreeAddr(t)
	inner := startBastion(t, fmt.Sprintf("PermitOpen %s %s\n", n.address, closed))
	outer := startBastion(t, "")
	through := func(first, second, device netconf.Config) *Stream {
		device.Via = jumpHost(t, "inner", second, jumpHost(t, "outer", first, nil))
		return Subscribe(t, serve(t, device).conn, Once(loopback))
	}
	distrust := func(c netconf.Config) netconf.Config {
		c.HostKey = otherKey
		return c
	}
	at := func(address string) netconf.Config {
		c := n.login()
		c.Address = address
		return c
	}
	const attempt = "userauth-request"
	through(distrust(outer.Config), inner.Config, n.login()).Ends(codes.Unavailable, "jump host outer", "host key has changed", outer.HostKey)
	same(t, outer.logged(attempt), 0)
	through(outer.Config, distrust(inner.Config), n.login()).Ends(codes.Unavailable, "jump host inner", "host key has changed", inner.HostKey)
	same(t, inner.logged(attempt), 0)
	if outer.logged(attempt) == 0 {
		t.Error("sshd does not log attempts")
	}
	refused := through(outer.Config, inner.Config, distrust(n.login())).Ends(codes.Unavailable, "host key has changed", n.login().HostKey)
	if strings.Contains(refused.Err.Error(), "jump host") || strings.Contains(read(t, n.dir, "sshd.log"), "Accepted") {
		t.Errorf("the device got a login, or a jump host the blame: %v", refused.Err)
	}
	through(outer.Config, inner.Config, at(closed)).Ends(codes.Unavailable, "jump host inner", "cannot reach "+closed)
	through(outer.Config, inner.Config, at(outer.Address)).Ends(codes.Unavailable, "jump host inner", "PermitOpen")
	through(outer.Config, inner.Config, n.login()).Has(loopback, "string lo")
}

func TestTLSThroughAJumpHost(t *testing.T) {
	t.Parallel()
	ca, router := testca.New(t), Router(t, lab.Config{Hostname: "r3"})
	server := &tls.Config{Certificates: []tls.Certificate{ca.Issue(t, "r3").TLS}, ClientCAs: ca.Pool(), ClientAuth: tls.RequireAndVerifyClientCert}
	b, own := startBastion(t, ""), ca.Client(ca.Issue(t, "gateway"))
	r := serve(t, netconf.Config{
		Address: ServeEach(t, func(conn net.Conn) { router.ServeTLS(conn, server) }),
		TLS:     func() *tls.Config { return own }, Via: jumpHost(t, "bastion", b.Config, nil),
	})
	Subscribe(t, r.conn, Once("/system/hostname")).Has("/system/hostname", "string r3")
	same(t, b.logged("Accepted publickey"), 1)
}

func TestAFleetSharesAJumpHost(t *testing.T) {
	t.Parallel()
	const fleet = 300
	// It drops logins beyond two at once.
	b, router := startBastion(t, "MaxStartups 2\n"), Router(t, lab.Config{})
	// The relay is for cutting the connections.
	var mu sync.Mutex
	var relayed []net.Conn
	cut := func() {
		mu.Lock()
		defer mu.Unlock()
		for _, conn := range relayed {
			conn.Close()
		}
	}
	t.Cleanup(cut)
	way := b.Config
	way.Address = ServeEach(t, func(near net.Conn) {
		far, err := net.Dial("tcp", b.Address)
		if err != nil {
			t.Error(err)
			return
		}
		mu.Lock()
		defer mu.Unlock()
		relayed = append(relayed, near, far)
		go pump(near, far)
		go pump(far, near)
	})
	c := netconf.Config{Address: router.Addr(), Username: "admin", Password: "admin", HostKey: HostKey(router), Via: jumpHost(t, "bastion", way, nil)}
	r := serve(t, c)
	for i := range fleet - 1 {
		device, err := netconf.New(c)
		Must(t, err)
		Must(t, r.SetTarget(t.Context(), gateway.Target{Name: fmt.Sprint("d", i), Source: device}))
	}
	for round := 1; round <= 2; round++ {
		Eventually(t, "a session for each device", func() bool {
			stats := router.Stats()
			return stats.Sessions == fleet && stats.SessionsOpened >= round*fleet
		})
		same(t, []int{b.logged("Accepted publickey"), b.logged("MaxStartups")}, []int{2 * round, 0})
		cut()
	}
	if r.log.Count("jump host bastion") == 0 || r.log.Count("the device closed") > 0 {
		t.Error("the devices get the blame for the end of the jump host's connections")
	}
}

func pump(to, from net.Conn) {
	_, _ = from.(*net.TCPConn).WriteTo(to) // It ends when either is closed.
	to.Close()
}

// call runs sshd in inetd mode on an outgoing connection, and returns the file of its log.
func (n *netconfd) call(address, lines string) string {
	conn := Call(n.t, address)
	defer conn.Close()
	_, err := conn.Write([]byte(lines))
	Must(n.t, err)
	socket, err := conn.(*net.TCPConn).File()
	Must(n.t, err)
	defer socket.Close()
	// The subsystem tells netconfd which port it came in on, and this one is by chance.
	script := write(n.t, filepath.Join(n.dir, "subsystem"), fmt.Sprintf("SSH_CONNECTION='127.0.0.1 1 127.0.0.1 %s' exec %s --ncxserver-sockname=%[1]s@%[3]s/ncx.sock\n",
		n.port(), need.Program(n.t, "netconf-subsystem"), n.dir))
	config, _, _ := strings.Cut(read(n.t, n.config), "Subsystem")
	log := filepath.Join(n.t.TempDir(), "log")
	cmd := exec.Command(need.Program(n.t, "sshd"), "-i", "-E", log, "-f", write(n.t, filepath.Join(n.t.TempDir(), "config"), config+"LogLevel DEBUG1\nSubsystem netconf /bin/sh "+script+"\n"))
	cmd.Stdin, cmd.Stdout = socket, socket
	spawn(n.t, cmd)
	return log
}

func TestSSHDCallsHome(t *testing.T) {
	t.Parallel()
	n := startNetconfd(t)
	var log testlog.Log
	home := netconf.NewCallHome(netconf.CallHomeOptions{Logger: log.Logger()})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	var serving sync.WaitGroup
	serving.Go(func() { home.ServeSSH(listener) })
	defer serving.Wait()
	defer listener.Close()
	expect := func(name string, c netconf.Config) *netconf.Caller {
		caller, err := netconf.NewCaller(name, c)
		Must(t, err)
		t.Cleanup(home.Expect(caller))
		return caller
	}
	// Its username is the one to be guessed, and sshd allows no second.
	expect("another", netconf.Config{Username: "another", Password: "s3cret", HostKey: otherKey})
	refused := n.call(listener.Addr().String(), "")
	Eventually(t, "the refusal", func() bool {
		return log.Count(n.login().HostKey) > 0 && strings.Contains(read(t, refused), "Connection ") && strings.Contains(read(t, refused), "do_cleanup")
	})
	same(t, strings.Count(read(t, refused), "userauth-request"), 0)

	r := serve(t, netconf.Config{Caller: expect("r1", n.login())})
	n.call(listener.Addr().String(), "")
	awaitConnected := func() { Eventually(t, "the call", func() bool { return r.Status()[0].Connection == nil }) }
	awaitConnected()
	counters := Subscribe(t, r.conn, Sample(200*time.Millisecond, loopback))
	counters.Repeats(loopback, 1)

	accepted := n.call(listener.Addr().String(), "MSG-ID: DEVICE-CONN-INFO\r\nMSG-VER: V1\r\nDEVICE-ID: r1\r\n")
	Eventually(t, "the second call", func() bool {
		text, _ := os.ReadFile(accepted) // It may not be there yet.
		return strings.Contains(string(text), "Starting session: subsystem")
	})
	awaitConnected()
	counters.Repeats(loopback, 2)

	const event = "events:/NETCONF/ietf-netconf-notifications:netconf-config-change"
	events := Subscribe(t, r.conn, OnChange(event))
	events.Synced()
	n.edit(`<interface><name>test0</name><type xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">t:ethernetCsmacd</type></interface>`)
	events.Has(event+"/changed-by/username", "string "+n.user)
	if channels := strings.Count(read(t, accepted), "Starting session: subsystem"); channels < 2 {
		t.Errorf("the call has had %d sessions", channels)
	}
}
