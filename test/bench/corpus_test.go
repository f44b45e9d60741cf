package bench

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/go-faster/jx"

	"github.com/yangbridge/yangbridge/gateway/schema"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
	"github.com/yangbridge/yangbridge/internal/testcapture"
	"github.com/yangbridge/yangbridge/test/lab"
)

// rounds is how many versions of each message there are. Counters differ in each.
const rounds = 4

// device is a router's modules, and one sample of what it publishes.
type device struct {
	name, dir string
	from      netip.Addr
	set       *schema.Set
	updates   []*value
	// sizes has the leaves of each update, and leaves their sum.
	sizes  []int
	leaves int
	translation
}

// value is JSON in its order, with the schema node that it is for.
type value struct {
	name    string
	node    *schema.Node
	kind    jx.Type
	text    string
	members []*value
}

func parse(tb testing.TB, in *jx.Decoder, name string) *value {
	v := &value{name: name, kind: in.Next()}
	var err error
	switch v.kind {
	case jx.Object:
		err = in.Obj(func(in *jx.Decoder, key string) error { v.members = append(v.members, parse(tb, in, key)); return nil })
	case jx.Array:
		err = in.Arr(func(in *jx.Decoder) error { v.members = append(v.members, parse(tb, in, name)); return nil })
	case jx.String:
		v.text, err = in.Str()
	default:
		var raw jx.Raw
		raw, err = in.Raw()
		v.text = string(raw)
	}
	Must(tb, err)
	return v
}

func (v *value) find(name string) *value {
	for _, m := range v.members {
		if m.name == name {
			return m
		}
		if found := m.find(name); found != nil {
			return found
		}
	}
	return nil
}

// bind gives values their nodes, and lists the leaves by path.
func (d *device) bind(tb testing.TB, v *value, path string, paths *[]string) {
	if v.node != nil && v.node.Type() != nil {
		*paths = append(*paths, path)
		for _, item := range v.members {
			item.node = v.node
		}
		return
	}
	seen := map[string]bool{}
	// One router sends a list entry twice.
	v.members = slices.DeleteFunc(v.members, func(m *value) bool {
		below := path + "/" + m.name
		switch {
		case v.kind == jx.Array:
			m.node = v.node
			for _, key := range m.node.Keys() {
				below += "[" + m.members[slices.IndexFunc(m.members, func(k *value) bool { return k.name == key.Name() })].text + "]"
			}
		case v.node != nil:
			m.node = v.node.Member([]byte(m.name))
		default:
			module, name, _ := strings.Cut(m.name, ":")
			m.node, _ = d.set.Top(tb.Context(), module, name)
		}
		if m.node == nil {
			tb.Fatalf("the schema lacks %s", below)
		}
		if seen[below] {
			return true
		}
		seen[below] = true
		d.bind(tb, m, below, paths)
		return false
	})
}

// newDevice keeps the updates that repeat no leaf of an earlier one, so that no
// side can save work by coalescing within a round.
func newDevice(tb testing.TB, name, dir string, number byte, messages [][]byte) *device {
	d := &device{name: name, dir: dir, from: netip.AddrFrom4([4]byte{127, 0, 3, number})}
	var err error
	d.set, err = schema.NewStore("", nil).Open(schema.Spec{Dirs: []string{dir}})
	Must(tb, err)
	seen := map[string]bool{}
messages:
	for _, message := range messages {
		var paths []string
		contents := parse(tb, jx.DecodeBytes(message), "").find("datastore-contents")
		if contents == nil {
			continue
		}
		d.bind(tb, contents, "", &paths)
		own := map[string]bool{}
		for _, path := range paths {
			if seen[path] || own[path] {
				continue messages
			}
			own[path] = true
		}
		for path := range own {
			seen[path] = true
		}
		if len(paths) > 0 {
			d.updates, d.sizes, d.leaves = append(d.updates, contents), append(d.sizes, len(paths)), d.leaves+len(paths)
		}
	}
	return d
}

func captured(tb testing.TB, capture string) (messages [][]byte) {
	joiner := testcapture.Joiner{}
	for _, d := range testcapture.Datagrams(tb, capture) {
		if message := joiner.Add(d.From, d.Payload); message != nil {
			messages = append(messages, message)
		}
	}
	return messages
}

// corpus is real routers' data, or the lab's where that is absent.
func corpus(tb testing.TB) (devices []*device) {
	if _, ok := need.FindShared("captures"); !ok {
		return []*device{labDevice(tb, 20, 20)}
	}
	for i, c := range [][3]string{
		{"huawei", "huawei-ne-2026-04", "huawei-ne-2026-04"}, {"cisco", "cisco-xr-2025-07", "cisco-xr-2025-07"},
		{"cisco-native", "cisco-xr-2025-03", "cisco-xr-2025-03"}, {"6wind", "6wind-2026-06-hardware", "6wind-2026-03"},
	} {
		d := newDevice(tb, c[0], need.Shared(tb, "captures", c[2], "yang"), byte(i+1), captured(tb, c[1]))
		devices = append(devices, d)
	}
	return devices
}

// labLeaves is how many leaves an interface of labDevice has.
const labLeaves = 8

func labDevice(tb testing.TB, updates, interfacesEach int) *device {
	dir := tb.TempDir()
	Must(tb, lab.WriteModules(dir, lab.Release1))
	var messages [][]byte
	for u := range updates {
		entries := make([]string, interfacesEach)
		for i := range entries {
			entries[i] = fmt.Sprintf(`{"name":"ge-0/%d/%d","enabled":true,"mtu":1500,"type":"lab-types:ethernet",`+
				`"state":{"oper-status":"up","signal":-7,"counters":{"in-octets":"%d","out-octets":"%[3]d7"}}}`, u, i, 1000003*(i+1))
		}
		messages = append(messages, []byte(`{"datastore-contents":{"lab-interfaces:interfaces":{"interface":[`+strings.Join(entries, ",")+`]}}}`))
	}
	return newDevice(tb, "lab", dir, 1, messages)
}

// in returns a scalar's text in a round. Counters rise.
func (v *value) in(round int) string {
	n, err := strconv.ParseUint(v.text, 10, 63)
	if base := v.node.Type().Base(); err != nil || v.node.Config() || v.node.KeyIndex() >= 0 || base != schema.Uint64 && (base != schema.Uint32 || n > 1<<31) {
		return v.text
	}
	return strconv.FormatUint(n+uint64(round)*1021, 10)
}
