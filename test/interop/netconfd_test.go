package interop

import (
	"crypto/ed25519"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"golang.org/x/crypto/ssh"
	"google.golang.org/grpc/codes"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
	"github.com/yangbridge/yangbridge/internal/testetcd"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// netconfd is yuma123's server behind its own sshd, on loopback.
type netconfd struct {
	t                  *testing.T
	dir, address, user string
	// config is the file for sshd.
	config       string
	host, client ssh.Signer
	stop         func()
}

func newKey(t *testing.T, path string) ssh.Signer {
	_, private, err := ed25519.GenerateKey(nil)
	Must(t, err)
	block, err := ssh.MarshalPrivateKey(private, "")
	Must(t, err)
	write(t, path, string(pem.EncodeToMemory(block)))
	signer, err := ssh.NewSignerFromKey(private)
	Must(t, err)
	return signer
}

func spawn(t *testing.T, cmd *exec.Cmd) (stop func()) {
	Must(t, cmd.Start())
	stop = func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait() // It reports the signal.
	}
	t.Cleanup(stop)
	return stop
}

func startNetconfd(t *testing.T) *netconfd {
	subsystem, stub := need.Program(t, "netconf-subsystem"), need.Program(t, "true")
	me, err := user.Current()
	Must(t, err)
	// The path of a socket must be short.
	dir, err := os.MkdirTemp("", "ncd") //nolint:usetesting // See above.
	Must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	n := &netconfd{t: t, dir: dir, address: testetcd.FreeAddr(t), user: me.Username}
	n.host, n.client = newKey(t, filepath.Join(dir, "host")), newKey(t, filepath.Join(dir, "client"))
	// Its interfaces module aborts without the first, and runs the second on the host.
	for _, name := range []string{"get-interface-ipv4", "ifconfig"} {
		Must(t, os.Symlink(stub, filepath.Join(dir, name)))
	}
	if me.Uid == "0" {
		Must(t, os.MkdirAll("/run/sshd", 0o755))
	}
	write(t, filepath.Join(dir, "authorized"), string(ssh.MarshalAuthorizedKey(n.client.PublicKey())))
	n.config = write(t, filepath.Join(dir, "sshd_config"), fmt.Sprintf(
		"ListenAddress %s\nHostKey %[2]s/host\nPidFile none\nAuthorizedKeysFile %[2]s/authorized\nAuthenticationMethods publickey\nStrictModes no\n"+
			"Subsystem netconf %s --ncxserver-sockname=%s@%[2]s/ncx.sock\n", n.address, dir, subsystem, n.port()))
	n.start()
	startSSHD(t, n.config, n.address)
	return n
}

// startSSHD logs to a file beside the configuration.
func startSSHD(t *testing.T, config, address string) {
	spawn(t, exec.Command(need.Program(t, "sshd"), "-D", "-f", config, "-E", filepath.Join(filepath.Dir(config), "sshd.log")))
	Eventually(t, "sshd", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}

func (n *netconfd) port() string {
	_, port, _ := net.SplitHostPort(n.address)
	return port
}

func (n *netconfd) start() {
	socket := filepath.Join(n.dir, "ncx.sock")
	os.Remove(socket)
	cmd := exec.Command(need.Program(n.t, "netconfd"), "--module=ietf-interfaces", "--module=iana-if-type", "--no-startup",
		"--superuser="+n.user, "--port="+n.port(), "--ncxserver-sockname="+socket)
	cmd.Dir, cmd.Env = n.dir, []string{"PATH=" + n.dir + ":/usr/bin:/bin", "HOME=" + n.dir}
	n.stop = spawn(n.t, cmd)
	Eventually(n.t, "netconfd", func() bool { _, err := os.Stat(socket); return err == nil })
}

// edit commits a change, as an operator would in a session of their own.
func (n *netconfd) edit(interfaceEntry string) {
	// On a busy machine, netconfd has been seen to close a new session without a reply.
	for range 3 {
		if n.tryEdit(interfaceEntry) {
			return
		}
	}
	n.t.Fatal("netconfd keeps closing the operator's session")
}

func (n *netconfd) tryEdit(interfaceEntry string) (answered bool) {
	t := n.t
	client, err := ssh.Dial("tcp", n.address, &ssh.ClientConfig{User: n.user, Auth: []ssh.AuthMethod{ssh.PublicKeys(n.client)}, HostKeyCallback: ssh.FixedHostKey(n.host.PublicKey())})
	Must(t, err)
	defer client.Close()
	session, err := client.NewSession()
	Must(t, err)
	in, err := session.StdinPipe()
	Must(t, err)
	out, err := session.StdoutPipe()
	Must(t, err)
	Must(t, session.RequestSubsystem("netconf"))
	messages := make(chan string, 8)
	go split(out, messages)
	const base = ` xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"`
	<-messages
	fmt.Fprint(in, `<?xml version="1.0"?><hello`+base+`><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>]]>]]>`)
	for _, operation := range []string{
		`<edit-config><target><candidate/></target><config><interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces">` + interfaceEntry + `</interfaces></config></edit-config>`,
		`<commit/>`,
	} {
		fmt.Fprint(in, `<?xml version="1.0"?><rpc message-id="1"`+base+`>`+operation+`</rpc>]]>]]>`)
		var answer string
		Eventually(t, "a reply", func() bool {
			select {
			case answer, answered = <-messages:
				return true
			case <-time.After(300 * time.Millisecond):
				fmt.Fprint(in, "\n") // It overlooks a request that it read with the hello, until more comes.
				return false
			}
		})
		if !answered {
			return false
		}
		if !strings.Contains(answer, "<ok/>") {
			t.Fatal(answer)
		}
	}
	return true
}

func split(in io.Reader, messages chan<- string) {
	defer close(messages)
	var text string
	for buffer := make([]byte, 4096); ; {
		n, err := in.Read(buffer)
		if err != nil {
			return
		}
		text += string(buffer[:n])
		if message, rest, ok := strings.Cut(text, "]]>]]>"); ok {
			messages <- message
			text = rest
		}
	}
}

func TestNetconfd(t *testing.T) {
	t.Parallel()
	n := startNetconfd(t)
	r := serve(t, n.login())
	const statistics, added = "/ietf-interfaces:interfaces-state/interface[name=lo]/statistics", interfaces + "/interface[name=test0]"
	const event = "events:/NETCONF/ietf-netconf-notifications:netconf-config-change"

	counters := Subscribe(t, r.conn, Sample(time.Second, statistics).Pin("ietf-interfaces@2014-05-08"))
	rises := func() {
		t.Helper()
		octets := func(got *Record) uint64 {
			n, _ := strconv.ParseUint(strings.TrimPrefix(got.View[statistics+"/in-octets"], "uint "), 10, 64)
			return n
		}
		first := octets(counters.Repeats(statistics+"/in-octets", 1))
		counters.Await("a typed counter to rise", func(got *Record) bool { return first > 0 && octets(got) > first })
	}
	rises()
	same(t, counters.Now().Info().GetMode(), "poll")
	Subscribe(t, r.conn, Once(statistics).Pin("ietf-interfaces@2018-02-20")).Ends(codes.FailedPrecondition, "found revision 2014-05-08")

	changes, events := Subscribe(t, r.conn, OnChange(interfaces)), Subscribe(t, r.conn, OnChange(event))
	changes.Synced()
	events.Synced()
	n.edit(`<interface><name>test0</name><description>a &amp; b</description><type xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">t:ethernetCsmacd</type></interface>`)
	same(t, changes.Has(added+"/description", "string a & b").View[added+"/type"], "string iana-if-type:ethernetCsmacd")
	events.Has(event+"/changed-by/username", "string "+n.user)

	response, err := gnmi.NewGNMIClient(r.conn).Get(t.Context(), &gnmi.GetRequest{
		Path: []*gnmi.Path{Path("/interfaces/interface[name=test0]")}, Type: gnmi.GetRequest_CONFIG, Encoding: gnmi.Encoding_JSON,
	})
	Must(t, err)
	if got := Value(response.GetNotification()[0].GetUpdate()[0].GetVal()); !strings.HasPrefix(got, `json {"name":"test0","description":"a & b"`) {
		t.Errorf("Get gave %s", got)
	}

	n.edit(`<interface xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="delete"><name>test0</name></interface>`)
	same(t, changes.Has(added+"/name", "").View, map[string]string{})

	n.stop()
	counters.State(pb.State_STATE_WAITING)
	n.start()
	counters.State(pb.State_STATE_ACTIVE)
	rises()
}
