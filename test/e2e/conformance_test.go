package e2e

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

// conformance is the server's side of the gNMI specification, by section. Every
// kind of device must give the same responses.
var conformance = map[string]func(*testing.T, *rig){
	"2.1 timestamps, one entry a notification, no path twice": func(t *testing.T, r *rig) {
		began := time.Now().Add(-time.Second)
		for _, response := range r.subscribe(Sample(tick, "/interfaces")).Synced().Responses {
			n := response.GetUpdate()
			if len(n.GetUpdate()) == 0 {
				continue
			}
			if at := time.Unix(0, n.GetTimestamp()); at.Before(began) || at.After(time.Now()) || n.GetAtomic() {
				t.Errorf("timestamp %s, atomic %t", at, n.GetAtomic())
			}
			seen := map[string]bool{}
			for _, u := range n.GetUpdate() {
				path := String(nil, u.GetPath())
				if seen[path] || strings.Contains(path, "[") || !strings.HasSuffix(String(n.GetPrefix(), nil), "]") {
					t.Errorf("%s in %v", path, n.GetPrefix())
				}
				seen[path] = true
			}
		}
	},
	"2.2.2.1 the target is echoed only if given": func(t *testing.T, r *rig) {
		same(t, paths(r.subscribe(Sample(tick, mtu).Target("r1")).Synced()), []string{"r1@" + mtu})
		same(t, paths(r.subscribe(Sample(tick, mtu), "target", "r1").Synced()), []string{mtu})
		r.subscribe(Sample(tick, mtu).Target("r2")).Ends(codes.NotFound, `"r2"`, "nearest: r1")
	},
	"2.2.3 and 2.3.1 values in each encoding": func(t *testing.T, r *rig) {
		for path, values := range map[string][]string{
			"mtu": {"9000"}, "enabled": {"false"}, "description": {`a "b" <&>`}, "type": {"lab-types:tunnel"}, "tags": {"x", "y"},
			"state/temperature": {"-3.25"}, "state/lab-optics:temperature": {"-7"}, "state/speed": {"auto"}, "state/primary-vlan": {"12"},
			"state/fingerprint": {"AQID"}, "state/flags": {"broadcast promiscuous"}, "state/counters/in-octets": {"18446744073709551615"},
		} {
			r.set(eth0+"/"+path, values...)
		}
		want := map[string][3]string{
			"mtu":                          {"uint 9000", "json 9000", "ietf 9000"},
			"enabled":                      {"bool false", "json false", "ietf false"},
			"description":                  {`string a "b" <&>`, `json "a \"b\" <&>"`, `ietf "a \"b\" <&>"`},
			"type":                         {"string lab-types:tunnel", `json "lab-types:tunnel"`, `ietf "lab-types:tunnel"`},
			"tags":                         {"list x,y", `json ["x","y"]`, `ietf ["x","y"]`},
			"state/temperature":            {"double -3.25", "json -3.25", `ietf "-3.25"`},
			"state/lab-optics:temperature": {"int -7", "json -7", "ietf -7"},
			"state/speed":                  {"string auto", `json "auto"`, `ietf "auto"`},
			"state/primary-vlan":           {"uint 12", "json 12", "ietf 12"},
			"state/fingerprint":            {"bytes AQID", `json "AQID"`, `ietf "AQID"`},
			"state/flags":                  {"string broadcast promiscuous", `json "broadcast promiscuous"`, `ietf "broadcast promiscuous"`},
			"state/carrier":                {"bool true", "json true", "ietf [null]"},
			"state/counters/in-octets":     {"uint 18446744073709551615", "json 18446744073709551615", `ietf "18446744073709551615"`},
		}
		for i, encoding := range []gnmi.Encoding{gnmi.Encoding_PROTO, gnmi.Encoding_JSON, gnmi.Encoding_JSON_IETF} {
			view := r.subscribe(Sample(tick, eth0).With(func(l *gnmi.SubscriptionList) { l.Encoding = encoding })).Synced().View
			for path, values := range want {
				if got := view[eth0+"/"+path]; got != values[i] {
					t.Errorf("%s in %s: got %q, want %q", path, encoding, got, values[i])
				}
			}
		}
	},
	"2.4.2 a path selects its subtree, and none the root": func(t *testing.T, r *rig) {
		r.subscribe(Sample(tick, "/interfaces")).Converges(r.leaves("/interfaces"))
		view := r.subscribe(Once("/")).Ends(codes.OK).View
		same(t, []string{view["/system/hostname"], view[mtu]}, []string{"string lab", "uint 1500"})
	},
	"path conventions: wildcards": func(t *testing.T, r *rig) {
		both := []string{mtu, "/interfaces/interface[name=eth1]/mtu"}
		for _, path := range []string{"/interfaces/interface/mtu", "/interfaces/interface[name=*]/mtu", "/interfaces/*/mtu", "/interfaces/.../mtu"} {
			same(t, paths(r.subscribe(Sample(tick, path)).Synced()), both)
		}
		isJunos := func(path string) bool { return strings.HasPrefix(path, physical) }
		same(t, slices.DeleteFunc(paths(r.subscribe(Once("/.../mtu")).Ends(codes.OK)), isJunos), both)
	},
	"key values stay text": func(t *testing.T, r *rig) {
		for _, name := range []string{`ge-0/0/1, unit 5`, `it's`, `a"b'c`, `x[1]=<&>`, `'] | /lab-system:system['`} {
			Must(t, r.router.AddInterface(name))
			path := lab.InterfacePath(name) + "/mtu"
			same(t, paths(r.subscribe(Sample(tick, path)).Synced()), []string{path})
			same(t, paths(r.subscribe(Once(path)).Ends(codes.OK)), []string{path})
		}
	},
	"2.6 use_models filters": func(t *testing.T, r *rig) {
		got := paths(r.subscribe(Sample(tick, eth0).Pin("lab-optics")).Synced())
		same(t, got, []string{eth0 + "/state/lab-optics:temperature", eth0 + "/state/optics/wavelength"})
	},
	"2.7 origin and spelling are kept": func(t *testing.T, r *rig) {
		for _, path := range []string{"openconfig:" + mtu, "lab-interfaces:" + mtu, "rfc7951:/lab-interfaces:interfaces/interface[name=eth0]/mtu"} {
			same(t, paths(r.subscribe(Sample(tick, path)).Synced()), []string{path})
		}
		r.subscribe(Once("a:/system").With(func(l *gnmi.SubscriptionList) { l.Prefix = Path("b:/") })).Ends(codes.InvalidArgument, "origin")
	},
	"3.2 Capabilities": func(t *testing.T, r *rig) {
		got, err := gnmi.NewGNMIClient(r.conn).Capabilities(t.Context(), &gnmi.CapabilityRequest{})
		Must(t, err)
		has := slices.ContainsFunc(got.GetSupportedModels(), func(m *gnmi.ModelData) bool { return m.GetName()+"@"+m.GetVersion() == exactPin })
		if !has || len(got.GetSupportedEncodings()) != 3 || got.GetGNMIVersion() == "" {
			t.Errorf("got %v", got)
		}
		_, err = gnmi.NewGNMIClient(r.conn).Capabilities(t.Context(), &gnmi.CapabilityRequest{Extension: depth(1)})
		Status(t, err, codes.InvalidArgument, "Depth")
	},
	"3.3 Get": func(t *testing.T, r *rig) {
		r.set("/system/location", "here")
		const config, state = `"hostname":"lab","location":"here"`, `"state":{"boot-count":1}`
		for kind, want := range map[gnmi.GetRequest_DataType]string{
			gnmi.GetRequest_ALL: config + "," + state, gnmi.GetRequest_CONFIG: config, gnmi.GetRequest_STATE: state, gnmi.GetRequest_OPERATIONAL: state,
		} {
			same(t, r.get(&gnmi.GetRequest{Type: kind}, "/system"), []map[string]string{{"/system": "json {" + want + "}"}})
		}
		same(t, r.get(&gnmi.GetRequest{Encoding: gnmi.Encoding_JSON_IETF, Extension: depth(1)}, "/system", "/interfaces/interface[name=*]/mtu"), []map[string]string{
			{"/system": `ietf {"lab-system:hostname":"lab","lab-system:location":"here"}`},
			{mtu: "ietf 1500", "/interfaces/interface[name=eth1]/mtu": "ietf 1500"},
		})
		same(t, r.get(&gnmi.GetRequest{Encoding: gnmi.Encoding_PROTO}, "/system/state"), []map[string]string{{"/system/state/boot-count": "uint 1"}})
	},
	"3.3.4 and 3.4 errors of Get and Set": func(t *testing.T, r *rig) {
		client := gnmi.NewGNMIClient(r.conn)
		for path, code := range map[string]codes.Code{
			"/interfaces/interface[name=none]": codes.NotFound, "/system/hostnam": codes.Unimplemented, "/interfaces/interface[id=1]": codes.InvalidArgument,
		} {
			_, err := client.Get(t.Context(), &gnmi.GetRequest{Path: []*gnmi.Path{Path(path)}})
			Status(t, err, code)
		}
		_, err := client.Get(t.Context(), &gnmi.GetRequest{Encoding: gnmi.Encoding_ASCII})
		Status(t, err, codes.Unimplemented, "ASCII")
		_, err = client.Get(t.Context(), &gnmi.GetRequest{Path: []*gnmi.Path{Path(mtu)}, UseModels: []*gnmi.ModelData{{Name: "lab-interfaces@2.0.0"}}})
		Status(t, err, codes.FailedPrecondition, "version-unsupported")
		_, err = client.Set(t.Context(), &gnmi.SetRequest{})
		Status(t, err, codes.Unimplemented)
	},
	"3.5.1.1 requests out of turn": func(t *testing.T, r *rig) {
		r.subscribe(Request{SubscribeRequest: poll}).Ends(codes.InvalidArgument, "subscription list")
		r.subscribe(Once()).Ends(codes.InvalidArgument, "empty")
		for _, first := range []Request{Sample(tick, mtu), Poll(mtu)} {
			s := r.subscribe(first)
			s.Synced()
			Must(t, s.Send(first.SubscribeRequest))
			s.Ends(codes.InvalidArgument)
		}
	},
	"3.5.1.2 updates_only": func(t *testing.T, r *rig) {
		updatesOnly := func(l *gnmi.SubscriptionList) { l.UpdatesOnly = true }
		s := r.subscribe(OnChange(eth0).With(updatesOnly))
		same(t, paths(s.Synced()), nil)
		r.set(mtu, "9000")
		same(t, paths(s.Has(mtu, "uint 9000")), []string{mtu})
		once := r.subscribe(Once(eth0).With(updatesOnly)).Ends(codes.OK)
		same(t, []int{len(once.View), once.Syncs}, []int{0, 1})
	},
	"3.5.1.3 a path with no data stays open": func(t *testing.T, r *rig) {
		const path = "/interfaces/interface[name=later]/mtu"
		sampled, changed := r.subscribe(Sample(tick, path)), r.subscribe(OnChange(path))
		same(t, append(paths(sampled.Synced()), paths(changed.Synced())...), nil)
		Must(t, r.router.AddInterface("later"))
		sampled.Has(path, "uint 1500")
		changed.Has(path, "uint 1500")
	},
	"3.5.1.3 bad paths": func(_ *testing.T, r *rig) {
		r.subscribe(OnChange("/interfaces/interface/mut")).Ends(codes.Unimplemented, `"mut"`, "nearest: mtu")
		r.subscribe(OnChange("/interfacs")).Ends(codes.Unimplemented, "lab-interfaces:interfaces")
		r.subscribe(OnChange("/interfaces/a b")).Ends(codes.InvalidArgument, `"a b"`)
		r.subscribe(OnChange(eth0+"/neighbors/neighbor[vlan=x]")).Ends(codes.InvalidArgument, "uint16")
	},
	"3.5.1.5.1 ONCE is data, sync, close": func(t *testing.T, r *rig) {
		got := r.subscribe(Once(mtu, "/system/hostname")).Ends(codes.OK)
		same(t, paths(got), []string{mtu, "/system/hostname"})
		if got.Syncs != 1 || !got.Responses[len(got.Responses)-1].GetSyncResponse() {
			t.Errorf("got %v", got.Responses)
		}
	},
	"3.5.1.5.3 POLL": func(t *testing.T, r *rig) {
		s := r.subscribe(Poll(mtu))
		same(t, s.Synced().View[mtu], "uint 1500")
		r.set(mtu, "9000")
		Must(t, s.Send(poll))
		Must(t, s.CloseSend())
		got := s.Ends(codes.OK)
		same(t, []any{got.View[mtu], got.Counts[mtu], got.Syncs}, []any{"uint 9000", 2, 2})
	},
	"3.5.1.5.2 ON_CHANGE sends the state, then changes and deletes": func(t *testing.T, r *rig) {
		s := r.subscribe(OnChange("/interfaces"))
		same(t, len(s.Synced().View), len(r.leaves("/interfaces")()))
		r.set(mtu, "9000")
		r.set(eth0+"/tags", "b", "c")
		Must(t, r.router.Delete(eth0+"/description"))
		Must(t, r.router.Delete("/interfaces/interface[name=eth1]"))
		Must(t, r.router.AddInterface("a/b"))
		got := s.Converges(r.leaves("/interfaces"))
		same(t, slices.Sorted(slices.Values(got.Deletes)), []string{eth0 + "/description", "/interfaces/interface[name=eth1]"})
		same(t, []int{got.Counts[mtu], got.Counts[eth0+"/name"], got.Counts[eth0+"/enabled"], got.Syncs}, []int{2, 1, 1, 1})
	},
	"3.5.1.5.2 heartbeats": func(_ *testing.T, r *rig) {
		beat := func(l *gnmi.SubscriptionList) {
			l.Subscription[0].HeartbeatInterval, l.Subscription[0].SuppressRedundant = uint64(tick), true
		}
		r.subscribe(OnChange(mtu).With(beat)).Repeats(mtu, 3)
		r.subscribe(Sample(tick, mtu).With(beat)).Repeats(mtu, 3)
	},
	"3.5.1.5.2 SAMPLE repeats, and suppress_redundant goes leaf by leaf": func(t *testing.T, r *rig) {
		plain := r.subscribe(Sample(tick, eth0))
		quiet := r.subscribe(Sample(tick, eth0).With(func(l *gnmi.SubscriptionList) { l.Subscription[0].SuppressRedundant = true }))
		quiet.Synced()
		r.set(mtu, "9000")
		quiet.Has(mtu, "uint 9000")
		plain.Repeats(eth0+"/enabled", 3)
		same(t, []int{quiet.Now().Counts[mtu], quiet.Now().Counts[eth0+"/enabled"]}, []int{2, 1})
	},
	"3.5.1.5.2 interval 0, and one that is too short": func(_ *testing.T, r *rig) {
		r.subscribe(Sample(0, mtu)).Repeats(mtu, 2)
		r.subscribe(Sample(time.Millisecond, mtu)).Ends(codes.InvalidArgument, "1ms")
	},
	"3.5.1.5.2 TARGET_DEFINED": func(t *testing.T, r *rig) {
		r.subscribe(TargetDefined(tick, mtu)).Repeats(mtu, 3)
		same(t, r.subscribe(TargetDefined(0, mtu)).Synced().Info().GetTrigger(), "on-change")
		same(t, r.subscribe(TargetDefined(0, eth0+"/state")).Synced().Info().GetTrigger(), "10s")
	},
	"3.5.2.3 one sync after all paths, and deletes in SAMPLE": func(t *testing.T, r *rig) {
		req := Sample(tick, "/interfaces").With(func(l *gnmi.SubscriptionList) {
			l.Subscription = append(l.Subscription, OnChange("/system").GetSubscribe().GetSubscription()...)
		})
		s, before := r.subscribe(req), NewRecord()
		for _, response := range s.Synced().Responses {
			if before.Syncs == 0 {
				before.Add(response)
			}
		}
		same(t, len(before.View), len(r.leaves("/")()))
		Must(t, r.router.Delete(eth0))
		same(t, s.Converges(r.leaves("/")).Syncs, 1)
	},
	"Depth": func(t *testing.T, r *rig) {
		for level, want := range map[uint32][]string{1: {"/system/hostname"}, 2: {"/system/hostname", "/system/state/boot-count"}} {
			req := Sample(tick, "/system")
			req.Extension = depth(level)
			same(t, slices.DeleteFunc(paths(r.subscribe(req).Synced()), func(p string) bool { return p == "/system/location" }), want)
		}
	},
	"another datastore": func(t *testing.T, r *rig) {
		view := r.subscribe(Once(eth0), "datastore", "running").Ends(codes.OK).View
		same(t, []string{view[mtu], view[eth0+"/state/signal"]}, []string{"uint 1500", ""})
	},
	"pins hold or fail alike": func(t *testing.T, r *rig) {
		r.subscribe(Sample(tick, mtu).Pin(exactPin, versionPin, compatiblePin)).Has(mtu, "uint 1500")
		got := r.subscribe(Sample(tick, mtu).Pin("lab-interfaces@2024-01-01")).Ends(codes.FailedPrecondition, "r1", "wanted revision 2024-01-01", "found revision 2025-01-01")
		same(t, paths(got), nil)
	},
	"events": func(t *testing.T, r *rig) {
		const flap = "events:/NETCONF/lab-interfaces:link-flap"
		s := r.subscribe(OnChange(flap).Pin(exactPin))
		s.Synced()
		r.router.LinkFlap("eth0")
		r.router.LinkFlap("eth0")
		got := s.Await("both events", func(got *Record) bool { return got.Counts[flap+"/name"] == 2 })
		same(t, got.View, map[string]string{flap + "/name": "string eth0", flap + "/oper-status": "string down"})
		r.subscribe(Once(flap)).Ends(codes.InvalidArgument, "ON_CHANGE")
		r.subscribe(OnChange("events:/none")).Ends(codes.Unimplemented)
	},
	"the last client takes the device subscriptions with it": func(_ *testing.T, r *rig) {
		s := r.subscribe(OnChange(mtu))
		s.Synced()
		s.Cancel()
		r.noSubscriptions()
	},
}

func TestConformance(t *testing.T) {
	t.Parallel()
	for _, k := range append(everyKind, dynamic.with(func(c *lab.Config, _ *netconf.Config) {
		c.NoXPath, c.Base10Only, c.XPathTargets, c.DynamicStarted, c.InterfacesPerUpdate = true, true, true, true, 1
	})) {
		for name, check := range conformance {
			t.Run(k.name+"/"+name, func(t *testing.T) { check(t, start(t, k.frozen())) })
		}
	}
}

var poll = &gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Poll{Poll: &gnmi.Poll{}}}

func depth(level uint32) []*gnmi_ext.Extension {
	return []*gnmi_ext.Extension{{Ext: &gnmi_ext.Extension_Depth{Depth: &gnmi_ext.Depth{Level: level}}}}
}

func paths(r *Record) []string { return slices.Sorted(maps.Keys(r.Counts)) }

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// get returns the updates of each notification.
func (r *rig) get(req *gnmi.GetRequest, paths ...string) (views []map[string]string) {
	r.t.Helper()
	for _, path := range paths {
		req.Path = append(req.Path, Path(path))
	}
	response, err := gnmi.NewGNMIClient(r.conn).Get(r.t.Context(), req)
	Must(r.t, err)
	for _, n := range response.GetNotification() {
		record := NewRecord()
		record.AddNotification(n)
		views = append(views, record.View)
	}
	return views
}
