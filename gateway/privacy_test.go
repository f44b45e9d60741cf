package gateway_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/testlog"
)

// vault returns a device whose every leaf has its own name in capitals as its value.
func vault(t *testing.T) *table {
	d := &table{sinks: make(chan source.Sink, 64)}
	d.schema = oneModule("v", `module v { namespace urn:v; prefix v; import ietf-netconf-acm { prefix acm; } revision 2026-01-01;
		container aaa {
			leaf host { type string; }
			leaf password { acm:default-deny-all; type string; }
			container keys { acm:default-deny-all; leaf private { type string; } }
			list snmp { key community; leaf community { acm:default-deny-all; type string; } leaf view { type string; } }
		} }`)
	top := must(d.schema.Set.Top(t.Context(), "v", "aaa"))
	var fill func(*source.Batch, *schema.Node, int32)
	fill = func(b *source.Batch, n *schema.Node, entry int32) {
		switch n.Kind() {
		case schema.Leaf:
			b.AddLeaf(n, entry, text(strings.ToUpper(n.Name())))
		case schema.List:
			entry = b.AddEntry(n, entry)
		default:
		}
		for _, child := range n.Children() {
			fill(b, child, entry)
		}
	}
	d.initial = func(b *source.Batch) { fill(b, top, source.Root) }
	return d
}

// capitals returns the values of vault that show anywhere in messages.
func capitals(messages any) string {
	all := fmt.Sprint(messages)
	return strings.Join(slices.DeleteFunc([]string{"HOST", "PASSWORD", "PRIVATE", "COMMUNITY", "VIEW"}, func(word string) bool { return !strings.Contains(all, word) }), " ")
}

func TestServeSecrets(t *testing.T) {
	const all, denied = "HOST PASSWORD PRIVATE COMMUNITY VIEW", "denied"
	// Each path has what it gives when named, never and always.
	paths := map[string][3]string{
		"/":                              {"HOST", "HOST", all},
		"/aaa":                           {"HOST", "HOST", all},
		"/aaa/*":                         {"HOST", "HOST", all},
		"/aaa/...":                       {"HOST", "HOST", all},
		"/aaa/password":                  {"PASSWORD", denied, "PASSWORD"},
		"/.../password":                  {"PASSWORD", denied, "PASSWORD"},
		"/aaa/keys":                      {"PRIVATE", denied, "PRIVATE"},
		"/aaa/keys/private":              {"PRIVATE", denied, "PRIVATE"},
		"/aaa/*/private":                 {"", "", "PRIVATE"},
		"/aaa/snmp":                      {"", "", "COMMUNITY VIEW"},
		"/aaa/snmp[community=*]/view":    {"", "", "COMMUNITY VIEW"},
		"/aaa/snmp/community":            {"COMMUNITY", denied, "COMMUNITY"},
		"/aaa/snmp[community=COMMUNITY]": {"COMMUNITY VIEW", denied, "COMMUNITY VIEW"},
	}
	for i, setting := range []gateway.Secrets{gateway.SecretsWhenNamed, gateway.SecretsNever, gateway.SecretsAlways} {
		t.Run(fmt.Sprint(setting), func(t *testing.T) {
			t.Parallel()
			var log testlog.Log
			server, conn := serve(t, gateway.Options{Logger: log.Logger()})
			Must(t, server.SetTarget(t.Context(), gateway.Target{Name: "r1", Source: vault(t), ServeSecrets: setting}))
			for path, want := range paths {
				check := func(rpc string, messages any, err error) {
					got := capitals(messages)
					if status.Code(err) == codes.PermissionDenied && strings.Contains(err.Error(), "serve-secrets") {
						got += denied
					}
					if got != want[i] {
						t.Errorf("setting %d, %s of %s: got %q and %v, want %q", setting, rpc, path, got, err, want[i])
					}
				}
				for _, encoding := range []gnmi.Encoding{gnmi.Encoding_PROTO, gnmi.Encoding_JSON, gnmi.Encoding_JSON_IETF} {
					response, err := server.Get(t.Context(), &gnmi.GetRequest{Path: []*gnmi.Path{Path(path)}, Encoding: encoding})
					check("Get", response, err)
					// The second STREAM joins late.
					for _, r := range []Request{Once(path), Poll(path).Target("*"), OnChange(path), OnChange(path)} {
						r.GetSubscribe().Encoding = encoding
						got := Subscribe(t, conn, r).Await("a sync or the end", func(r *Record) bool { return r.Syncs > 0 || r.Ended })
						check(r.GetSubscribe().GetMode().String(), got.Responses, got.Err)
					}
				}
			}
			equal(t, log.Count("see the target's setting serve-secrets"), []int{1, 1, 0}[i])
		})
	}
}

func TestWithheldSecretsAreCountedAndStayOutOfDeletes(t *testing.T) {
	play(t, false, gateway.Options{}, func(t *testing.T, d *script) {
		device := vault(t)
		Must(t, d.server.SetTarget(t.Context(), gateway.Target{Name: "r1", Source: device}))
		c := d.subscribe(OnChange("/aaa/*"))
		(<-device.sinks).Data(&source.Batch{Begins: true, Ends: true})
		equal(t, []any{capitals(c.now().Responses), c.now().Deletes, d.dropped("secret")}, []any{"HOST", []string{"/aaa/host"}, 4})
		if d.server.SetTarget(t.Context(), gateway.Target{Name: "r1", Source: device, ServeSecrets: gateway.SecretsNever}) == nil {
			t.Error("a setting that running streams would not take was accepted")
		}
	})
}

func TestATranscriberLeavesSecretsOut(t *testing.T) {
	d := vault(t)
	var b source.Batch
	b.Edit(source.Merge)
	d.initial(&b)
	var got []any
	sink := gateway.NewTranscriber("r1", func(response *gnmi.SubscribeResponse, err error) { got = append(got, response, err) })
	sink.Schema(d.schema)
	sink.Data(&b)
	equal(t, []any{capitals(got), strings.Contains(fmt.Sprint(got), "4 values are marked")}, []any{"HOST", true})
}

// Whatever a client asks, a gateway with a target that it may not read answers as one without.
func TestAForbiddenTargetLooksLikeAMissingOne(t *testing.T) {
	authorize := func(_ context.Context, target string) error {
		if strings.HasPrefix(target, "core") {
			return status.Error(codes.PermissionDenied, "not for you")
		}
		return nil
	}
	answers := func(names ...string) (all []string) {
		server := must(gateway.New(gateway.Options{Authorize: authorize}))
		defer server.Close()
		for _, name := range names {
			Must(t, server.SetTarget(t.Context(), gateway.Target{Name: name, Source: vault(t)}))
		}
		for _, md := range [][]string{nil, {":authority", "core7:57400"}, {"target", "core7"}, {"target", "kore7"}, {"target", "*"}} {
			ctx := metadata.NewIncomingContext(t.Context(), metadata.Pairs(md...))
			all = append(all, fmt.Sprint(server.Get(ctx, new(gnmi.GetRequest))), fmt.Sprint(server.Capabilities(ctx, new(gnmi.CapabilityRequest))))
			for response, err := range server.Subscribe(ctx, Once("/aaa").SubscribeRequest) {
				all = append(all, fmt.Sprint(response, err))
			}
		}
		return all
	}
	for _, readable := range [][]string{nil, {"r1"}, {"r1", "r2"}} {
		without, with := answers(readable...), answers(append(readable, "core7")...)
		// The responses of several targets come in any order.
		equal(t, len(with), len(without))
		for _, answer := range with {
			if strings.Contains(answer, "rpc error") && !slices.Contains(without, answer) || strings.Contains(answer, "core7") {
				t.Errorf("beside %v: %s", readable, answer)
			}
		}
	}
}
