package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

const (
	physical   = "/interface-information/physical-interface"
	statistics = physical + "[name=eth0]/traffic-statistics"
	junosPin   = "yangbridge-junos@2026-12-24"
)

var junos = kind{"junos", lab.Config{Junos: true, FreezeCounters: true}, netconf.Config{}}

func yangDir(t *testing.T, modules ...string) []string {
	dir := t.TempDir()
	for _, text := range modules {
		Must(t, os.WriteFile(filepath.Join(dir, strings.Fields(text)[1]+".yang"), []byte(text), 0o600))
	}
	return []string{dir}
}

func TestJunosConformance(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	Must(t, lab.WriteBoundModules(dir, lab.Release1))
	k := junos
	k.device.YANGDirs = []string{dir}
	for name, check := range conformance {
		t.Run(name, func(t *testing.T) { check(t, start(t, k)) })
	}
}

func TestJunosNeedsNoSetting(t *testing.T) {
	r := start(t, junos)
	r.set(eth0+"/state/counters/in-octets", "42")
	for _, req := range []Request{Sample(tick, physical+"/traffic-statistics"), OnChange(statistics), Once(statistics), Poll(statistics)} {
		r.subscribe(req.Pin(junosPin)).Has(statistics+"/input-bytes", "uint 42")
	}
	r.subscribe(Once(physical)).Has(physical+"[name=eth1]/speed", "uint 1000000000")
	if stats := r.router.Stats(); stats.SessionsOpened > 2 || len(stats.GetSchema) > 0 {
		t.Errorf("%d sessions, and fetched %v", stats.SessionsOpened, stats.GetSchema)
	}
}

func TestJunosIsAskedForNoMoreThanThePathNeeds(t *testing.T) {
	r := start(t, junos)
	Must(t, r.router.AddInterface("a<b>&"))
	for path, want := range map[string]string{
		physical + "/oper-status":                   "<get-interface-information/>",
		physical + "[name=a<b>&]/mtu":               "<get-interface-information><interface-name>a&lt;b&gt;&amp;</interface-name></get",
		statistics:                                  "<get-interface-information><extensive/><interface-name>eth0</interface-name></get",
		physical + "[name=none]/mtu":                "<interface-name>none<",
		physical + "/logical-interface/oper-status": "<get-interface-information><terse/></get",
	} {
		r.subscribe(Once(path)).Ends(codes.OK)
		all := r.rpcs("get-interface-information")
		contains(t, all[len(all)-1], want)
	}
}

func TestJunosAnswersThatAreNoData(t *testing.T) {
	r := start(t, junos)
	const peers, peer = "/bgp-summary-information", "/bgp-summary-information/bgp-peer[instance=master][peer-address=192.0.2.1]/peer-as"
	const data = "<bgp-information><bgp-peer><peer-address>192.0.2.1</peer-address><peer-as>1</peer-as></bgp-peer></bgp-information>"
	reply := func(text string) { r.router.SetReply("get-bgp-summary-information", text) }
	reply("<rpc-error><error-severity>warning</error-severity></rpc-error>" + data)
	s, others := r.subscribe(Sample(tick, peers)), r.subscribe(Sample(tick, physical+"/mtu"))
	s.Has(peer, "uint 1")
	r.subscribe(Sample(tick, "/isis-adjacency-information")).Ends(codes.Unimplemented, "get-isis-adjacency-information", "syntax error")

	reply("<output>Aborted! Try the other engine.</output>")
	if got := s.Await("the failure", func(got *Record) bool { return strings.Contains(got.Info().String(), "Aborted") }); len(got.Deletes) > 0 {
		t.Errorf("a failure deleted %v", got.Deletes)
	}
	reply("<output>\nBGP is not running\n</output>")
	s.Await("no peers", func(got *Record) bool { return len(got.View) == 0 })
	others.Repeats(physical+"[name=eth0]/mtu", 3)
}

func TestJunosUpgradeNamesWhatIsNoLongerSent(t *testing.T) {
	r := start(t, junos.with(func(c *lab.Config, _ *netconf.Config) { c.OnUpgrade = lab.Silent }))
	s := r.subscribe(Sample(tick, statistics).Pin(junosPin))
	same(t, s.Synced().Info().GetContentId(), lab.Release1.Junos())
	upgrade := func(to lab.Release, summary string) {
		Must(t, r.router.Upgrade(to))
		s.Await(summary, func(got *Record) bool {
			return got.Info().GetContentId() == to.Junos() && got.Info().GetSchemaChange().GetSummary() == summary
		})
	}
	upgrade(lab.Release1_1, "untouched")
	s.Repeats(statistics+"/output-bytes", s.Now().Counts[statistics+"/output-bytes"]+1)
	const gone = "/yangbridge-junos:interface-information/physical-interface/traffic-statistics/output-bytes"
	upgrade(lab.Release2, "unknown: the new release does not send "+gone)
	contains(t, r.log.String(), gone)
}

func TestJunosConfigurationInEitherNamespace(t *testing.T) {
	k := junos
	k.device.YANGDirs = yangDir(t,
		`module junos-conf-root { namespace "http://yang.juniper.net/junos/conf/root"; prefix r; container configuration; }`,
		`module junos-conf-system { namespace "http://yang.juniper.net/junos/conf/system"; prefix s; import junos-conf-root { prefix r; }
		   augment /r:configuration { container system { leaf ports { type uint16; } } } }`)
	r := start(t, k)
	for _, attributes := range [][2]string{
		{`xmlns="http://yang.juniper.net/junos/conf/root"`, `xmlns="http://yang.juniper.net/junos/conf/system"`},
		{`xmlns="http://xml.juniper.net/xnm/1.1/xnm"`, ""},
	} {
		r.router.SetReply("get-config", "<nc:data><configuration "+attributes[0]+"><system "+attributes[1]+"><ports>7</ports></system></configuration></nc:data>")
		r.subscribe(Once("/configuration/system")).Has("/configuration/system/ports", "uint 7")
	}
}

// documentedModule is the example in the manual.
func documentedModule(t *testing.T) string {
	page, err := os.ReadFile("../../docs/junos.md")
	Must(t, err)
	_, rest, _ := strings.Cut(string(page), "```yang\n")
	text, _, _ := strings.Cut(rest, "```")
	return text
}

func TestOperatorAddsAnRPC(t *testing.T) {
	t.Parallel()
	for _, k := range []kind{junos, dynamic, configured} {
		t.Run(k.name, func(t *testing.T) {
			k.device.YANGDirs = yangDir(t, documentedModule(t))
			r := start(t, k)
			r.router.SetReply("get-system-storage", `<system-storage-information><filesystem><filesystem-name>
				/dev/a</filesystem-name><used-percent> 37</used-percent><mounted-on>/var</mounted-on></filesystem></system-storage-information>`)
			const used = "/system-storage/filesystem[mounted-on=/var]/used-percent"
			r.subscribe(Sample(time.Second, used).Pin("acme-storage@2026-01-01")).Has(used, "uint 37")
		})
	}
}

func TestDeviceCannotBindAnRPC(t *testing.T) {
	t.Parallel()
	k := polled.quirky(lab.Quirks{Rewrite: func(m []byte) []byte {
		m = bytes.Replace(m, []byte("prefix ls;"), []byte("prefix ls; import yangbridge-rpc { prefix rpc; }"), 1)
		return bytes.Replace(m, []byte("container system {"), []byte("container system { rpc:call request-reboot;"), 1)
	}})
	k.device.YANGDirs = yangDir(t, documentedModule(t))
	r := newRig(t, gateway.Options{}).add("r1", k)
	r.subscribe(Once("/system")).Has("/system/hostname", "string lab")
	same(t, len(r.rpcs("request-reboot")), 0)
}

func TestJunosFailuresThatLookLikeData(t *testing.T) {
	t.Parallel()
	const engines, status = "/route-engine-information", "/route-engine-information/node[name=a]/route-engine[slot=0]/status"
	item := func(name, content string) string {
		return "<multi-routing-engine-item><re-name>" + name + "</re-name>" + content + "</multi-routing-engine-item>"
	}
	data := func(status string) string {
		return "<route-engine-information><route-engine><status>" + status + "</status></route-engine></route-engine-information>"
	}
	const text = "<output>a card is away</output>"
	for name, c := range map[string]struct {
		reply string
		once  codes.Code
	}{
		"a warning alone":       {warning, codes.Unavailable},
		"an error in the root":  {"<route-engine-information>" + failure + "</route-engine-information>", codes.Unavailable},
		"text in the root":      {"<route-engine-information>" + text + "</route-engine-information>", codes.Unavailable},
		"an engine's error":     {item("a", failure), codes.Unavailable},
		"an engine's text":      {item("a", text), codes.Unavailable},
		"text from one of them": {item("a", text) + item("b", data("OK")), codes.OK},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, junos)
			reply := func(text string) { r.router.SetReply("get-route-engine-information", text) }
			reply(item("a", data("OK")) + item("b", data("OK")))
			s := r.subscribe(Sample(tick, engines))
			s.Synced()
			reply(c.reply)
			r.subscribe(Once(engines)).Ends(c.once)
			s.Await("the failure", func(got *Record) bool { return strings.Contains(got.Info().String(), "a card is away") })
			reply(warning + item("a", data("Testing")) + item("b", data("OK")))
			same(t, s.Has(status, "string Testing").Deletes, nil)
		})
	}
}

func TestJunosDaemonThatIsNotNeededHasNoData(t *testing.T) {
	r := start(t, junos)
	r.router.SetReply("get-lldp-neighbors-information", strings.Replace(warning, "a card is away", "lldp subsystem not running - not needed by configuration.", 1))
	r.subscribe(Once("/lldp-neighbors-information")).Ends(codes.OK)
}

func TestBoundReplyInPages(t *testing.T) {
	r := start(t, junos)
	page := func(name string) string {
		return "<interface-information><physical-interface><name>" + name + "</name></physical-interface></interface-information>"
	}
	r.router.SetReply("get-interface-information", `<rpc-reply set-id="1">`+page("a")+"</rpc-reply>")
	r.router.SetReply("get-next", page("b"))
	r.subscribe(Once(physical)).Has(physical+"[name=b]/name", "string b")
}

func TestJunosPathsShareOneCall(t *testing.T) {
	t.Parallel()
	var fiveKeys []string
	for i := range 5 {
		fiveKeys = append(fiveKeys, fmt.Sprintf("%s[name=eth%d]/mtu", physical, i))
	}
	for name, c := range map[string]struct {
		paths         []string
		leaves, calls int
	}{
		"leaves":    {[]string{physical + "/mtu", physical + "/oper-status", statistics + "/input-bytes"}, 13, 1},
		"one key":   {[]string{fiveKeys[0], statistics + "/input-bytes"}, 2, 1},
		"two keys":  {fiveKeys[:2], 2, 2},
		"five keys": {fiveKeys, 5, 1},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, junos.with(func(c *lab.Config, _ *netconf.Config) { c.Interfaces = 6 }))
			for i, req := range []Request{Once(c.paths...), Poll(c.paths...), Sample(time.Hour, c.paths...)} {
				same(t, len(r.subscribe(req).Synced().View), c.leaves)
				same(t, len(r.rpcs("get-interface-information")), (i+1)*c.calls)
			}
		})
	}
}

func TestJunosUnsupportedRPCSparesPathsThatShareItsRequest(t *testing.T) {
	r := start(t, junos)
	r.router.SetReply("get-arp-table-information", "<arp-table-information><arp-entry-count>1</arp-entry-count></arp-table-information>")
	healthy, failing := r.subscribe(Sample(tick, physical+"/mtu")), r.subscribe(Sample(tick, "/arp-table-information"))
	healthy.Synced()
	failing.Repeats("/arp-table-information/arp-entry-count", 3)
	r.router.SetReply("get-arp-table-information", "<rpc-error><error-message>syntax error</error-message></rpc-error>")
	r.subscribe(Sample(tick, "/isis-adjacency-information")).Ends(codes.Unimplemented, "syntax error")
	failing.Await("the refusal", func(got *Record) bool { return strings.Contains(got.Info().String(), "syntax error") })
	r.set(mtu, "9000")
	same(t, healthy.Has(physical+"[name=eth0]/mtu", "uint 9000").Deletes, nil)
}

func TestJunosLeafOfAnotherCallIsNotTakenFromAWiderPath(t *testing.T) {
	const status, unit = physical + "/logical-interface/oper-status", physical + "[name=eth0]/logical-interface[name=eth0.0]/oper-status"
	r := start(t, junos)
	r.subscribe(Sample(tick, physical)).Synced()
	for _, req := range []Request{Sample(tick, status), Once(physical, status)} {
		same(t, r.subscribe(req).Synced().View[unit], "string up")
	}
}
