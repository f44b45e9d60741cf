package judge_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/testschema"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

const (
	january, february, march, april = "2026-01-01", "2026-02-01", "2026-03-01", "2026-04-01"

	semver = `module ietf-yang-semver { namespace urn:semver; prefix ys; revision 2026-01-01; extension version { argument v; } }`
	apart  = `module apart { namespace urn:apart; prefix a; revision 2026-01-01; leaf z { type string; } }`
)

// releases has the version and the leaves of each revision of the module m.
var releases = map[string][2]string{
	january:  {"1.0.0", "a b"},
	february: {"1.1.0", "a b c"},
	march:    {"2.0.0", "a"},
	april:    {"1.1.0", "a b"},
}

var errNoAnswer = errors.New("no answer")

type device struct {
	*testing.T
	judge.Judge
	store *schema.Store
}

func newDevice(t *testing.T) *device {
	baselines := compare.NewBaselines("", slog.New(slog.DiscardHandler))
	return &device{t, judge.Judge{Target: "r1", Datastore: "operational", Baselines: baselines}, schema.NewStore("", nil)}
}

// runs returns a confirmed schema, which becomes a baseline.
func (d *device) runs(revision string) *source.Schema {
	var leaves strings.Builder
	for name := range strings.FieldsSeq(releases[revision][1]) {
		fmt.Fprintf(&leaves, "leaf %s { type string; }", name)
	}
	m := fmt.Sprintf(`module m { namespace urn:m; prefix m; import ietf-yang-semver { prefix ys; }
		revision %s { ys:version %s; } container top { %s } }`, revision, releases[revision][0], &leaves)
	set := testschema.Open(d, d.store, m, semver, apart)
	d.Baselines.Saw(compare.Origin{Target: d.Target, Datastore: d.Datastore}, set)
	return &source.Schema{Set: set, Listed: true, ContentID: revision}
}

func (d *device) pins(texts string) (pins []pin.Pin) {
	for text := range strings.FieldsSeq(texts) {
		p, err := pin.Parse(text)
		Must(d, err)
		pins = append(pins, p)
	}
	return pins
}

func (d *device) item(path, pins string) request.Item {
	parsed, err := query.Parse(path)
	Must(d, err)
	return request.Item{Query: query.Query{Path: parsed}, Datastore: d.Datastore, Pins: d.pins(pins)}
}

func (d *device) bind(path, pins string, s *source.Schema) *judge.Binding {
	d.Helper()
	b, err := d.Bind(d.Context(), d.item(path, pins), s, new(judge.Policy))
	Must(d, err)
	return b
}

// announcing copies a schema, with what a notification says of m: a revision and perhaps a version.
func announcing(s *source.Schema, said string) *source.Schema {
	next := *s
	revision, version, _ := strings.Cut(said, " ")
	if said != "" {
		next.Announced = map[string]schema.Module{"m": {Name: "m", Revision: revision, Version: version}}
	}
	return &next
}

func doubted(s *source.Schema) *source.Schema {
	next := *s
	next.Doubt = errNoAnswer
	return &next
}

func (d *device) expect(b *judge.Binding, err error, want string) {
	d.Helper()
	var got string
	switch {
	case err != nil:
		got = "fails: " + err.Error()
	case b.InDoubt():
		got = "waits"
	case b.Unverified != nil:
		got = "unverified"
	case b.Pinned():
		got = "holds"
	default:
		got = "free"
	}
	word, part, _ := strings.Cut(want, ": ")
	if !strings.HasPrefix(got, word) || !strings.Contains(got, part) || err != nil && judge.Temporary(err) {
		d.Errorf("got %q, want %q", got, want)
	}
}

func TestBind(t *testing.T) {
	for name, c := range map[string]struct {
		path, pins, targetPins, announced string
		unlisted                          bool
		want                              string
	}{
		"no pin":                  {path: "/top", want: "free"},
		"the revision":            {path: "/top", pins: "m@" + february, want: "holds"},
		"another revision":        {path: "/top", pins: "m@" + january, want: "fails: found revision " + february},
		"a lower version":         {path: "/top", pins: "m@1.0.0", want: "holds"},
		"a higher version":        {path: "/top", pins: "m@1.2.0", want: "fails: found version 1.1.0"},
		"text outranks a label":   {path: "/top", pins: "m@1.1.0", announced: february + " 9.0.0", want: "holds"},
		"no version":              {path: "/z", pins: "apart@1.0.0", want: "fails: with no version"},
		"the present baseline":    {path: "/top", pins: "m@~" + february, want: "holds"},
		"no baseline":             {path: "/top", pins: "m@~" + january, want: "fails: there is no baseline"},
		"a pin on other paths":    {path: "/z", pins: "m@" + january, targetPins: "m@" + january, want: "free"},
		"a pin of the target":     {path: "/top", targetPins: "m@" + january, want: "fails: wanted revision " + january},
		"no such module":          {path: "/", pins: "gone@" + january, want: "fails: no such module"},
		"files prove nothing":     {path: "/top", pins: "m@" + february, unlisted: true, want: "unverified"},
		"an announcement does":    {path: "/top", pins: "m@" + february, unlisted: true, announced: february, want: "holds"},
		"it outranks the library": {path: "/top", pins: "m@" + february, announced: march, want: "fails: found revision " + march},
		"no such path":            {path: "/top/x", pins: "m@" + february, want: `fails: has no node "x"`},
		"the pin says more":       {path: "/top/x", pins: "m@" + january, want: "fails: wanted revision"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDevice(t)
			s := announcing(d.runs(february), c.announced)
			s.Listed = !c.unlisted
			b, err := d.Bind(t.Context(), d.item(c.path, c.pins), s, &judge.Policy{Pins: d.pins(c.targetPins)})
			d.expect(b, err, c.want)
		})
	}
}

func TestDecide(t *testing.T) {
	for name, c := range map[string]struct{ path, pins, revisions, want, change string }{
		"the same":               {"/top", "m@" + january, january + " " + january, "holds", ""},
		"no pin":                 {"/top", "", january + " " + march, "free", "breaking"},
		"an exact pin":           {"/top/a", "m@" + january, january + " " + february, "fails: found revision", "untouched"},
		"a version pin":          {"/top", "m@1.0.0", january + " " + february, "holds", "compatible"},
		"a major version":        {"/top/a", "m@1.0.0", january + " " + march, "fails: found version 2.0.0", "untouched"},
		"a version used twice":   {"/top/a", "m@1.0.0", february + " " + april, "fails: stood for revision " + february, "untouched"},
		"a break elsewhere":      {"/top/a", "m@~" + january, january + " " + march, "holds", "untouched"},
		"a break on the path":    {"/top", "m@~" + january, january + " " + march, "fails: /m:top/b: removed", "breaking"},
		"the path is gone":       {"/top/b", "m@~" + january, january + " " + march, "fails: /m:top/b: removed", "breaking"},
		"a break past baselines": {"/top", "m@~" + january, january + " " + february + " " + april, "fails: breaking: /m:top/c: removed", "breaking"},
	} {
		for _, withDoubt := range []bool{false, true} {
			t.Run(fmt.Sprint(name, ", in doubt first ", withDoubt), func(t *testing.T) {
				d, revisions := newDevice(t), strings.Fields(c.revisions)
				v := judge.Verdict{Binding: d.bind(c.path, c.pins, d.runs(revisions[0]))}
				for _, revision := range revisions[1:] {
					next := d.runs(revision)
					if withDoubt {
						v = d.Decide(t.Context(), v.Binding, doubted(v.Binding.Schema), v.Binding.Policy)
						if v.Err != nil || v.Change != nil {
							t.Fatalf("in doubt: %v, %v", v.Err, v.Change)
						}
					}
					v = d.Decide(t.Context(), v.Binding, next, v.Binding.Policy)
				}
				d.expect(v.Binding, v.Err, c.want)
				if got, _, _ := strings.Cut(v.Change.GetSummary(), ":"); got != c.change {
					t.Errorf("the change is %q, want %q", got, c.change)
				}
			})
		}
	}
}

func TestDecideInDoubt(t *testing.T) {
	for name, c := range map[string]struct{ pins, before, announced, want string }{
		"no pin":                     {"", "", march, "free"},
		"silence":                    {"m@" + january, "", "", "waits"},
		"the same revision":          {"m@" + january, "", january, "waits"},
		"another revision":           {"m@" + january, "", march, "fails: found revision " + march},
		"a ~ pin":                    {"m@~" + january, "", march, "waits"},
		"a revision with no version": {"m@1.0.0", "", march, "waits"},
		"a compatible version":       {"m@1.0.0", "", february + " 1.1.0", "waits"},
		"a major version":            {"m@1.0.0", "", march + " 2.0.0", "fails: found version 2.0.0"},
		"a label against known text": {"m@1.0.0", "", january + " 9.0.0", "waits"},
		"a label that never moves":   {"m@1.0.0", january + " 9.0.0", february + " 9.0.0", "waits"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDevice(t)
			old := d.bind("/top", c.pins, announcing(d.runs(january), c.before))
			v := d.Decide(t.Context(), old, doubted(announcing(old.Schema, c.announced)), old.Policy)
			d.expect(v.Binding, v.Err, c.want)
		})
	}
}

func TestDoubtFetchesNothing(t *testing.T) {
	d := newDevice(t)
	set, err := d.store.Open(schema.Spec{
		Library: []schema.Module{{Name: "m", Revision: january}},
		Fetch: func(context.Context, string, string) ([]byte, error) {
			t.Error("a module was fetched")
			return nil, errNoAnswer
		},
	})
	Must(t, err)
	old := &judge.Binding{
		Item: d.item("/top", "m@1.0.0 m@~"+january), Schema: &source.Schema{Set: set, Listed: true},
		Policy: new(judge.Policy), Selection: &query.Selection{Modules: []string{"m"}},
	}
	v := d.Decide(t.Context(), old, doubted(old.Schema), old.Policy)
	d.expect(v.Binding, v.Err, "waits")
}

func TestNewPinsOfTheTarget(t *testing.T) {
	for name, c := range map[string]struct {
		pins, revision string
		taken          bool
	}{
		"met":                    {"m@" + january, january, true},
		"not met":                {"m@" + march, january, false},
		"made for the new break": {"m@~" + march, march, true},
	} {
		d := newDevice(t)
		old, policy := d.bind("/top", "", d.runs(january)), &judge.Policy{Pins: d.pins(c.pins)}
		if v := d.Decide(t.Context(), old, d.runs(c.revision), policy); v.Err != nil || (v.Binding.Policy == policy) != c.taken {
			t.Errorf("%s: got %+v", name, v)
		}
	}
}

func TestLock(t *testing.T) {
	for revision, want := range map[string]string{february: "holds", march: "fails: does not match the lock file"} {
		d := newDevice(t)
		item := d.item("/top", "")
		locked, err := compare.Record(t.Context(), d.runs(january).Set, []query.Query{item.Query})
		Must(t, err)
		b, err := d.Bind(t.Context(), item, d.runs(revision), &judge.Policy{Locked: locked})
		d.expect(b, err, want)
		b, err = d.Bind(t.Context(), item, doubted(d.runs(revision)), &judge.Policy{Locked: locked})
		d.expect(b, err, "waits")
	}
}

func TestSame(t *testing.T) {
	d := newDevice(t)
	old := d.runs(january)
	for name, c := range map[string]struct {
		next              *source.Schema
		same, contradicts bool
	}{
		"read again":         {d.runs(january), true, false},
		"announced as it is": {announcing(old, january), true, false},
		"announced as newer": {announcing(old, march), false, true},
		"other modules":      {d.runs(february), false, true},
		"another content-id": {&source.Schema{Set: old.Set, Listed: true, ContentID: "2"}, false, false},
		"no content-id":      {&source.Schema{Set: old.Set, Listed: true}, true, false},
		"no longer listed":   {&source.Schema{Set: old.Set}, false, false},
	} {
		if same, contradicts := judge.Same(old, c.next), judge.Contradicts(old, c.next); same != c.same || contradicts != c.contradicts {
			t.Errorf("%s: same %t, contradicts %t", name, same, contradicts)
		}
	}
}
