package e2e

import (
	"bytes"
	"html"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"
	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

const description = eth0 + "/description"

func (k kind) quirky(q lab.Quirks, settings ...string) kind {
	k.router.Quirks, k.device.Quirks = q, settings
	return k.frozen()
}

func pad(message []byte) []byte { return slices.Concat([]byte{0, 0}, message, []byte{0}) }

func TestUntidySessions(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		kind    kind
		counted string
	}{
		"banner":           {polled.quirky(lab.Quirks{Banner: "\x1b[1m#### <hello> & <<welcome>> \xff\r\n"}), "banner"},
		"hello second":     {dynamic.quirky(lab.Quirks{HelloSecond: true}), ""},
		"strict requests":  {configured.quirky(lab.Quirks{NeedsDeclaration: true, SelfClosingOnly: true}), ""},
		"strict on-change": {dynamic.quirky(lab.Quirks{NeedsDeclaration: true, SelfClosingOnly: true}), ""},
		"padding":          {dynamic.quirky(lab.Quirks{Rewrite: pad}), "nul-padding"},
		"pages":            {polled.quirky(lab.Quirks{PageSize: 1}), "paged-reply"},
		"a paged library":  {configured.quirky(lab.Quirks{PageSize: 1}), "paged-reply"},
		"one session": {polled.quirky(lab.Quirks{MaxSessions: 1}).with(func(_ *lab.Config, c *netconf.Config) {
			c.Timeout = time.Hour
		}), ""},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, c.kind)
			s := r.subscribe(OnChange("/interfaces").Pin(exactPin))
			s.Synced()
			r.set(mtu, "9000")
			s.Converges(r.leaves("/interfaces"))
			if c.counted != "" && r.metric("irregular_total", c.counted) == 0 {
				t.Errorf("nothing is counted as %s", c.counted)
			}
		})
	}
}

func TestErrorNamesTheQuirkThatHelps(t *testing.T) {
	t.Parallel()
	for setting, quirks := range map[string]lab.Quirks{
		"hello-without-declaration": {RefusesDeclaredHello: true},
		"base-1.0":                  {FalseBase11: true},
		"pause-after-hello":         {DeafAfterHello: 1300 * time.Millisecond},
	} {
		t.Run(setting, func(t *testing.T) {
			without := polled.quirky(quirks)
			without.device.Timeout = time.Second
			r := start(t, without).add("r2", polled.quirky(quirks, setting))
			r.subscribe(Once(mtu).Target("r1")).Ends(codes.Unavailable, "quirks: [", setting)
			r.subscribe(Once(mtu).Target("r2")).Has("r2@"+mtu, "uint 1500")
		})
	}
}

func TestTextAsItWasTyped(t *testing.T) {
	t.Parallel()
	unescape := func(message []byte) []byte {
		if !bytes.Contains(message, []byte("</description>")) {
			return message
		}
		return []byte(html.UnescapeString(string(message)))
	}
	for _, k := range []kind{polled, dynamic, iosXE} {
		t.Run(k.name, func(t *testing.T) {
			r := start(t, k.quirky(lab.Quirks{Rewrite: unescape}))
			s := r.subscribe(OnChange(eth0))
			s.Synced()
			for _, text := range []string{"AT&T", "load < 5", "<uplink>"} {
				r.set(description, text)
				s.Has(description, "string "+text)
			}
			if r.metric("irregular_total", "unescaped-text") < 3 {
				t.Error("the texts are not counted")
			}
		})
	}
}

func TestModuleTextThatIsNotEscaped(t *testing.T) {
	r := start(t, polled.quirky(lab.Quirks{Rewrite: func(message []byte) []byte {
		if !bytes.Contains(message, []byte("module lab-interfaces")) {
			return message
		}
		example := `/* <data><a>1 < 2</a></data> <rpc-error/> */ module lab-interfaces`
		return []byte(strings.Replace(html.UnescapeString(string(message)), "module lab-interfaces", example, 1))
	}}))
	r.subscribe(Once(mtu)).Has(mtu, "uint 1500")
}

func recoding(recode func([]byte) ([]byte, error)) func([]byte) []byte {
	return func(message []byte) []byte {
		recoded, _ := recode(message)
		return recoded
	}
}

var inGBK = lab.Quirks{
	Rewrite:        func(m []byte) []byte { return recoding(simplifiedchinese.GBK.NewEncoder().Bytes)(m) },
	RewriteRequest: func(m []byte) []byte { return recoding(simplifiedchinese.GBK.NewDecoder().Bytes)(m) },
}

func TestCharsetInBothDirections(t *testing.T) {
	t.Parallel()
	for _, k := range everyKind {
		t.Run(k.name, func(t *testing.T) {
			k = k.quirky(inGBK)
			k.device.Charset = "gbk"
			r := start(t, k)
			Must(t, r.router.AddInterface("北京"))
			path := lab.InterfacePath("北京") + "/description"
			r.set(path, "南京")
			r.subscribe(Sample(time.Second, path)).Has(path, "string 南京")
		})
	}
}

func TestUndecodableKeysStayDistinct(t *testing.T) {
	t.Parallel()
	for _, k := range []kind{polled, configured} {
		t.Run(k.name, func(t *testing.T) {
			r := start(t, k.quirky(inGBK))
			Must(t, r.router.AddInterface("北"))
			Must(t, r.router.AddInterface("鞍"))
			for _, escaped := range []string{"\uFFFDB1\uFFFDB1", "\uFFFDB0\uFFFDB0"} {
				path := lab.InterfacePath(escaped) + "/mtu"
				r.subscribe(Sample(tick, path)).Has(path, "uint 1500")
			}
		})
	}
}

func TestDeclaredEncoding(t *testing.T) {
	r := start(t, dynamic.quirky(lab.Quirks{Rewrite: func(m []byte) []byte {
		return append([]byte(`<?xml version="1.0" encoding="ISO-8859-1"?>`), recoding(charmap.ISO8859_1.NewEncoder().Bytes)(m)...)
	}}))
	r.set(description, "Zürich")
	r.subscribe(Once(description)).Has(description, "string Zürich")
	r.subscribe(OnChange(description)).Has(description, "string Zürich")
}

func denying(text string) func(lab.RPC) lab.RequestFault {
	return func(rpc lab.RPC) (fault lab.RequestFault) {
		if strings.Contains(rpc.XML, text) {
			fault.Refuse = "access-denied"
		}
		return fault
	}
}

// startWith is start for a router that has a fault from its first request on.
func startWith(t *testing.T, k kind, fault func(lab.RPC) lab.RequestFault) *rig {
	t.Parallel()
	router := Router(t, k.router)
	router.SetRequestFault(fault)
	return newRig(t, gateway.Options{}).attach("r1", router, k.device)
}

var schemasOnly = polled.with(func(c *lab.Config, d *netconf.Config) { c.Library, d.RecheckInterval = lab.SchemasOnly, tick })

func TestModulesFromTheListOfSchemas(t *testing.T) {
	t.Parallel()
	hidden := dynamic.with(func(_ *lab.Config, d *netconf.Config) { d.Mode, d.RecheckInterval = netconf.Auto, tick })
	for name, k := range map[string]kind{"no library": schemasOnly, "a hidden library": hidden} {
		t.Run(name, func(t *testing.T) { expectUpgradeEndsPin(t, k, "ietf-yang-library") })
	}
}

// expectUpgradeEndsPin upgrades a device that denies every request with that text in it.
func expectUpgradeEndsPin(t *testing.T, k kind, denied string) {
	k.router.OnUpgrade = lab.LibraryUpdate
	r := startWith(t, k, denying(denied))
	s := r.subscribe(Sample(tick, mtu).Pin(exactPin))
	s.Has(mtu, "uint 1500")
	Must(t, r.router.Upgrade(lab.Release2))
	s.Ends(codes.FailedPrecondition, "revision-unsupported")
}

func TestDiscoveryGivesTheDevicesOwnError(t *testing.T) {
	t.Parallel()
	t.Run("the lists", func(t *testing.T) {
		r := startWith(t, schemasOnly, denying("netconf-state"))
		r.subscribe(Once(mtu)).Ends(codes.Unimplemented, "netconf-state: the device refused get with \"access-denied\"", "yang-dirs")
	})
	t.Run("the texts", func(t *testing.T) {
		r := startWith(t, polled, denying("get-schema"))
		for _, path := range []string{mtu, "/lab-interfaces:interfaces"} {
			r.subscribe(Once(path)).Ends(codes.Unimplemented, "get-schema with \"access-denied\"", "yang-dirs")
		}
	})
}

func TestFilesTypeAModuleThatIsNotListed(t *testing.T) {
	t.Parallel()
	hide := lab.Quirks{Rewrite: func(m []byte) []byte {
		if bytes.Contains(m, []byte("module-set")) {
			return bytes.ReplaceAll(m, []byte("lab-system"), []byte("lab-other"))
		}
		return m
	}}
	for _, k := range []kind{polled, dynamic, configured} {
		t.Run(k.name, func(t *testing.T) {
			k = k.quirky(hide)
			k.device.YANGDirs = []string{modules(t, lab.Release1)}
			r := start(t, k)
			const boots = "/system/state/boot-count"
			r.subscribe(Sample(tick, boots)).Has(boots, "uint 1")
			pinned := r.subscribe(Sample(tick, boots).Pin("lab-system@2025-01-01")).Ends(codes.FailedPrecondition, "no such module")
			if len(pinned.View) > 0 {
				t.Errorf("a file proved a pin: %v", pinned.View)
			}
		})
	}
}
