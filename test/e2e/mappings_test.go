package e2e

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/compat"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
	"github.com/yangbridge/yangbridge/test/lab"
)

const (
	inOctets = eth0 + "/state/counters/in-octets"
	inBytes  = eth0 + "/state/counters/in-bytes"
)

// translating gives the last target the rules of a mappings file.
func (r *rig) translating(rules string) *rig {
	r.t.Helper()
	file := filepath.Join(r.t.TempDir(), "m.yaml")
	Must(r.t, os.WriteFile(file, []byte(rules), 0o600))
	var err error
	r.target.Mappings, err = compat.ReadMappings(file)
	Must(r.t, err)
	Must(r.t, r.SetTarget(r.t.Context(), r.target))
	return r
}

func isTranslated(got *Record) bool {
	return got.Info().GetSchemaChange().GetVerdict() == pb.Verdict_VERDICT_TRANSLATED
}

// inEveryMode runs a test against a router with frozen counters. The histories add the faults.
func inEveryMode(t *testing.T, test func(*testing.T, *rig)) {
	for _, k := range everyKind {
		t.Run(k.name, func(t *testing.T) { test(t, start(t, k.frozen())) })
	}
	for name, withNETCONF := range map[string]bool{"passive": false, "passive with NETCONF": true} {
		t.Run(name, func(t *testing.T) {
			r := startPassive(t, lab.Config{OnUpgrade: lab.Announce}, withNETCONF)
			r.push(lab.Configured{Period: tick})
			test(t, r)
		})
	}
}

// parsed reads the JSON objects among some values, whose members come in the device's order.
func (r *rig) parsed(views []map[string]string) map[string]any {
	all := map[string]any{}
	for _, view := range views {
		for path, value := range view {
			all[path] = value
			if kind, text, _ := strings.Cut(value, " "); strings.HasPrefix(text, "{") {
				var object any
				in := json.NewDecoder(strings.NewReader(text))
				in.UseNumber()
				Must(r.t, in.Decode(&object))
				all[path] = []any{kind, object}
			}
		}
	}
	return all
}

// reads returns the answers to Get, ONCE and POLL in every encoding.
func (r *rig) reads(paths ...string) map[string]any {
	r.t.Helper()
	answers := map[string]any{}
	for _, encoding := range []gnmi.Encoding{gnmi.Encoding_PROTO, gnmi.Encoding_JSON, gnmi.Encoding_JSON_IETF} {
		pinned := func(req Request) Request {
			return req.Pin(compatiblePin).With(func(l *gnmi.SubscriptionList) { l.Encoding = encoding })
		}
		views := r.get(&gnmi.GetRequest{Encoding: encoding, UseModels: []*gnmi.ModelData{{Name: compatiblePin}}}, paths...)
		answers["Get in "+encoding.String()] = r.parsed(views)
		answers["ONCE in "+encoding.String()] = r.subscribe(pinned(Once(paths...))).Ends(codes.OK).View
		answers["POLL in "+encoding.String()] = r.subscribe(pinned(Poll(paths...))).Synced().View
	}
	return answers
}

func TestTranslatedStreamsCrossAnUpgradeAndARollback(t *testing.T) {
	t.Parallel()
	inEveryMode(t, func(t *testing.T, r *rig) {
		const eth1 = "/interfaces/interface[name=eth1]"
		r.translating(lab.Mappings)
		streams := map[*Stream]string{
			r.subscribe(Sample(tick, "/interfaces").Pin(compatiblePin)): "/interfaces",
			r.subscribe(OnChange("/interfaces").Pin(compatiblePin)):     "/interfaces",
			r.subscribe(Sample(tick, inOctets).Pin(compatiblePin)):      inOctets,
			r.subscribe(OnChange(inOctets).Pin(compatiblePin)):          inOctets,
		}
		free, exact := r.subscribe(Sample(tick, "/interfaces")), r.subscribe(Sample(tick, mtu).Pin(exactPin))
		free.Synced()
		exact.Synced()
		// want is what a router that is never upgraded would have.
		want := r.leaves("/interfaces")()
		converge := func(translated bool) {
			t.Helper()
			for s, path := range streams {
				s.Converges(func() map[string]string {
					selected := maps.Clone(want)
					maps.DeleteFunc(selected, func(leaf, _ string) bool { return !strings.HasPrefix(leaf, path) })
					return selected
				})
				s.Await("the verdict", func(got *Record) bool { return isTranslated(got) == translated })
			}
			same(t, isTranslated(free.Converges(r.leaves("/interfaces"))), false)
		}
		converge(false)

		Must(t, r.router.Upgrade(lab.Release2))
		exact.Ends(codes.FailedPrecondition, "revision-unsupported")
		r.set(mtu, "jumbo")
		r.set(inBytes, "18446744073709551615")
		want[mtu], want[inOctets] = "9000", "18446744073709551615"
		converge(true)

		Must(t, r.router.Delete(eth1))
		maps.DeleteFunc(want, func(leaf, _ string) bool { return strings.HasPrefix(leaf, eth1) })
		converge(true)

		Must(t, r.router.Upgrade(lab.Release1))
		r.set(inOctets, "7")
		want[inOctets] = "7"
		converge(false)
		for s := range streams {
			got := s.Synced()
			needless := slices.DeleteFunc(slices.Clone(got.Deletes), func(path string) bool { return strings.HasPrefix(path, eth1) })
			same(t, []any{got.Syncs, newSchemaLeaves(got), len(needless)}, []any{1, []string(nil), 0})
		}
	})
}

func TestTranslatedReadsAreAsBeforeTheUpgrade(t *testing.T) {
	t.Parallel()
	inEveryMode(t, func(t *testing.T, r *rig) {
		s := r.translating(lab.Mappings).subscribe(Sample(tick, "/interfaces").Pin(compatiblePin))
		s.Converges(r.leaves("/interfaces"))
		before := r.reads("/interfaces", inOctets, mtu)
		Must(t, r.router.Upgrade(lab.Release2))
		s.Await("the translation", isTranslated)
		s.Repeats(mtu, 2)
		same(t, r.reads("/interfaces", inOctets, mtu), before)
	})
}

func TestTheDeviceIsAskedInItsOwnSchema(t *testing.T) {
	t.Parallel()
	for _, k := range []kind{dynamic, configured} {
		t.Run(k.name, func(t *testing.T) {
			k.router.Release, k.device.YANGDirs = lab.Release2, []string{modules(t, lab.Release1)}
			r := start(t, k).translating(lab.Mappings)
			r.subscribe(Sample(tick, inOctets).Pin(compatiblePin)).Repeats(inOctets, 1)
			asked := r.only()
			contains(t, asked.Filter, "'eth0'", "in-bytes")
			same(t, asked.Pins, []lab.Pin{{Module: "lab-interfaces", Revision: lab.Release2.Revision()}})
		})
	}
}

func TestAFleetInMidUpgradeHasOneSchema(t *testing.T) {
	t.Parallel()
	owner, front := newRig(t, gateway.Options{}), newRig(t, gateway.Options{})
	routers := map[string]*lab.Router{}
	for _, k := range everyKind {
		routers[k.name] = owner.add(k.name, k).translating(lab.Mappings).router
		Must(t, front.SetTarget(t.Context(), gateway.Target{Name: k.name, Peer: owner.conn}))
	}
	request := Sample(tick, eth0).Target("*").Pin(compatiblePin)
	direct, relayed := owner.subscribe(request), front.subscribe(request)
	before := paths(direct.Synced())
	relayed.Synced()
	for name, router := range routers {
		Must(t, router.Upgrade(lab.Release2))
		Must(t, router.Set(mtu, "jumbo"))
		for _, s := range []*Stream{direct, relayed} {
			s.Has(name+"@"+mtu, "uint 9000")
			s.Await("the translation", func(got *Record) bool {
				return slices.ContainsFunc(got.Infos, func(i *pb.SchemaInfo) bool {
					return i.GetTarget() == name && i.GetSchemaChange().GetVerdict() == pb.Verdict_VERDICT_TRANSLATED
				})
			})
		}
		same(t, paths(front.subscribe(Once(eth0).Target("*").Pin(compatiblePin)).Ends(codes.OK)), before)
	}
	for _, s := range []*Stream{direct, relayed} {
		got := s.Now()
		same(t, []any{got.Syncs, paths(got), newSchemaLeaves(got), len(got.Deletes)}, []any{1, before, []string(nil), 0})
	}
}

func TestWhatNoRuleCoversEndsTheStream(t *testing.T) {
	onlyCounter, _, _ := strings.Cut(lab.Mappings, "  - serve: /lab-interfaces:interfaces/interface/mtu")
	r := start(t, dynamic).translating(onlyCounter)
	covered, whole := r.subscribe(Sample(tick, inOctets).Pin(compatiblePin)), r.subscribe(Sample(tick, eth0).Pin(compatiblePin))
	covered.Synced()
	whole.Synced()
	Must(t, r.router.Upgrade(lab.Release2))
	got := whole.Ends(codes.FailedPrecondition, "mtu: type-changed", "yangbridge diff --suggest OLD_DIR NEW_DIR --path '"+eth0+"'")
	same(t, []any{strings.Contains(got.Err.Error(), "in-octets"), newSchemaLeaves(got)}, []any{false, []string(nil)})
	covered.Await("the translation", isTranslated)
	covered.Repeats(inOctets, 2)
}

func TestAValueWithNoTranslationDeletesItsLeaf(t *testing.T) {
	r := start(t, dynamic).translating(strings.Replace(lab.Mappings, ", jumbo: 9000", "", 1))
	s := r.subscribe(OnChange(mtu).Pin(compatiblePin))
	s.Synced()
	Must(t, r.router.Upgrade(lab.Release2))
	s.Await("the translation", isTranslated)
	r.set(mtu, "jumbo")
	s.Has(mtu, "")
	r.set(mtu, "standard")
	s.Has(mtu, "uint 1500")
	same(t, r.metric("dropped_total", "untranslatable"), 1)
}

func TestLockingAgainEndsTheTranslation(t *testing.T) {
	r := start(t, dynamic.frozen())
	r.target.Lock = r.lock("/interfaces")
	s := r.translating(lab.Mappings).subscribe(OnChange(eth0))
	s.Synced()
	Must(t, r.router.Upgrade(lab.Release2))
	r.set(mtu, "jumbo")
	contains(t, s.Has(mtu, "uint 9000").Info().GetSchemaChange().GetSummary(), "translated: ", "m.yaml:3")
	const leaf = "yangbridge:/subscriptions/subscription/schema-change"
	told := r.subscribe(OnChange(leaf))
	told.Await("the leaf to say so", func(got *Record) bool {
		return slices.ContainsFunc(slices.Collect(maps.Values(got.View)), func(v string) bool { return strings.HasPrefix(v, "string translated: ") })
	})

	r.target.Lock = r.lock("/interfaces")
	Must(t, r.SetTarget(t.Context(), r.target))
	same(t, isTranslated(s.Converges(r.leaves(eth0))), false)
}
