package bench

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-faster/jx"

	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/compat"
	"github.com/yangbridge/yangbridge/gateway/pin"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

// translation is what a device needs to be served in an earlier schema.
type translation struct {
	earlier   []string
	announced []*value
	pins      []pin.Pin
	mappings  *compat.Mappings
}

var timers = []string{"least", "most", "mean", "median", "last", "jitter", "wander", "offset"}

// change says what the pinned schema had in place of the device's container delay, in nanoseconds.
type change struct {
	name, container, units string
	// rule has %s for each timer.
	rule string
	// first is what clients get for the first timer.
	first string
}

var changes = []change{
	{"moved", "latency", "nanoseconds", "{serve: /m:probes/probe/latency/%s, from: /m:probes/probe/delay/%[1]s}", "uint 1003066"},
	{"scaled", "delay", "microseconds", "{serve: /m:probes/probe/delay/%s, expect: {type: uint64, units: nanoseconds}, scale: 1/1000}", "uint 1003"},
}

func eachTimer(format string) (all []string) {
	for _, name := range timers {
		all = append(all, fmt.Sprintf(format, name))
	}
	return all
}

func writeFile(tb testing.TB, name, text string) (path string) {
	path = filepath.Join(tb.TempDir(), name)
	Must(tb, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// probeModule returns a folder with one revision of the module.
func probeModule(tb testing.TB, revision, container, units string) string {
	text := fmt.Sprintf(`module m { namespace urn:m; prefix m; revision %s; container probes { config false;
		list probe { key name; leaf name { type string; } leaf up { type boolean; } container %s { %s } } } }`,
		revision, container, strings.Join(eachTimer("leaf %s { type uint64; units "+units+"; }"), " "))
	return filepath.Dir(writeFile(tb, "m@"+revision+".yang", text))
}

func probeDevice(tb testing.TB, updates, probesEach int) *device {
	var messages [][]byte
	for u := range updates {
		entries := make([]string, probesEach)
		for i := range entries {
			values := eachTimer(fmt.Sprintf(`"%%s":"%d"`, 1000003*(i+1)))
			entries[i] = fmt.Sprintf(`{"name":"%d/%d","up":true,"delay":{%s}}`, u, i, strings.Join(values, ","))
		}
		messages = append(messages, []byte(`{"datastore-contents":{"m:probes":{"probe":[`+strings.Join(entries, ",")+`]}}}`))
	}
	return newDevice(tb, "probes", probeModule(tb, "2026-01-01", "delay", "nanoseconds"), 1, messages)
}

// rounds returns a function that serves a round of the device's in the pinned schema.
func (c change) rounds(tb testing.TB, d device) func(int) {
	module := object("", scalar("name", jx.String, "m"), scalar("revision", jx.String, "2026-01-01"))
	mappings, err := compat.ReadMappings(writeFile(tb, "m.yaml", "version: 1\nrules: ["+strings.Join(eachTimer(c.rule), ", ")+"]"))
	Must(tb, err)
	d.translation = translation{
		earlier:   []string{probeModule(tb, "2025-01-01", c.container, c.units)},
		announced: []*value{{name: "ietf-yang-push-revision:module-version", kind: jx.Array, members: []*value{module}}},
		pins:      []pin.Pin{{Module: "m", Kind: pin.Compatible, Value: "2025-01-01"}},
		mappings:  mappings,
	}
	return newWorkload(notif.JSON, &d).checkedBy(tb, func(view map[string]string) {
		if got := view["probes@/probes/probe[name=0/0]/"+c.container+"/"+timers[0]]; got != c.first || len(view) != d.leaves {
			tb.Fatalf("got %q among %d leaves, want %q among %d", got, len(view), c.first, d.leaves)
		}
	})
}

func BenchmarkMappings(b *testing.B) {
	d := probeDevice(b, 20, 20)
	b.Run("plain", func(b *testing.B) { measure(b, d.leaves, newWorkload(notif.JSON, d).yangbridge(b)) })
	for _, c := range changes {
		b.Run(c.name, func(b *testing.B) { measure(b, d.leaves, c.rounds(b, *d)) })
	}
}

func TestTheBenchmarksMappingsApply(t *testing.T) {
	for _, c := range changes {
		c.rounds(t, *probeDevice(t, 2, 3))(0)
	}
}
