package main

import (
	"encoding/binary"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/auth"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/pin"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/testproc"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
	"github.com/yangbridge/yangbridge/test/lab"
)

// released copies the files of the first release, which must never be written
// anew. Its binary, of commit a2dc9cd, accepted both configurations, and wrote
// the lock file and the cache for a lab router with lab.Release1.
func released(t *testing.T) (dir string) {
	dir = t.TempDir()
	Must(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "release-1"))))
	return dir
}

func TestReleasedConfigurations(t *testing.T) {
	t.Setenv("ROUTER", "192.0.2.9:830")
	t.Setenv("HOST_KEY", "SHA256:abc")
	t.Setenv("SSH_AUTH_SOCK", "")
	dir := released(t)
	in := func(name string) string { return filepath.Join(dir, name) }
	pins := func(texts ...string) (all []pin.Pin) {
		for _, text := range texts {
			p, err := pin.Parse(text)
			Must(t, err)
			all = append(all, p)
		}
		return all
	}
	r2 := config.Target{Pins: pins("lab-interfaces@~2025-01-01", "lab-system@1.0.0"), Device: config.Device{
		Address: "192.0.2.10", Username: "admin", Password: "not-a-secret", KeyFile: in("id"), KeyPassphrase: "${literal}",
		AgentSocket: in("agent"), KnownHosts: in("known_hosts"), LegacyAlgorithms: []string{"diffie-hellman-group14-sha1"},
		Mode: "configured", Datastore: "running", YANGDirs: []string{in("yang")},
		SourceInterface: "Loopback0", SourceAddress: "192.0.2.110", SourceVRF: "management",
	}}
	r3 := r2
	r3.Address, r3.Mode = "192.0.2.11:2022", "poll"
	for file, want := range map[string]*config.Config{
		"yangbridge.yaml": {
			Process: config.Process{
				Listen: "127.0.0.1:0", Insecure: true, HTTP: "127.0.0.1:0", CacheDir: in("cache"), VerifyTimeout: 45 * time.Second,
				Limits: gateway.Limits{
					PathsPerRequest: 100, SubscriptionsPerClient: 200, SubscriptionsPerTarget: 300,
					StateBytes: 40_000_000, BacklogBytes: 5_000_000, StallTimeout: time.Minute,
				},
				UDPNotif: config.UDPNotif{Listen: "127.0.0.1:0", Advertise: "127.0.0.1:10003"},
			},
			Lock: in("yangbridge.lock"),
			Targets: map[string]config.Target{"r1": {Pins: pins("lab-system@2025-01-01"), Device: config.Device{
				Address: "192.0.2.9:830", Username: "admin", Password: "admin", HostKey: "SHA256:abc", Mode: "dynamic", Datastore: "operational",
				Timeout: 20 * time.Second, RecheckInterval: 2 * time.Minute, MaxInFlight: 3,
				PollInterval: 4 * time.Second, PollOnChange: []string{"/lab-system:system"}, Source: "127.0.0.1",
			}}},
		},
		"cluster.yaml": {
			Process: config.Process{
				Listen: "192.0.2.1:57400", AllowUnauthenticated: true, CacheDir: in("cache"),
				TLS:        config.TLS{Cert: in("gateway.crt"), Key: in("gateway.key"), CA: in("clients.crt")},
				UDPNotif:   config.UDPNotif{Listen: "192.0.2.1:10003"},
				HTTPSNotif: config.HTTPSNotif{Listen: "192.0.2.1:4443", TLS: config.TLS{Cert: in("notif.crt"), Key: in("notif.key"), CA: in("routers.crt")}},
				Cluster: &config.Cluster{
					Etcd: []string{"https://192.0.2.5:2379", "https://192.0.2.6:2379"}, Advertise: "192.0.2.1:57400", Name: "west", Instance: "a",
					Lease: 7 * time.Second, Username: "gateway", Password: "not-a-secret",
					TLS: &config.TLS{Cert: in("etcd.crt"), Key: in("etcd.key"), CA: in("etcd-ca.crt")},
				},
			},
			Users:   map[string]auth.User{"ops": {PasswordHash: "$2a$10$tnJenW28Q0YT5fqhYJai5ea8rSgJmPq/sAnLUcnBZA81B9OsnyDnW", Targets: []string{"r2"}}},
			Targets: map[string]config.Target{"r2": r2, "r3": r3, "r4": {Device: config.Device{Mode: "passive", Source: "192.0.2.12"}}},
		},
	} {
		got, err := config.Load(in(file))
		Must(t, err)
		// This gives the keys of later releases their defaults.
		Must(t, want.Complete())
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", file, diff)
		}
	}
}

// serveReleased starts a gateway on the released files.
func serveReleased(t *testing.T, cfg lab.Config) (*lab.Router, *testproc.Gateway) {
	r := Router(t, cfg)
	return r, testproc.ServeFile(t, filepath.Join(released(t), "yangbridge.yaml"), "ROUTER="+r.Addr(), "HOST_KEY="+HostKey(r))
}

func TestReleasedLockAndCacheHoldAfterACompatibleUpgrade(t *testing.T) {
	t.Parallel()
	r, g := serveReleased(t, lab.Config{Release: lab.Release1_1})
	conn := Dial(t, g.GNMI)
	Subscribe(t, conn, Sample(tick, "/interfaces", "/system")).Has(mtu, "uint 1500")
	// The lock does not cover the mtu, so only the cache has this baseline.
	Subscribe(t, conn, Sample(tick, mtu).Pin("lab-interfaces@~2025-01-01")).Has(mtu, "uint 1500")
	fetched := r.Stats().GetSchema
	same(t, []int{fetched["lab-interfaces"], fetched["lab-optics"], fetched["lab-system"], fetched["lab-types"]}, []int{1, 0, 0, 0})
}

func TestReleasedLockAndCacheRefuseABreakingUpgrade(t *testing.T) {
	t.Parallel()
	_, g := serveReleased(t, lab.Config{Release: lab.Release2})
	conn := Dial(t, g.GNMI)
	Subscribe(t, conn, Sample(tick, "/interfaces/interface/state/counters")).Ends(codes.FailedPrecondition, "lock file", "in-octets: removed")
	Subscribe(t, conn, Sample(tick, mtu).Pin("lab-interfaces@~2025-01-01")).Ends(codes.FailedPrecondition, "uint16 -> enumeration")
	Subscribe(t, conn, Sample(tick, mtu)).Has(mtu, "string standard")
}

func TestReleasedCacheKnowsWhatAVersionStoodFor(t *testing.T) {
	t.Parallel()
	const revision = "2025-02-02"
	dir, yang := released(t), modules(t, lab.Release1)
	text, err := os.ReadFile(filepath.Join(yang, "lab-interfaces@2025-01-01.yang"))
	Must(t, err)
	write(t, yang, "reissued.yang", strings.ReplaceAll(string(text), "2025-01-01", revision))
	g := testproc.ServeFile(t, write(t, dir, "passive.yaml", testproc.Plain+"udp-notif: {listen: 127.0.0.1:0}\n"+passive(yang)))
	s := Subscribe(t, Dial(t, g.GNMI), TargetDefined(0, mtu).Pin("lab-interfaces@1.0.0"))
	s.State(pb.State_STATE_UNVERIFIED)

	started, err := Router(t, lab.Config{}).SubscriptionStarted(lab.Configured{Encoding: lab.JSON})
	Must(t, err)
	conn, err := net.Dial("udp", g.UDP)
	Must(t, err)
	defer conn.Close()
	body := strings.ReplaceAll(string(started), "2025-01-01", revision)
	// The header of UDP-notif: version 1, JSON, 12 bytes, and then the length and two ids.
	header := binary.BigEndian.AppendUint16([]byte{0x21, 12}, uint16(12+len(body)))
	_, err = conn.Write(slices.Concat(header, make([]byte, 8), []byte(body)))
	Must(t, err)
	s.Ends(codes.FailedPrecondition, "that version stood for revision 2025-01-01")
}
