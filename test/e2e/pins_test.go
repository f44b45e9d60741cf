package e2e

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
	"github.com/yangbridge/yangbridge/test/lab"
)

func TestCarriers(t *testing.T) {
	t.Parallel()
	for name, subscribe := range map[string]func(r *rig, text string) *Stream{
		"use_models name": func(r *rig, text string) *Stream { return r.subscribe(Sample(tick, mtu).Pin(text)) },
		"use_models version": func(r *rig, text string) *Stream {
			module, version, _ := strings.Cut(text, "@")
			return r.subscribe(Sample(tick, mtu).With(func(l *gnmi.SubscriptionList) { l.UseModels = []*gnmi.ModelData{{Name: module, Version: version}} }))
		},
		"metadata": func(r *rig, text string) *Stream {
			return r.subscribe(Sample(tick, mtu), "yang-pin", text+", "+exactPin)
		},
		"extension": func(r *rig, text string) *Stream {
			req := Sample(tick, mtu)
			foreign := &gnmi_ext.Extension_RegisteredExt{RegisteredExt: &gnmi_ext.RegisteredExtension{Id: 999, Msg: []byte("another's")}}
			req.Extension = []*gnmi_ext.Extension{{Ext: foreign}, gateway.PinExtension(pins(r.t, text)...)}
			return r.subscribe(req)
		},
		"target": func(r *rig, text string) *Stream {
			r.target.Pins = pins(r.t, text)
			Must(r.t, r.SetTarget(r.t.Context(), r.target))
			return r.subscribe(Sample(tick, mtu))
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, dynamic)
			refused := subscribe(r, "lab-interfaces@1.1.0").Ends(codes.FailedPrecondition, "target r1", "lab-interfaces", "1.1.0", "version 1.0.0", "version-unsupported")
			v := gateway.PinViolation(refused.Err)
			same(t, []string{v.GetTarget(), v.GetModule(), v.GetIdentity()}, []string{"r1", "lab-interfaces", "version-unsupported"})
			same(t, paths(refused), nil)
			same(t, []float64{r.metric("refused_total", "FailedPrecondition"), float64(r.log.Count("request refused"))}, []float64{1, 1})
			subscribe(r, exactPin).Has(mtu, "uint 1500")
			same(t, r.only().Pins, []lab.Pin{{Module: "lab-interfaces", Revision: "2025-01-01"}})
		})
	}
}

func TestWhichPathsAPinAppliesTo(t *testing.T) {
	r := start(t, dynamic)
	r.subscribe(Once("/system").Pin(exactPin)).Ends(codes.InvalidArgument, "applies to none")
	r.subscribe(Once("yangbridge:/schema").Pin(exactPin)).Ends(codes.InvalidArgument, "applies to none")
	r.subscribe(Once("/system", mtu, "yangbridge:/connection").Pin(exactPin)).Ends(codes.OK)
	r.subscribe(Once(eth0+"/type").Pin("lab-types@2020-01-01")).Ends(codes.FailedPrecondition, "lab-types")
	r.subscribe(Once(eth0).Pin("lab-optics@2020-01-01")).Ends(codes.FailedPrecondition, "lab-optics")
	r.subscribe(Once(mtu).Pin("lab-interfaces@2025-13-01")).Ends(codes.InvalidArgument, "revision date")
	r.subscribe(Once(mtu).Pin("lab-interfaces@~2020-01-01")).Ends(codes.FailedPrecondition, "no baseline", "yangbridge lock")
	r.target.Pins = pins(t, "lab-interfaces@2020-01-01")
	Must(t, r.SetTarget(t.Context(), r.target))
	r.subscribe(Once("/system")).Ends(codes.OK)
}

// The lab refuses a request in any shape but that of its revision.
func TestRequestShapes(t *testing.T) {
	t.Parallel()
	for _, revision := range lab.PushRevisions() {
		for _, k := range []kind{dynamic, configured} {
			t.Run(revision+"/"+k.name, func(t *testing.T) {
				k.router.PushRevision, k.router.Library = revision, lab.YANGLibrarySemver
				r := start(t, k)
				r.subscribe(Sample(tick, mtu).Pin(versionPin)).Has(mtu, "uint 1500")
				if sent := r.only().Pins; len(sent) != 1 || sent[0].Version != "1.0.0" || sent[0].Revision != "" {
					t.Errorf("the device got %+v", sent)
				}
			})
		}
	}
}

func TestWhatTheDeviceIsSent(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		router lab.Config
		want   []lab.Pin
	}{
		"the revision, if it reports no versions": {lab.Config{}, []lab.Pin{{Module: "lab-interfaces", Revision: "2025-01-01"}}},
		"nothing, if it lacks the module":         {lab.Config{PushRevision: lab.NoPushRevision}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, kind{router: c.router})
			r.subscribe(Sample(tick, mtu).Pin(versionPin)).Has(mtu, "uint 1500")
			same(t, r.only().Pins, c.want)
		})
	}
	t.Run("nothing, if it has deviated pins away", func(t *testing.T) {
		r := start(t, kind{router: lab.Config{DeviatePins: true}, device: netconf.Config{Mode: netconf.Dynamic}})
		r.subscribe(Sample(tick, mtu).Pin(exactPin)).Has(mtu, "uint 1500")
		same(t, r.only().Pins, nil)
		r.subscribe(Sample(tick, mtu).Pin("lab-interfaces@2.0.0")).Ends(codes.FailedPrecondition)
	})
}

// newSchemaLeaves returns what a client got that only Release2 has.
func newSchemaLeaves(r *Record) (found []string) {
	for _, response := range r.Responses {
		for _, u := range response.GetUpdate().GetUpdate() {
			path, value := String(response.GetUpdate().GetPrefix(), u.GetPath()), Value(u.GetVal())
			if strings.Contains(path+value, "in-bytes") || strings.HasSuffix(path, "/mtu") && !strings.HasPrefix(value, "uint ") {
				found = append(found, path+" = "+value)
			}
		}
	}
	return found
}

var behaviors = map[string]lab.Behavior{"enforces": lab.Enforce, "announces": lab.Announce, "reconnects": lab.Silent, "updates its library": lab.LibraryUpdate}

func TestUpgrades(t *testing.T) {
	t.Parallel()
	for behavior, onUpgrade := range behaviors {
		for _, k := range []kind{dynamic, configured, polled} {
			for trigger, request := range map[string]func() Request{
				"sample":    func() Request { return Sample(20*tick/100, "/interfaces") },
				"on-change": func() Request { return OnChange("/interfaces") },
			} {
				t.Run(fmt.Sprintf("%s/%s/%s", behavior, k.name, trigger), func(t *testing.T) {
					k.router.OnUpgrade = onUpgrade
					checkUpgrades(t, start(t, k.frozen()), request)
				})
			}
		}
	}
}

func checkUpgrades(t *testing.T, r *rig, request func() Request) {
	exact, version, compatible := r.subscribe(request().Pin(exactPin)), r.subscribe(request().Pin(versionPin)), r.subscribe(request().Pin(compatiblePin))
	free, elsewhere := r.subscribe(request()), r.subscribe(Sample(tick, "/system").Pin("lab-system@2025-01-01"))
	for _, s := range []*Stream{exact, version, compatible, free, elsewhere} {
		s.Synced()
	}
	told := func(s *Stream, verdict pb.Verdict, parts ...string) {
		t.Helper()
		got := s.Await(verdict.String(), func(got *Record) bool { return got.Info().GetSchemaChange().GetVerdict() == verdict })
		contains(t, got.Info().GetSchemaChange().GetSummary(), parts...)
	}

	Must(t, r.router.Upgrade(lab.Release1_1))
	ended := exact.Ends(codes.FailedPrecondition, "wanted revision 2025-01-01", "found revision 2025-06-01")
	if slices.ContainsFunc(paths(ended), func(path string) bool { return strings.HasSuffix(path, "in-errors") }) {
		t.Error("the exact pin let in-errors through")
	}
	for _, s := range []*Stream{version, compatible, free} {
		told(s, pb.Verdict_VERDICT_COMPATIBLE, "in-errors: added")
		s.Converges(r.leaves("/interfaces"))
	}

	Must(t, r.router.Upgrade(lab.Release2))
	same(t, newSchemaLeaves(version.Ends(codes.FailedPrecondition, "version 2.0.0")), nil)
	same(t, newSchemaLeaves(compatible.Ends(codes.FailedPrecondition, "in-octets: removed", "mtu: type-changed")), nil)
	told(free, pb.Verdict_VERDICT_BREAKING, "in-octets")
	same(t, free.Converges(r.leaves("/interfaces")).Info().GetContentId(), r.router.ContentID())
	told(elsewhere, pb.Verdict_VERDICT_UNTOUCHED)
	elsewhere.Repeats("/system/hostname", 2)
}

func TestCompatiblePinLooksOnlyAtItsPaths(t *testing.T) {
	r := start(t, dynamic)
	s := r.subscribe(Sample(tick, eth0+"/enabled").Pin(compatiblePin))
	s.Synced()
	Must(t, r.router.Upgrade(lab.Release2))
	s.Await("the verdict", func(got *Record) bool {
		return got.Info().GetSchemaChange().GetVerdict() == pb.Verdict_VERDICT_UNTOUCHED
	})
	s.Repeats(eth0+"/enabled", 2)
	r.subscribe(Sample(tick, eth0+"/state/counters/in-octets").Pin(exactPin)).Ends(codes.FailedPrecondition, "2026-01-01")
}

func TestPinsChangeWithoutAGap(t *testing.T) {
	t.Parallel()
	for _, k := range []kind{dynamic, configured} {
		t.Run(k.name, func(t *testing.T) {
			r := start(t, k)
			s := r.subscribe(Sample(tick, mtu))
			s.Synced()
			before := r.only()
			r.target.Pins = pins(t, exactPin)
			Must(t, r.SetTarget(t.Context(), r.target))
			after := r.only()
			same(t, []any{after.ID, after.Pins}, []any{before.ID, []lab.Pin{{Module: "lab-interfaces", Revision: "2025-01-01"}}})

			r.target.Pins = pins(t, "lab-interfaces@2026-01-01")
			err := r.SetTarget(t.Context(), r.target)
			contains(t, fmt.Sprint(err), "keeps its old pins", "2026-01-01")
			for _, info := range s.Repeats(mtu, 3).Infos {
				same(t, info.GetState(), pb.State_STATE_ACTIVE)
			}
			same(t, r.only().Pins, after.Pins)
			r.subscribe(Once(mtu)).Ends(codes.FailedPrecondition)
		})
	}
}

func TestMetadata(t *testing.T) {
	r := start(t, dynamic)
	req := Sample(tick, mtu)
	req.Extension = append(req.Extension, gateway.RequestExtension(&pb.SchemaRequest{EveryResponse: true}))
	for _, response := range r.subscribe(req).Repeats(mtu, 3).Responses {
		same(t, len(gateway.SchemaInfos(response.GetExtension())), 1)
	}
	got := r.subscribe(Sample(tick, mtu)).Repeats(mtu, 3)
	first := gateway.SchemaInfos(got.Responses[0].GetExtension())
	same(t, []int{len(first), len(got.Infos)}, []int{1, 1})
	m := first[0].GetModules()[0]
	same(t, []string{first[0].GetMode(), first[0].GetContentId(), m.GetName(), m.GetRevision(), m.GetVersion()},
		[]string{"dynamic", r.router.ContentID(), "lab-interfaces", "2025-01-01", "1.0.0"})

	const module, subscription = "yangbridge:/schema/module[name=lab-interfaces]", `yangbridge:/subscriptions/subscription[path=/interfaces/interface[name=eth0\]/mtu][trigger=100ms]`
	status := r.subscribe(OnChange("yangbridge:/"))
	view := status.Synced().View
	same(t, []string{view["yangbridge:/connection/state"], view[module+"/revision"], view[module+"/version"], view[subscription+"/mode"], view[subscription+"/state"]},
		[]string{"string connected", "string 2025-01-01", "string 1.0.0", "string dynamic", "string active"})
	Must(t, r.router.Upgrade(lab.Release2))
	status.Has(module+"/revision", "string 2026-01-01")
	status.Has("yangbridge:/schema/content-id", "string "+r.router.ContentID())
	status.Await("the verdict", func(got *Record) bool {
		return strings.HasPrefix(got.View[subscription+"/schema-change"], "string breaking: ")
	})
	r.router.Down()
	status.Has("yangbridge:/connection/state", "string disconnected")
	same(t, r.get(&gnmi.GetRequest{}, "yangbridge:/connection/state"), []map[string]string{{"yangbridge:/connection/state": `json "disconnected"`}})
}

func TestNewClientGetsNewPinsThatTheDeviceRefused(t *testing.T) {
	var refusing atomic.Bool
	r := start(t, configured.with(func(l *lab.Config, c *netconf.Config) {
		l.OnUpgrade = lab.Announce
		c.Push.MayWrite = func() error {
			if refusing.Load() {
				return errors.New("not now")
			}
			return nil
		}
	}))
	r.subscribe(Sample(tick, eth0)).Synced()
	refusing.Store(true)
	r.target.Pins = pins(t, exactPin)
	contains(t, fmt.Sprint(r.SetTarget(t.Context(), r.target)), "not now")
	refusing.Store(false)
	s := r.subscribe(Sample(tick, eth0))
	s.Synced()
	Must(t, r.router.Upgrade(lab.Release2))
	same(t, newSchemaLeaves(s.Ends(codes.FailedPrecondition, "2025-01-01")), nil)
}

func TestMisspeltPinOfATargetIsLogged(t *testing.T) {
	r := start(t, dynamic)
	r.target.Pins = pins(t, "lab-interface@2025-01-01")
	Must(t, r.SetTarget(t.Context(), r.target))
	r.subscribe(Once(mtu)).Ends(codes.OK)
	contains(t, r.log.String(), "applies to nothing", "lab-interface@2025-01-01", "lab-interfaces")
}
