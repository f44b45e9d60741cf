package history

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/compat"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

// From this seed on the gateway has mappings, and most clients a pin that they translate.
const firstMappedSeed = 1_000_000

// inOctets is a path that the last release lacks, so the router must be asked for another.
const inOctets = eth0 + "/state/counters/in-octets"

// mappedSeeds returns those of the first n histories with mappings.
func mappedSeeds(n uint64) (all []uint64) {
	for i := range n {
		all = append(all, firstMappedSeed+i)
	}
	return all
}

func readMappings(t *testing.T, text string) *compat.Mappings {
	file := filepath.Join(t.TempDir(), "mappings.yaml")
	Must(t, os.WriteFile(file, []byte(text), 0o600))
	mappings, err := compat.ReadMappings(file)
	Must(t, err)
	return mappings
}

// joinTranslated adds a client whose pin holds in every release, if the gateway is sure to have its baseline.
func (g *generator) joinTranslated() {
	if g.upgraded > 0 && !g.yangDirs {
		return
	}
	g.join(request{pick(g, sample, sample, onChange, onChange, once, get), pick(g, interfaces, eth0, inOctets), compatiblePin})
}

// editMapped changes the leaves that have rules.
func (g *generator) editMapped() {
	g.edits++
	count, jumbo := g.edits, g.oneIn(2)
	g.add(fmt.Sprintf("eth0 has received %d octets, and has jumbo frames: %t", count, jumbo), func(w *world) { w.setMapped(count, jumbo) })
}

func (w *world) setMapped(count int, jumbo bool) {
	counter, sizes := inOctets, map[bool]string{false: "1500", true: "9000"}
	if w.release() == lab.Release2 {
		counter, sizes = eth0+"/state/counters/in-bytes", map[bool]string{false: "standard", true: "jumbo"}
	}
	Must(w.t, w.router.Set(counter, fmt.Sprint(count)))
	Must(w.t, w.router.Set(eth0+"/mtu", sizes[jumbo]))
}

// asPinned returns the leaves of the last release as the first has them.
func asPinned(leaves map[string]string) map[string]string {
	pinned := map[string]string{}
	for path, text := range leaves {
		if strings.HasSuffix(path, "/mtu") {
			text = map[string]string{"standard": "1500", "jumbo": "9000"}[text]
		}
		if !strings.HasSuffix(path, "/in-errors") {
			pinned[strings.Replace(path, "/in-bytes", "/in-octets", 1)] = text
		}
	}
	return pinned
}

// isUntranslated reports whether an update has a name or a type that only the last release has.
func isUntranslated(u *gnmi.Update) bool {
	path, value := String(nil, u.GetPath()), Value(u.GetVal())
	return strings.Contains(path+value, "in-bytes") || strings.HasSuffix(path, "/mtu") && !strings.HasPrefix(value, "uint ")
}

// checkTranslated needs no sign: such data departs from the pinned schema, which is one.
func (w *world) checkTranslated(c *client) {
	if got := c.outcome(); c.translated && got.untranslated != "" && w.setup.mode != passiveAlone {
		w.fail("leak: %s got %s untranslated", c, got.untranslated)
	}
}

func TestAWrongRuleFailsAHistory(t *testing.T) {
	for _, seed := range mappedSeeds(usualHistories) {
		h := generate(seed)
		h.mappings = strings.Replace(h.mappings, "in-bytes", "in-errors", 1)
		if slices.ContainsFunc(play(t, h), func(failure string) bool { return strings.Contains(failure, "has not converged") }) {
			return
		}
	}
	t.Error("no history notices that a counter is served from another")
}
