package interop

import (
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/adapters/udpnotif"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
)

var (
	prolog       = regexp.MustCompile(`<\?xml[^>]*>`)
	libraryPart  = regexp.MustCompile(`(?s)<yang-library[ >].*</yang-library>`)
	capabilities = regexp.MustCompile(`(?s)<system-capabilities[ >].*</system-capabilities>`)
)

// vendor acts a router from its published library and capabilities.
func vendor(t *testing.T, capture string, more func(string) []string, edit *strings.Replacer) *puppet {
	dir := need.Shared(t, "captures", capture, "netconf")
	library := edit.Replace(libraryPart.FindString(read(t, dir, "yang-library.xml")))
	limits := capabilities.FindString(read(t, dir, "system-capabilities.xml"))
	return newPuppet([]string{"urn:ietf:params:netconf:base:1.0", "urn:ietf:params:netconf:capability:writable-running:1.0"}, func(request string) []string {
		switch has := func(text string) bool { return strings.Contains(request, text) }; {
		case has("<yang-library "):
			return []string{reply("<data>" + library + "</data>")}
		case has("<system-capabilities"):
			return []string{reply("<data>" + limits + "</data>")}
		case has("<get-config"):
			return []string{reply("<data/>")}
		case has("<edit-config"), has("<close-session"):
			return []string{reply("<ok/>")}
		}
		return more(request)
	})
}

func TestConfigurationTakesEachVendorsShape(t *testing.T) {
	for capture, c := range map[string]struct {
		yang, path, pin string
		has, lacks      []string
	}{
		"cisco-xr-2025-12": {"cisco-xr-2025-07", "/openconfig-interfaces:interfaces/interface/state/counters", "",
			[]string{`yang-push">openconfig-interfaces:interfaces/interface/state/counters<`, "<period>6000<"}, []string{"<transport"}},
		"6wind-2026-03": {"6wind-2026-03", "/ietf-interfaces:interfaces/interface/statistics", "ietf-interfaces@2018-02-20",
			[]string{">/ietf-interfaces:interfaces/ietf-interfaces:interface/", "<encoding>encode-json<"}, []string{"<transport"}},
		"huawei-ne-2026-04": {"huawei-ne-2026-04", "/ietf-interfaces:interfaces/interface/statistics", "ietf-interfaces@2018-02-20",
			[]string{"<filters ", "<selection-filter-ref", "unt:udp-notif"}, []string{"module-version-config"}},
		"huawei-olt-2026-01": {"huawei-olt-2026-01", "/ietf-interfaces:interfaces-state/interface/oper-status", "",
			[]string{"unt:udp-notif", "<remote-address>127.0.0.1<", "<max-segment-size>"}, []string{"selection-filter"}},
	} {
		t.Run(capture, func(t *testing.T) {
			t.Parallel()
			udp, err := udpnotif.Listen("127.0.0.1:0", udpnotif.Options{})
			Must(t, err)
			t.Cleanup(func() { udp.Close() })
			// The NE's library is of another model than its modules, with the deviations named for that.
			p := vendor(t, capture, func(string) []string { return nil }, strings.NewReplacer("-NE8000-F1A", "-OC-NE-M2K-B"))
			r := serve(t, netconf.Config{
				Dial: p.dial, Mode: netconf.Configured, YANGDirs: []string{need.Shared(t, "captures", c.yang, "yang")},
				Push: netconf.Push{Receiver: udp, Advertise: udp.Addr(), From: netip.MustParseAddr("127.0.0.1")},
			})
			s := Subscribe(t, r.conn, Sample(time.Minute, c.path), "yang-pin", c.pin)
			s.Await("the edit", func(*Record) bool { return len(p.sent("<edit-config")) > 0 })
			edit := p.sent("<edit-config")[0]
			for _, text := range c.has {
				if !strings.Contains(edit, text) {
					t.Errorf("%s lacks %s", edit, text)
				}
			}
			for _, text := range c.lacks {
				if strings.Contains(edit, text) {
					t.Errorf("%s has %s", edit, text)
				}
			}
			if capture == "cisco-xr-2025-12" {
				Subscribe(t, r.conn, Sample(time.Second, c.path)).Ends(codes.InvalidArgument, "shortest is 30s")
			}
		})
	}
}

func TestDuctusDynamicSubscription(t *testing.T) {
	t.Parallel()
	dir := need.Shared(t, "captures", "ductus-2026-07", "netconf")
	message := func(name string) string {
		return prolog.ReplaceAllString(subscriptionID.ReplaceAllString(read(t, dir, name), "${1}7"), "")
	}
	p := vendor(t, "ductus-2026-07", func(request string) []string {
		if !strings.Contains(request, "<on-change") {
			return nil
		}
		return []string{reply(`<id xmlns="urn:ietf:params:xml:ns:yang:ietf-subscribed-notifications">7</id>`), message("push-update.xml"), message("push-change-update.xml")}
	}, strings.NewReplacer())
	r := serve(t, netconf.Config{Dial: p.dial, Mode: netconf.Dynamic, YANGDirs: []string{need.Shared(t, "yang", "ietf")}})
	got := Subscribe(t, r.conn, OnChange(interfaces), "datastore", "running").Has(interfaces+"/interface[name=eth1]/oper-status", "string dormant")
	same(t, got.View[uplink+"/name"], "string eth0")
}
