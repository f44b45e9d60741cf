package e2e

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/compat"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

// empty is a Source with modules and no data, for changes that the lab's releases lack.
type empty struct{ schema *source.Schema }

func (*empty) Run(ctx context.Context, m source.Monitor) {
	m.Connection(nil)
	<-ctx.Done()
}

func (e *empty) Schema(context.Context, string) (*source.Schema, error) { return e.schema, nil }

func (e *empty) Subscribe(ctx context.Context, req source.Request, sink source.Sink) error {
	sink.Schema(e.schema)
	sink.State(source.State{Mode: "empty"})
	sink.Sync(0)
	if req.Trigger != source.Once {
		<-ctx.Done()
	}
	return ctx.Err()
}

func emptyWith(t *testing.T, texts ...string) *empty {
	t.Helper()
	dir := t.TempDir()
	for _, text := range texts {
		Must(t, os.WriteFile(filepath.Join(dir, strings.Fields(text)[1]+".yang"), []byte(text), 0o600))
	}
	set, err := schema.NewStore("", nil).Open(schema.Spec{Dirs: []string{dir}})
	Must(t, err)
	return &empty{&source.Schema{Set: set, Listed: true}}
}

func base(revision, body string) string {
	return `module m { namespace "urn:m"; prefix m; ` + body + ` revision ` + revision + `; }`
}

const (
	oneLeaf   = `container c { leaf a { type string; } }`
	twoLeaves = `container c { leaf a { type string; } leaf b { type string; } }`
)

func TestLockOfALeafIsNoBaselineForItsParent(t *testing.T) {
	t.Parallel()
	lock := new(compat.Lock)
	Must(t, lock.Record(t.Context(), "r1", emptyWith(t, base("2020-01-01", twoLeaves)).schema.Set, "/m:c/a"))
	r := newRig(t, gateway.Options{})
	Must(t, r.SetTarget(t.Context(), gateway.Target{Name: "r1", Source: emptyWith(t, base("2021-01-01", oneLeaf)), Lock: lock}))
	r.subscribe(Once("/m:c/a").Pin("m@~2020-01-01")).Ends(codes.OK)
	r.subscribe(Once("/m:c").Pin("m@~2020-01-01")).Ends(codes.FailedPrecondition, "no baseline")
}

func TestPinDoesNotLapseWithItsModule(t *testing.T) {
	t.Parallel()
	augmenting := func(name string) *empty {
		return emptyWith(t, base("2020-01-01", oneLeaf),
			`module `+name+` { namespace "urn:`+name+`"; prefix p; import m { prefix m; } revision 2020-01-01; augment /m:c { leaf z { type string; } } }`)
	}
	r := newRig(t, gateway.Options{})
	Must(t, r.SetTarget(t.Context(), gateway.Target{Name: "r1", Source: augmenting("x")}))
	s := r.subscribe(Sample(tick, "/m:c").Pin("x@2020-01-01"))
	s.Synced()
	Must(t, r.SetTarget(t.Context(), gateway.Target{Name: "r1", Source: augmenting("y")}))
	s.Ends(codes.InvalidArgument, "x@2020-01-01 applies to none")
}

func TestReusedVersionIsRememberedAcrossRestarts(t *testing.T) {
	t.Parallel()
	const extensions = `module openconfig-extensions { namespace "urn:o"; prefix o; extension openconfig-version { argument semver; } }`
	cache := t.TempDir()
	subscribe := func(revision string) *Stream {
		text := base(revision, `import openconfig-extensions { prefix o; } o:openconfig-version "1.0.0"; `+oneLeaf)
		r := newRig(t, gateway.Options{CacheDir: cache})
		Must(t, r.SetTarget(t.Context(), gateway.Target{Name: "r1", Source: emptyWith(t, text, extensions)}))
		return r.subscribe(Once("/m:c").Pin("m@1.0.0"))
	}
	subscribe("2020-01-01").Ends(codes.OK)
	subscribe("2021-01-01").Ends(codes.FailedPrecondition, "stood for revision 2020-01-01")
	subscribe("2020-01-01").Ends(codes.OK)
}
