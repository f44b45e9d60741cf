package wire_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/testschema"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

type fixture struct {
	*testing.T
	set   *schema.Set
	store state.Store
}

func newFixture(t *testing.T) *fixture {
	return &fixture{T: t, set: testschema.Open(t, schema.NewStore("", nil), testschema.Ports)}
}

func (f *fixture) encoder(path string, encoding gnmi.Encoding) *wire.Encoder {
	parsed, err := query.Parse(path)
	Must(f, err)
	selection, err := query.Resolve(f.Context(), f.set, query.Query{Path: parsed})
	Must(f, err)
	return wire.NewEncoder(selection, encoding, "")
}

func (f *fixture) apply(words string) []state.Change {
	return f.store.Apply(testschema.Batch(f, f.set, words))
}

// applyValue writes any value to the leaf count.
func (f *fixture) applyValue(v source.Value) []state.Change {
	b := testschema.Batch(f, f.set, "count=1")
	b.Leaves[0].Value = v
	return f.store.Apply(b)
}

func spell(n *gnmi.Notification) (words []string) {
	for _, path := range n.GetDelete() {
		words = append(words, "-"+String(n.GetPrefix(), path))
	}
	for _, u := range n.GetUpdate() {
		words = append(words, String(n.GetPrefix(), u.GetPath())+"="+strings.TrimPrefix(Value(u.GetVal()), "string "))
	}
	return words
}

// check reads the responses with the protobuf library.
func (f *fixture) check(what string, responses wire.Responses, want string) {
	f.Helper()
	var words []string
	for data := range responses.All() {
		response, err := wire.Parse(data)
		Must(f, err)
		words = append(words, spell(response.GetUpdate())...)
	}
	if got := strings.Join(words, " "); got != want {
		f.Errorf("%s: got %.300q, want %.300q", what, got, want)
	}
}

const some = "count=1 port[a]/mtu=2 port[a]/queue[1,in]/depth=3 port[a]/queue[1,out]/depth=4 port[b]/state/speed=5"

func TestUpdates(t *testing.T) {
	f := newFixture(t)
	changes := f.apply(some)
	for path, want := range map[string]string{
		"/ports/count":                "/ports/count=1",
		"/ports/port[name=b]":         "/ports/port[name=b]/state/speed=5",
		"/ports/port[name=c]":         "",
		"/ports/port/queue[side=out]": "/ports/port[name=a]/queue[id=1][side=out]/depth=4",
		"/.../speed":                  "/ports/port[name=b]/state/speed=5",
		"ports:/ports:ports/port/mtu": "ports:/ports:ports/port[name=a]/mtu=2",
	} {
		f.check(path, f.encoder(path, gnmi.Encoding_PROTO).Encode(changes, wire.Options{}), want)
	}
}

func TestOptions(t *testing.T) {
	f := newFixture(t)
	f.apply("count=1 port[a]/mtu=1 port[b]/mtu=1")
	changes := f.apply("count=1 port[a]/mtu=2 -port[b]")
	const repeat, change, gone = "/ports/count=1 ", "/ports/port[name=a]/mtu=2 ", "-/ports/port[name=b]"
	for name, c := range map[string]struct {
		wire.Options
		want string
	}{
		"all":                       {wire.Options{}, repeat + change + gone},
		"only changed":              {wire.Options{OnlyChanged: true}, change + gone},
		"a repeat of a stale value": {wire.Options{OnlyChanged: true, StaleUpTo: 1}, repeat + change + gone},
		"no updates":                {wire.Options{NoUpdates: true}, gone},
	} {
		e := f.encoder("/ports", gnmi.Encoding_PROTO)
		responses, counted := e.Encode(changes, c.Options), 0
		f.check(name, responses, c.want)
		for i := range changes {
			counted += e.Count(&changes[i], c.Options)
		}
		if want := responses.Len() - 1; counted != want || responses.Leaves != want {
			t.Errorf("%s: counted %d and %d leaves, want %d", name, counted, responses.Leaves, want)
		}
	}
}

func TestNoDeleteIsWiderThanThePath(t *testing.T) {
	const a, in, out = "-/ports/port[name=a]", "/queue[id=1][side=in]", "/queue[id=1][side=out]"
	for _, c := range []struct{ path, deleted, ifKnown, ifUnknown string }{
		{"/ports", "-port[a]", a, a},
		{"/ports/port", "-port", "-/ports/port", "-/ports/port"},
		{"/ports/port", "-", a + " -/ports/port[name=b]", "-/ports/port"},
		{"/ports/port[name=a]", "-port", a, a},
		{"/ports/port[name=a]", "-port[b]", "", ""},
		{"/ports/port/mtu", "-port[a]", a + "/mtu", a + "/mtu"},
		{"/ports/port/mtu", "-port[a]/queue", "", ""},
		{"/ports/port[name=*]/mtu", "-", a + "/mtu", ""},
		{"/ports/port[name=a]/mtu", "-", a + "/mtu", a + "/mtu"},
		{"/ports/port/queue[id=1]", "-port[a]/queue", a + in + " " + a + out, ""},
		{"/ports/port/queue[id=1][side=in]/depth", "-port[a]", a + in + "/depth", a + in + "/depth"},
		{"/.../speed", "-port[b]/state", "-/ports/port[name=b]/state/speed", "-/ports/port[name=b]/state/speed"},
	} {
		f := newFixture(t)
		e := f.encoder(c.path, gnmi.Encoding_PROTO)
		f.check(c.path+" "+c.deleted+", with no values", e.Encode(f.apply(c.deleted), wire.Options{}), c.ifUnknown)
		f.apply(some)
		f.check(c.path+" "+c.deleted, e.Encode(f.apply(c.deleted), wire.Options{}), c.ifKnown)
	}
}

func TestDeletesOfAllUnderAPath(t *testing.T) {
	f := newFixture(t)
	values := f.apply(some)
	for path, want := range map[string][2]string{
		"/":                          {"-", "-"},
		"/ports/port[name=*]":        {"-/ports/port", "-/ports/port[name=a] -/ports/port[name=b]"},
		"/ports/port/mtu":            {"-/ports/port[name=*]/mtu", "-/ports/port[name=a]/mtu"},
		"/ports/port/queue[side=in]": {"-/ports/port[name=*]/queue[id=*][side=in]", "-/ports/port[name=a]/queue[id=1][side=in]"},
	} {
		e := f.encoder(path, gnmi.Encoding_PROTO)
		f.check(path, e.DeletePath(1), want[0])
		f.check(path, e.DeleteValues(values, 1), want[1])
	}
}

func TestValues(t *testing.T) {
	number := func(kind source.ValueKind, n uint64) source.Value { return source.AppendNumber(nil, kind, n) }
	bytes := func(kind source.ValueKind, s string) source.Value { return source.AppendBytes(nil, kind, []byte(s)) }
	list := source.AppendItem(source.AppendItem(bytes(source.List, ""), number(source.Int64, 1)), number(source.Int64, 2))
	f := newFixture(t)
	for _, c := range []struct {
		value             source.Value
		proto, json, ietf string
	}{
		{number(source.Int, math.MaxUint64), "int -1", "json -1", "ietf -1"},
		{number(source.Uint, 7), "uint 7", "json 7", "ietf 7"},
		{number(source.Uint64, math.MaxUint64), "uint 18446744073709551615", "json 18446744073709551615", `ietf "18446744073709551615"`},
		{number(source.Bool, 0), "bool false", "json false", "ietf false"},
		{number(source.Empty, 1), "bool true", "json true", "ietf [null]"},
		{bytes(source.Decimal, "-1.50"), "double -1.5", "json -1.50", `ietf "-1.50"`},
		{bytes(source.String, `a"b`), `a"b`, `json "a\"b"`, `ietf "a\"b"`},
		{bytes(source.String, ""), "", `json ""`, `ietf ""`},
		{bytes(source.Binary, "\xff"), "bytes /w==", `json "/w=="`, `ietf "/w=="`},
		{bytes(source.JSON, `{"a":1}`), `ietf {"a":1}`, `ietf {"a":1}`, `ietf {"a":1}`},
		{list, "list 1,2", "json [1,2]", `ietf ["1","2"]`},
	} {
		for encoding, want := range map[gnmi.Encoding]string{gnmi.Encoding_PROTO: c.proto, gnmi.Encoding_JSON: c.json, gnmi.Encoding_JSON_IETF: c.ietf} {
			f.check(encoding.String(), f.encoder("/ports", encoding).Encode(f.applyValue(c.value), wire.Options{}), "/ports/count="+want)
		}
	}
}

// A length takes another byte at 128 and at 16,384, at each level of a response.
func TestLengths(t *testing.T) {
	f := newFixture(t)
	e := f.encoder("/ports", gnmi.Encoding_PROTO)
	for _, limit := range []int{1 << 7, 1 << 14} {
		for size := limit - 60; size <= limit; size++ {
			long := strings.Repeat("x", size)
			f.check("a value", e.Encode(f.apply("count="+long), wire.Options{}), "/ports/count="+long)
			f.check("a key", e.Encode(f.apply("port["+long+"]/mtu=1"), wire.Options{}), "/ports/port[name="+long+"]/mtu=1")
		}
	}
	f.check("too long", e.Encode(f.applyValue(testschema.Text(strings.Repeat("x", wire.MaxResponse))), wire.Options{}), "")
	if e.Oversized != 1 {
		t.Errorf("%d values counted as oversized", e.Oversized)
	}
}

func TestGet(t *testing.T) {
	f := newFixture(t)
	values := f.apply(some)
	for _, c := range []struct {
		path     string
		encoding gnmi.Encoding
		want     string
	}{
		{"/ports/port[name=b]", gnmi.Encoding_PROTO, "/ports/port[name=b]/state/speed=5"},
		{"/ports/port[name=b]", gnmi.Encoding_JSON, `/ports/port[name=b]=json {"state":{"speed":"5"}}`},
		{"/ports/port[name=a]", gnmi.Encoding_JSON_IETF, `/ports/port[name=a]=ietf {"ports:mtu":"2","ports:queue":[{"depth":"3"},{"depth":"4"}]}`},
		{"/ports/port/mtu", gnmi.Encoding_JSON, `/ports/port[name=a]/mtu=json "2"`},
		{"/ports/log", gnmi.Encoding_JSON, ""},
	} {
		get, n := wire.NewGet(f.encoder(c.path, c.encoding)), new(gnmi.Notification)
		least := get.Add(values[:1]) + get.Add(values[1:])
		err := proto.Unmarshal(get.Finish(), n)
		if size := proto.Size(n); least > size || least == 0 && len(n.GetUpdate()) > 0 {
			t.Errorf("%s: %d bytes were announced for %d", c.path, least, size)
		}
		Must(t, err)
		if got := strings.Join(spell(n), " "); got != c.want {
			t.Errorf("%s in %s: got %s, want %s", c.path, c.encoding, got, c.want)
		}
	}
}

func TestCutSync(t *testing.T) {
	first := func(r wire.Responses) []byte { return slices.Collect(r.All())[0] }
	info := wire.InfoField(nil)
	for name, c := range map[string]struct {
		response, rest []byte
		isSync         bool
	}{
		"bare":              {first(wire.Sync()), nil, true},
		"with an extension": {append(first(wire.Sync()), info...), info, true},
		"an update":         {first(wire.Notification("r1")), nil, false},
		"cut short":         {first(wire.Sync())[:1], nil, false},
	} {
		if rest, isSync := wire.CutSync(c.response); isSync != c.isSync || string(rest) != string(c.rest) {
			t.Errorf("%s: got %x, %t", name, rest, isSync)
		}
	}
}
