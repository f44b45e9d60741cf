package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/go-faster/jx"
	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/encoding/protojson"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
)

// captures says which modules type each capture.
var captures = map[string]struct {
	yang []string
	// complete says that the modules leave nothing untyped.
	complete bool
	// fewer is how many leaves of expected.json rightly have no update.
	fewer int
	// has are some paths with their values, without the target.
	has map[string]string
}{
	"6wind-2024-03":            {yang: []string{"6wind-2025-07"}},
	"6wind-2024-07":            {yang: []string{"6wind-2025-07"}},
	"6wind-2024-11-with-cisco": {yang: []string{"6wind-2025-07", "cisco-xr-2025-03"}},
	"6wind-2025-03":            {yang: []string{"6wind-2025-07"}},
	"6wind-2025-03-cbor": {yang: []string{"6wind-2025-07"}, complete: true, has: map[string]string{
		"/state/vrf[name=main]/interface/physical[name=ens192]/counters/in-octets": "uint 4160013",
	}},
	"6wind-2025-07": {yang: []string{"6wind-2025-07"}},
	"6wind-2026-03": {yang: []string{"6wind-2026-03"}, complete: true, has: map[string]string{
		"/interfaces/interface[name=ens160-MGMT-VRF]/enabled":              "bool true",
		"/interfaces/interface[name=ens160-MGMT-VRF]/if-index":             "int 2",
		"/interfaces/interface[name=ens160-MGMT-VRF]/statistics/in-octets": "uint 59644711",
	}},
	"6wind-2026-03-lost-segment": {yang: []string{"6wind-2026-03"}},
	"6wind-2026-06-hardware":     {yang: []string{"6wind-2026-03"}, complete: true},
	"arrcus-2026-03": {yang: []string{"arrcus-2026-03"}, has: map[string]string{
		"/openconfig-interfaces:interfaces/interface[name=swp1]/state/mtu": "uint 9000",
	}},
	"cisco-xr-2024-11": {yang: []string{"cisco-xr-2025-03"}, complete: true},
	"cisco-xr-2025-03": {yang: []string{"cisco-xr-2025-03"}, complete: true},
	// Its deletes carry values with 27 leaves, which say what to delete and are no updates.
	"cisco-xr-2025-04-invalid": {yang: []string{"cisco-xr-2025-03", "cisco-xr-2025-07"}, fewer: 27},
	"cisco-xr-2025-07":         {yang: []string{"cisco-xr-2025-07"}, complete: true},
	"cisco-xr-2025-12": {yang: []string{"cisco-xr-2025-07"}, complete: true, has: map[string]string{
		"/openconfig-interfaces:interfaces/interface[name=Bundle-Ether5791]/state/counters/carrier-transitions": "uint 1",
	}},
	"huawei-ne-2024-03": {yang: []string{"huawei-ne-2025-07"}, complete: true},
	"huawei-ne-2024-11": {yang: []string{"huawei-ne-2026-04"}, complete: true},
	"huawei-ne-2025-03": {yang: []string{"huawei-ne-2026-04"}, complete: true},
	"huawei-ne-2025-07": {yang: []string{"huawei-ne-2025-07"}, complete: true, has: map[string]string{
		"/ifm/interfaces/interface[name=GigabitEthernet0/3/10]/mib-statistics/receive-byte": "uint 108899",
	}},
	"huawei-ne-2026-04":  {yang: []string{"huawei-ne-2026-04"}, complete: true},
	"huawei-olt-2025-03": {yang: []string{"huawei-olt-2026-01"}},
	"huawei-olt-2026-01": {yang: []string{"huawei-olt-2026-01"}, complete: true, has: map[string]string{
		"/interfaces/interface[name=gpon.0.1.0]/type":                  "string iana-if-type:gpon",
		"/interfaces/interface[name=gpon.0.1.0]/statistics/out-octets": "uint 40394024",
	}},
	// Its patch is to a notification, which is no data node.
	"huawei-olt-2026-01-alarm": {yang: []string{"huawei-olt-2026-01"}},
	"sysrepo-2026-07":          {},
}

type expectation struct {
	Messages, Undecodable, Leaves int
	Incomplete                    int `json:"incomplete_messages"`
	Subscriptions                 map[string]struct {
		PatchLeaves int `json:"patch_leaves"`
	}
}

func expected(t *testing.T, dir string) (e expectation) {
	data, err := os.ReadFile(filepath.Join(dir, "expected-last-flag-high.json"))
	if err != nil {
		data, err = os.ReadFile(filepath.Join(dir, "expected.json"))
	}
	Must(t, err)
	Must(t, json.Unmarshal(data, &e))
	for _, s := range e.Subscriptions {
		e.Leaves += s.PatchLeaves
	}
	return e
}

// scalars counts as expected.json does: an array of scalars is one leaf.
func scalars(t *testing.T, in *jx.Decoder) (n int) {
	switch in.Next() {
	case jx.Object:
		Must(t, in.ObjBytes(func(in *jx.Decoder, _ []byte) error { n += scalars(t, in); return nil }))
	case jx.Array:
		plain := 0
		Must(t, in.Arr(func(in *jx.Decoder) error {
			if in.Next() != jx.Object {
				plain = 1
				return in.Skip()
			}
			n += scalars(t, in)
			return nil
		}))
		n += plain
	default:
		Must(t, in.Skip())
		n = 1
	}
	return n
}

type decoded struct {
	leaves, untyped int
	values          map[string][]string
	stderr          string
}

func decodeCapture(t *testing.T, dir string, yang []string) decoded {
	args := []string{"decode", filepath.Join(dir, "capture.pcap")}
	for _, name := range yang {
		args = append(args, "--yang-dir", need.Shared(t, "captures", name, "yang"))
	}
	out, stderr := yangbridge(t, 0, args...)
	d := decoded{values: map[string][]string{}, stderr: stderr}
	for line := range strings.Lines(out) {
		var response gnmi.SubscribeResponse
		Must(t, protojson.Unmarshal([]byte(line), &response))
		for _, u := range response.GetUpdate().GetUpdate() {
			if raw := u.GetVal().GetJsonIetfVal(); raw != nil {
				d.leaves, d.untyped = d.leaves+scalars(t, jx.DecodeBytes(raw)), d.untyped+1
				continue
			}
			_, path, _ := strings.Cut(String(response.GetUpdate().GetPrefix(), u.GetPath()), "@")
			d.leaves, d.values[path] = d.leaves+1, append(d.values[path], Value(u.GetVal()))
		}
	}
	return d
}

func TestDecodeEveryCapture(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(need.Shared(t, "captures"), "*", "capture.pcap"))
	if err != nil || len(files) < len(captures) {
		t.Fatalf("found %d captures: %v", len(files), err)
	}
	for _, file := range files {
		dir := filepath.Dir(file)
		t.Run(filepath.Base(dir), func(t *testing.T) {
			t.Parallel()
			c, want := captures[filepath.Base(dir)], expected(t, dir)
			bare, typed := decodeCapture(t, dir, nil), decodeCapture(t, dir, c.yang)
			same(t, []int{bare.leaves, typed.leaves}, []int{want.Leaves - c.fewer, want.Leaves - c.fewer})
			contains(t, typed.stderr, fmt.Sprintf("messages: %d (%d invalid), and %d incomplete", want.Messages, want.Undecodable, want.Incomplete))
			if c.complete && (typed.untyped > 0 || strings.Contains(typed.stderr, "irregular")) {
				t.Errorf("%d values are untyped:\n%s", typed.untyped, typed.stderr)
			}
			for path, value := range c.has {
				if !slices.Contains(typed.values[path], value) {
					t.Errorf("%s has %q, want %q", path, typed.values[path], value)
				}
			}
		})
	}
}
