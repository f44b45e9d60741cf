package interop

import (
	"bytes"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/adapters/udpnotif"
	"github.com/yangbridge/yangbridge/gateway/pin"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
	"github.com/yangbridge/yangbridge/test/lab"
)

// lint has yanglint validate documents of one type.
func lint(t *testing.T, kind string, options []string, documents []string) {
	t.Helper()
	args, dir := append([]string{"-t", kind}, options...), t.TempDir()
	for i, document := range documents {
		args = append(args, write(t, filepath.Join(dir, fmt.Sprint(i, ".xml")), document))
	}
	out, err := exec.Command(need.Program(t, "yanglint"), args...).CombinedOutput()
	if err != nil || bytes.Contains(out, []byte("err :")) || len(documents) == 0 {
		t.Errorf("yanglint -t %s: %v\n%s\non %s", kind, err, out, strings.Join(documents, "\n"))
	}
}

func labModules(t *testing.T, pushRevision string) []string {
	dir, ietf := t.TempDir(), need.Shared(t, "yang", "ietf")
	Must(t, lab.WriteModules(dir, lab.Release1))
	Must(t, os.Remove(glob(t, dir, "ietf-yang-semver@*")[0]))
	args := append([]string{"-p", dir, "-p", ietf}, glob(t, dir, "lab-*")...)
	for _, name := range []string{
		"tls-common", "datastores", "netconf", "netconf-nmda", "netconf-monitoring", "netconf-notifications",
		"subscribed-notifications", "yang-push", "subscribed-notif-receivers", "udp-notif-transport", "system-capabilities",
	} {
		args = append(args, glob(t, ietf, "ietf-"+name+"@*")...)
	}
	return slices.Concat(args, glob(t, ietf, "notifications@*"), glob(t, need.Shared(t, "yang", "push-revision", pushRevision), "ietf-yang-push-revision@*"))
}

// exercise makes the gateway send every kind of RPC that it has for a router.
func exercise(t *testing.T, cfg lab.Config, mode netconf.Mode) []lab.RPC {
	const tick = 100 * time.Millisecond
	router := Router(t, cfg)
	udp, err := udpnotif.Listen("127.0.0.1:0", udpnotif.Options{})
	Must(t, err)
	defer udp.Close()
	r := serve(t, netconf.Config{
		Address: router.Addr(), Username: "admin", Password: "admin", HostKey: HostKey(router), Mode: mode,
		Push: netconf.Push{Receiver: udp, Advertise: udp.Addr(), From: netip.MustParseAddr("127.0.0.1")},
	})
	odd := lab.InterfacePath(`a"b'c <&> [1]`)
	changes := Subscribe(t, r.conn, OnChange("/interfaces").Pin("lab-interfaces@1.0.0", "lab-types@2025-01-01"))
	for _, s := range []*Stream{
		changes, Subscribe(t, r.conn, Sample(tick, odd+"/state/optics").Pin("lab-optics@2025-01-01")), Subscribe(t, r.conn, Sample(tick, "/system")),
		Subscribe(t, r.conn, OnChange("events:/NETCONF/lab-interfaces:link-flap").Pin("lab-interfaces@2025-01-01")),
	} {
		s.Synced()
	}
	Subscribe(t, r.conn, Once(odd), "datastore", "running").Ends(codes.OK)
	r.target.Pins = []pin.Pin{{Module: "lab-system", Kind: pin.Revision, Value: "2025-01-01"}}
	Must(t, r.SetTarget(t.Context(), r.target))
	for _, s := range DataSubscriptions(router) {
		if s.OnChange && !s.Configured {
			Must(t, router.LoseNextPatch(s.ID))
			Must(t, router.Set("/interfaces/interface[name=eth0]/mtu", "1400"))
			Must(t, router.Set("/interfaces/interface[name=eth1]/mtu", "1400"))
			changes.Has("/interfaces/interface[name=eth0]/mtu", "uint 1400")
		}
	}
	r.Close()
	return router.RPCs()
}

var configBody = regexp.MustCompile(`(?s)<config>(.*)</config>`)

func TestYanglintAcceptsEveryRPC(t *testing.T) {
	need.Program(t, "yanglint")
	for _, dir := range glob(t, need.Shared(t, "yang", "push-revision"), "*") {
		revision := filepath.Base(dir)
		if revision < "2024" {
			continue // These are not valid YANG.
		}
		t.Run(revision, func(t *testing.T) {
			t.Parallel()
			rpcs := slices.Concat(
				exercise(t, lab.Config{PushRevision: revision, Library: lab.YANGLibrarySemver}, netconf.Dynamic),
				exercise(t, lab.Config{PushRevision: revision, NoXPath: true, Writable: lab.Candidate}, netconf.Configured),
				exercise(t, lab.Config{PushRevision: revision, Library: lab.YANGLibrarySemver}, netconf.Configured),
				exercise(t, lab.Config{Legacy: true}, netconf.Poll))
			var names, requests, configs []string
			for _, rpc := range rpcs {
				names, requests = append(names, rpc.Name), append(requests, messageID.ReplaceAllString(rpc.XML, `message-id="1"`))
				if body := configBody.FindStringSubmatch(rpc.XML); body != nil && !strings.Contains(body[1], `"delete"`) {
					configs = append(configs, regexp.MustCompile(` nc:operation="\w+"`).ReplaceAllString(body[1], ""))
				}
			}
			same(t, slices.Compact(slices.Sorted(slices.Values(names))), []string{
				"close-session", "commit", "create-subscription", "delete-subscription", "edit-config", "establish-subscription", "get", "get-config",
				"get-data", "get-schema", "lock", "modify-subscription", "resync-subscription", "unlock",
			})
			modules := labModules(t, revision)
			streams := write(t, filepath.Join(t.TempDir(), "streams.xml"),
				`<streams xmlns="urn:ietf:params:xml:ns:yang:ietf-subscribed-notifications"><stream><name>NETCONF</name></stream></streams>`)
			lint(t, "nc-rpc", append([]string{"-O", streams}, modules...), slices.Compact(slices.Sorted(slices.Values(requests))))
			lint(t, "config", modules, configs)
		})
	}
}
