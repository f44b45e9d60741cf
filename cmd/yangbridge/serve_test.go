package main

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"maps"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection/grpc_reflection_v1"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
	"github.com/yangbridge/yangbridge/internal/testca"
	"github.com/yangbridge/yangbridge/internal/testcapture"
	"github.com/yangbridge/yangbridge/internal/testetcd"
	. "github.com/yangbridge/yangbridge/internal/testproc"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
	"github.com/yangbridge/yangbridge/test/lab"
)

const (
	tick = 100 * time.Millisecond
	mtu  = "/interfaces/interface[name=eth0]/mtu"
)

func passive(yangDir string) string {
	return fmt.Sprintf("targets:\n  r1: {mode: Passive, source: 127.0.0.1, yang-dirs: [%q]}\n", yangDir)
}

// replay sends a capture from as many ports as it has, without overrunning the receiver.
func replay(t *testing.T, capture, to string) {
	ports := map[uint16]net.Conn{}
	for _, d := range testcapture.Datagrams(t, capture) {
		if ports[d.From.Port()] == nil {
			conn, err := net.Dial("udp", to)
			Must(t, err)
			defer conn.Close()
			ports[d.From.Port()] = conn
		}
		_, err := ports[d.From.Port()].Write(d.Payload)
		Must(t, err)
		time.Sleep(time.Millisecond)
	}
}

func TestReplayToServe(t *testing.T) {
	for capture, c := range map[string]struct {
		yang, path, pin, wrong string
		leaves                 int
		has                    map[string]string
	}{
		"cisco-xr-2025-12": {"cisco-xr-2025-07", "/openconfig-interfaces:interfaces", "openconfig-interfaces@2022-10-25", "openconfig-interfaces@2021-04-06", 106,
			map[string]string{"/openconfig-interfaces:interfaces/interface[name=Bundle-Ether5791]/state/counters/carrier-transitions": "uint 1"}},
		// Two device subscriptions, with 338 and 555 leaves, share 37 keys.
		"huawei-ne-2026-04": {"huawei-ne-2026-04", "/ietf-interfaces:interfaces", "ietf-interfaces@2018-02-20", "ietf-interfaces@2014-05-08", 856,
			map[string]string{"/ietf-interfaces:interfaces/interface[name=Virtual-Template0]/if-index": "int 1"}},
	} {
		t.Run(capture, func(t *testing.T) {
			t.Parallel()
			g := Serve(t, Plain+"udp-notif: {listen: 127.0.0.1:0}\n"+passive(need.Shared(t, "captures", c.yang, "yang")))
			conn := Dial(t, g.GNMI)
			right, wrong := Subscribe(t, conn, TargetDefined(0, c.path).Pin(c.pin)), Subscribe(t, conn, TargetDefined(0, c.path).Pin(c.wrong))
			right.State(pb.State_STATE_UNVERIFIED)
			wrong.State(pb.State_STATE_UNVERIFIED)
			replay(t, capture, g.UDP)
			same(t, len(wrong.Ends(codes.FailedPrecondition, "revision-unsupported").Counts), 0)
			got := right.Synced()
			same(t, len(got.View), c.leaves)
			for path, value := range got.View {
				if want, ok := c.has[path]; ok && value != want || !strings.HasPrefix(path, c.path+"/interface[name=") || strings.HasPrefix(value, "ietf ") {
					t.Errorf("%s is %s", path, value)
				}
			}
			same(t, slices.DeleteFunc(slices.Collect(maps.Keys(c.has)), func(path string) bool { return got.View[path] != "" }), []string{})
		})
	}
}

func TestEncodingsAndTransportsGiveTheSameResponses(t *testing.T) {
	t.Parallel()
	curl, ca, router := need.Program(t, "curl"), testca.New(t), Router(t, lab.Config{FreezeCounters: true})
	Must(t, router.AddInterface(`odd "name" <&>`))
	own, device := ca.Issue(t, "gateway"), ca.Issue(t, "r1")
	config := Plain + fmt.Sprintf("udp-notif: {listen: 127.0.0.1:0}\nhttps-notif: {listen: 127.0.0.1:0, tls: {cert: %q, key: %q, client-ca: %q}}\n",
		own.File, own.KeyFile, ca.File) + passive(modules(t, lab.Release1))
	var first []string
	for encoding, media := range map[lab.Encoding]string{lab.JSON: "json", lab.XML: "xml", lab.CBOR: "cbor"} {
		for _, transport := range []string{"udp", "https"} {
			g := Serve(t, config)
			s := Subscribe(t, Dial(t, g.GNMI), TargetDefined(0, "/interfaces"))
			s.State(pb.State_STATE_WAITING)
			if transport == "udp" {
				_, err := router.Configure(lab.Configured{Receiver: g.UDP, Encoding: encoding, OnChange: true})
				Must(t, err)
			} else {
				body, err := router.PushUpdate(lab.Configured{Encoding: encoding})
				Must(t, err)
				post := []string{"-sS", "--fail", "--noproxy", "*", "--cacert", ca.File, "-H", "Content-Type: application/" + media,
					"--data-binary", "@" + write(t, t.TempDir(), "body", string(body)), "https://" + g.HTTPS + "/relay-notification"}
				if exec.Command(curl, post...).Run() == nil {
					t.Error("a post with no client certificate was taken")
				}
				if out, err := exec.Command(curl, append(post, "--cert", device.File, "--key", device.KeyFile)...).CombinedOutput(); err != nil {
					t.Fatalf("curl: %v: %s", err, out)
				}
			}
			var responses []string
			for _, response := range s.Converges(Leaves(router, "", "/interfaces")).Responses {
				for i, u := range response.GetUpdate().GetUpdate() {
					responses = append(responses, fmt.Sprint(i, String(response.GetUpdate().GetPrefix(), nil), " ", String(nil, u.GetPath()), " ", Value(u.GetVal())))
				}
			}
			if first == nil {
				first = responses
			}
			same(t, responses, first)
		}
	}
}

func TestConfiguredModeSurvivesKill(t *testing.T) {
	t.Parallel()
	router := Router(t, lab.Config{Writable: lab.Candidate})
	config := Plain + "udp-notif: {listen: " + testetcd.FreeAddr(t) + "}\ntargets:\n" + Target("r1", router, "mode: configured")
	g := Serve(t, config)
	Subscribe(t, Dial(t, g.GNMI), Sample(tick, mtu, "/system")).Synced()
	g.Kill()
	same(t, len(DataSubscriptions(router)), 1)

	g = Serve(t, config)
	Eventually(t, "the leftovers to go", func() bool { return len(router.Subscriptions()) == 0 })
	s := Subscribe(t, Dial(t, g.GNMI), Sample(tick, mtu).Pin("lab-interfaces@2025-01-01"))
	s.Repeats(mtu, 2)
	same(t, []int{len(DataSubscriptions(router)), g.Stop(), len(router.Subscriptions())}, []int{1, 0, 0})
	s.Ends(codes.Unavailable, "shutting down")
}

func TestReload(t *testing.T) {
	t.Parallel()
	r1, r2, r3 := Router(t, lab.Config{}), Router(t, lab.Config{}), Router(t, lab.Config{})
	g := Serve(t, Plain+"targets:\n"+Target("r1", r1)+Target("r2", r2))
	conn := Dial(t, g.GNMI)
	kept, removed := Subscribe(t, conn, Sample(tick, mtu), "target", "r1"), Subscribe(t, conn, Sample(tick, mtu), "target", "r2")
	kept.Synced()
	removed.Synced()
	id := DataSubscriptions(r1)[0].ID

	g.Reload(Plain + "targets:\n" + Target("r1", r1, "pinns: []"))
	g.Reload(Plain + "targets:\n" + Target("r1", r1, "yang-dirs: [none]"))
	contains(t, g.Log.String(), "reload refused", `line 6: unknown key \"pinns\"; did you mean \"pins\"?`, "target r1: yang-dirs")
	removed.Repeats(mtu, 2)

	g.Reload(Plain + "targets:\n" + Target("r1", r1, "pins: [lab-interfaces@2025-01-01]") + Target("r3", r3))
	removed.Ends(codes.NotFound)
	Subscribe(t, conn, Once(mtu), "target", "r3").Has(mtu, "uint 1500")
	now := DataSubscriptions(r1)[0]
	same(t, []any{now.ID, len(now.Pins), r1.Stats().SessionsOpened, len(kept.Repeats(mtu, 2).Infos)}, []any{id, 1, 1, 1})
	same(t, g.Series("yangbridge_reloads_total"), map[string]float64{`{result="ok"}`: 1, `{result="refused"}`: 2})
}

func TestReloadReadsNewYANGFiles(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	config := Plain + "targets:\n" + Target("r1", Router(t, lab.Config{NoGetSchema: true}), fmt.Sprintf("yang-dirs: [%q]", dir))
	g := Serve(t, config)
	conn := Dial(t, g.GNMI)
	Subscribe(t, conn, Once(mtu)).Ends(codes.Unimplemented, "yang-dirs")
	Must(t, lab.WriteModules(dir, lab.Release1))
	g.Reload(config)
	Subscribe(t, conn, Once(mtu)).Has(mtu, "uint 1500")
}

func TestTLSUsersAndHealth(t *testing.T) {
	t.Parallel()
	router := Router(t, lab.Config{})
	hash, _ := yangbridge(t, 0, "hash-password")
	g := Serve(t, fmt.Sprintf("listen: 127.0.0.1:0\nhttp: 127.0.0.1:0\ncache-dir: .\nusers: {ops: {password-hash: %q, targets: [r1]}}\ntargets:\n", strings.TrimSpace(hash))+
		Target("r1", router)+strings.Replace(Target("r2", router), "password: admin", `password: "${WRONG}"`, 1), "WRONG=hunter2")
	certificate, err := os.ReadFile(filepath.Join(g.Dir(), "tls", "self-signed.crt"))
	Must(t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(certificate)
	conn := Dial(t, g.GNMI, grpc.WithTransportCredentials(credentials.NewTLS(&tls.Config{RootCAs: roots})))
	login := []string{"username", "ops", "password", "s3cret"}
	Subscribe(t, Dial(t, g.GNMI), Once(mtu).Target("r1"), login...).Ends(codes.Unavailable)
	Subscribe(t, conn, Once(mtu).Target("r1")).Ends(codes.Unauthenticated)
	Subscribe(t, conn, Once(mtu).Target("r1"), login...).Has("r1@"+mtu, "uint 1500")
	Subscribe(t, conn, Once(mtu).Target("r2"), login...).Ends(codes.PermissionDenied)

	health, err := grpc_health_v1.NewHealthClient(conn).Check(t.Context(), &grpc_health_v1.HealthCheckRequest{})
	Must(t, err)
	same(t, health.GetStatus(), grpc_health_v1.HealthCheckResponse_SERVING)
	Eventually(t, "the wrong password to be refused", func() bool { return g.Log.Count("login was refused") > 0 })
	everything := g.Log.String()
	for _, path := range []string{"/", "/metrics", "/healthz", "/readyz"} {
		code, body := g.Get(path)
		same(t, code, http.StatusOK)
		everything += body
	}
	if strings.Contains(everything, "hunter2") || strings.Contains(everything, "s3cret") {
		t.Error("a secret shows")
	}
}

func TestStatusPageAndReflection(t *testing.T) {
	t.Parallel()
	router := Router(t, lab.Config{})
	g := Serve(t, Plain+"targets:\n"+Target("r1", router))
	conn := Dial(t, g.GNMI)
	Must(t, router.AddInterface("<script>"))
	s := Subscribe(t, conn, Sample(tick, "/interfaces/interface[name=<script>]"))
	s.Synced()
	Must(t, router.Upgrade(lab.Release2))
	s.Has("/interfaces/interface[name=<script>]/mtu", "string standard")
	_, page := g.Get("/?target=r1")
	contains(t, page, "<b>r1</b>", "dynamic", "name=&lt;script&gt;", `class="breaking"`, "in-octets: removed", "<code>lab-optics</code>")
	if strings.Contains(page, "<script>") {
		t.Error("text from outside became markup")
	}

	reflection, err := grpc_reflection_v1.NewServerReflectionClient(conn).ServerReflectionInfo(t.Context())
	Must(t, err)
	Must(t, reflection.Send(&grpc_reflection_v1.ServerReflectionRequest{MessageRequest: &grpc_reflection_v1.ServerReflectionRequest_ListServices{}}))
	services, err := reflection.Recv()
	Must(t, err)
	contains(t, services.String(), "gnmi.gNMI")
}
