package interop

import (
	"encoding/json"
	"fmt"
	"html"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway/compat"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
)

// upgrade is a published change of a model, with what an operator would write for it.
type upgrade struct {
	// module is the one to pin.
	module, path string
	rules        string
	// asked is the filter that the device must get, without prefixes.
	asked    string
	features []string
}

// rulesFor gives the same rule to several nodes below one. rule has %s for the name, where it needs it.
func rulesFor(parent, rule string, names ...string) (rules string) {
	for _, name := range names {
		rules += fmt.Sprintf("  - serve: %s/%s\n    %s\n", parent, name, strings.ReplaceAll(rule, "%s", name))
	}
	return rules
}

func publishedUpgrades() map[string]upgrade {
	const (
		ntp      = "/system/ntp/servers/server/state"
		timers   = "/network-instances/network-instance/protocols/protocol/bgp/neighbors/neighbor/timers/state"
		peer     = "/bgp/neighbors/neighbor/state"
		queue    = "/interface/queue-statistics/queue"
		neighbor = "/network-instance/protocols/bgp/neighbor"
		family   = neighbor + "/afi-safi[afi-safi-name=srl_nokia-common:ipv4-unicast]"
	)
	var byProfile []string
	for _, profile := range []string{"in", "inplus", "out", "exceed"} {
		for _, counter := range []string{"transmitted-%s-packets", "transmitted-%s-octets", "dropped-%s-packets", "dropped-%s-octets"} {
			byProfile = append(byProfile, fmt.Sprintf(counter, profile))
		}
	}
	return map[string]upgrade{
		"oc-ntp": {
			module: "openconfig-system", path: ntp, asked: ntp,
			rules: rulesFor(ntp, "expect: {type: int64, units: nanoseconds}\n    scale: 1/1000000", "root-delay", "root-dispersion", "offset"),
		},
		"oc-loopback": {
			module: "openconfig-interfaces", path: "/interfaces/interface/state", asked: "/interfaces/interface/state",
			rules: rulesFor("/interfaces/interface/state", "expect: {type: enumeration}\n    values: {NONE: false, FACILITY: true}", "loopback-mode"),
		},
		"oc-bgp-timers": {
			module: "openconfig-network-instance", path: timers, asked: timers,
			rules: rulesFor(timers, "expect: {type: uint16}", "connect-retry", "hold-time", "keepalive-interval", "minimum-advertisement-interval", "negotiated-hold-time"),
		},
		"oc-bgp-last-established": {
			module: "openconfig-bgp", path: peer, asked: peer,
			rules: rulesFor(peer, "expect: {type: uint64, units: nanoseconds}\n    scale: 1/1000000000",
				"last-established", "messages/sent/last-notification-time", "messages/received/last-notification-time"),
		},
		"srl-queue": {
			module: "srl_nokia-qos", path: "/interface/queue-statistics", asked: "/interface/qos/output/queue-statistics/queue",
			features: []string{"platform-7220-h4", "vlan-id-any", "oc-extracted-cpm-traffic-stats"},
			rules: rulesFor("/interface", "from: /interface/qos/output/%s", "queue-statistics") +
				rulesFor(queue, "expect: {type: union}", "queue-name") + rulesFor(queue, "absent: true", byProfile...),
		},
		"srl-bgp": {
			module: "srl_nokia-bgp", path: neighbor + "/ipv4-unicast", asked: neighbor + "/afi-safi",
			rules: rulesFor(neighbor, "from: "+family, "ipv4-unicast") +
				rulesFor(neighbor+"/ipv4-unicast", "from: "+family+"/ipv4-unicast/%s", "advertise-ipv6-next-hops", "receive-ipv6-next-hops", "prefix-limit") +
				rulesFor(neighbor+"/ipv4-unicast/prefix-limit", "absent: true", "restart-timer"),
		},
	}
}

// release is a device that has the modules of a folder. It gives all its data for any filter.
type release struct {
	texts, revisions map[string]string
	library, data    string
}

var (
	statement = func(keyword string) *regexp.Regexp {
		return regexp.MustCompile(`(?m)^\s*` + keyword + `\s+["']?([^\s"';{]+)`)
	}

	moduleName, namespace, belongsTo, feature = statement("(?:sub)?module"), statement("namespace"), statement("belongs-to"), statement("feature")

	revision   = regexp.MustCompile(`(?m)^\s*revision\s+["']?(\d{4}-\d\d-\d\d)`)
	identifier = regexp.MustCompile(`<identifier>(.*?)<`)
	prefix     = regexp.MustCompile(`([/\[])[\w.-]+:`)
)

func first(pattern *regexp.Regexp, text string) string {
	if match := pattern.FindStringSubmatch(text); match != nil {
		return match[1]
	}
	return ""
}

// newRelease turns on every feature, unless some are given.
func newRelease(t *testing.T, dir, data string, features []string) *release {
	r := &release{texts: map[string]string{}, revisions: map[string]string{}, data: data}
	var modules []string
	submodules := map[string]string{}
	for _, file := range glob(t, dir, "*.yang") {
		text := read(t, file)
		name := first(moduleName, text)
		r.texts[name], r.revisions[name] = text, first(revision, text)
		if owner := first(belongsTo, text); owner != "" {
			submodules[owner] += fmt.Sprintf("<submodule><name>%s</name><revision>%s</revision></submodule>", name, r.revisions[name])
		} else {
			modules = append(modules, name)
		}
	}
	for _, name := range modules {
		r.library += fmt.Sprintf("<module><name>%s</name><revision>%s</revision><namespace>%s</namespace>", name, r.revisions[name], first(namespace, r.texts[name]))
		for _, match := range feature.FindAllStringSubmatch(r.texts[name], -1) {
			if features == nil || slices.Contains(features, match[1]) {
				r.library += "<feature>" + match[1] + "</feature>"
			}
		}
		r.library += "<conformance-type>implement</conformance-type>" + submodules[name] + "</module>"
	}
	return r
}

func (r *release) answer(request string) []string {
	const yang = ` xmlns="urn:ietf:params:xml:ns:yang:`
	switch has := func(text string) bool { return strings.Contains(request, text) }; {
	case has("<get-schema") && r.texts[first(identifier, request)] != "":
		return []string{reply("<data" + yang + `ietf-netconf-monitoring">` + html.EscapeString(r.texts[first(identifier, request)]) + "</data>")}
	case has("modules-state"):
		return []string{reply("<data><modules-state" + yang + `ietf-yang-library"><module-set-id>1</module-set-id>` + r.library + "</modules-state></data>")}
	case has("<get>"):
		return []string{reply("<data>" + r.data + "</data>")}
	}
	return nil
}

func (r *release) start() *puppet {
	const urn = "urn:ietf:params:netconf:"
	return newPuppet([]string{
		urn + "base:1.0", urn + "capability:xpath:1.0", urn + "capability:yang-library:1.0?revision=2016-06-21&module-set-id=1",
		"urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring?module=ietf-netconf-monitoring&revision=2010-10-04",
	}, r.answer)
}

// typed reads expected.json. Its integers are all of unsigned types, and a number with a point is a decimal64.
func typed(t *testing.T, text string) map[string]string {
	in := json.NewDecoder(strings.NewReader(text))
	in.UseNumber()
	var values map[string]any
	Must(t, in.Decode(&values))
	view := map[string]string{}
	for path, value := range values {
		number, isNumber := value.(json.Number)
		switch {
		case !isNumber:
			view[path] = fmt.Sprintf("%T %[1]v", value)
		case strings.Contains(number.String(), "."):
			view[path] = "double " + strings.TrimSuffix(number.String(), ".0")
		default:
			view[path] = "uint " + number.String()
		}
	}
	return view
}

func TestPublishedUpgradesAreTranslated(t *testing.T) {
	for name, u := range publishedUpgrades() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := need.Shared(t, "upgrades", "real", name)
			old := newRelease(t, filepath.Join(dir, "old"), "", u.features)
			next := newRelease(t, filepath.Join(dir, "new"), read(t, dir, "device.xml"), u.features)
			mappings, err := compat.ReadMappings(write(t, filepath.Join(t.TempDir(), "m.yaml"), "version: 1\nrules:\n"+u.rules))
			Must(t, err)
			check := func(t *testing.T, r *rig, device *puppet, request Request) {
				Must(t, r.SetTarget(t.Context(), r.target))
				Subscribe(t, r.conn, request).Ends(codes.FailedPrecondition, "yangbridge diff --suggest")
				r.target.Mappings = mappings
				Must(t, r.SetTarget(t.Context(), r.target))
				same(t, Subscribe(t, r.conn, request).Ends(codes.OK).View, typed(t, read(t, dir, "expected.json")))
				filters := device.sent(`type="xpath"`)
				if len(filters) != 1 || !strings.Contains(prefix.ReplaceAllString(filters[0], "$1"), `select="`+u.asked+`"`) {
					t.Errorf("the device was not asked for %s alone: %q", u.asked, filters)
				}
			}

			t.Run("yang-dirs", func(t *testing.T) {
				device := next.start()
				r := serve(t, netconf.Config{Dial: device.dial, YANGDirs: []string{filepath.Join(dir, "old")}})
				check(t, r, device, Once(u.path).Pin(u.module+"@~"+old.revisions[u.module]))
			})
			t.Run("lock", func(t *testing.T) {
				before, err := serve(t, netconf.Config{Dial: old.start().dial}).target.Source.Schema(t.Context(), "operational")
				Must(t, err)
				lock, file := new(compat.Lock), filepath.Join(t.TempDir(), "lock")
				Must(t, lock.Record(t.Context(), "r1", before.Set, u.path))
				Must(t, lock.Write(file))
				device := next.start()
				r := serve(t, netconf.Config{Dial: device.dial})
				r.target.Lock, err = compat.ReadLock(file)
				Must(t, err)
				check(t, r, device, Once(u.path))
			})
		})
	}
}
