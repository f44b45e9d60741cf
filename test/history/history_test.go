package history

import (
	"flag"
	"fmt"
	"log"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/testmain"
	"github.com/yangbridge/yangbridge/test/lab"
)

const usualHistories = 200

// keptSeeds always run. All but the last two rows have shown a fault of the gateway.
var keptSeeds = []uint64{
	772, 1769, 4709, 8918, // a gap just before a restart
	2179, 4759, 4904, 6604, 9569, // a loss among a publisher's first messages
	1372, 2627, 6695, 7945, 9760, // a device that refuses the revision sent for a version pin, while in doubt
	7412, 9673, // an announcement that a later read has overtaken
	4700,                         // a silent change while reads fail
	8633, 9955, 1002242, 1002441, // an upgrade between a read of the library and get-schema
	3452, 5527, 6722, 9707, // an on-change subscription whose end was lost
	3349, 4039, 7573, 8293, // the values of a passive subscription whose end was lost
	6058, 9868, // a Get of values that have all gone stale
	2507,          // a suspension just after the initial state
	6413,          // a repeat of a message that cannot be decoded
	1000768,       // data that departs from the schema, and a rollback, while reads fail
	413,           // the one pairing of a fault and a mode that the first seeds lack
	222, 261, 300, // a leak that only the sign Watch prevents
}

// seeds returns the first n, and those of keptSeeds.
func seeds(n uint64) []uint64 {
	all := slices.Clone(keptSeeds)
	for seed := uint64(1); seed <= n; seed++ {
		all = append(all, seed)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

var (
	histories = flag.Uint64("histories", usualHistories, "how many histories to run, and a quarter as many with mappings")
	onlySeed  = flag.Uint64("seed", 0, "run only the history of this seed, and print its traffic and log if it fails")
)

// stuck is in real time. A history takes a few hundred times less, even with the race detector.
const stuck = 3 * time.Minute

// moduleDir has the modules of every release.
var moduleDir string

func TestMain(m *testing.M) {
	// Each history leaves a whole gateway behind, and the heap stays small.
	debug.SetGCPercent(800)
	var err error
	moduleDir, err = os.MkdirTemp("", "yangbridge-history")
	if err != nil {
		log.Fatal(err)
	}
	for _, release := range releases {
		if err := lab.WriteModules(moduleDir, release); err != nil {
			log.Fatal(err)
		}
	}
	testmain.Run(m, func() { os.RemoveAll(moduleDir) })
}

func TestHistories(t *testing.T) {
	chosen := append(seeds(*histories), mappedSeeds(*histories/4)...)
	if *onlySeed != 0 {
		chosen = []uint64{*onlySeed}
	}
	for _, seed := range chosen {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			watchdog := time.AfterFunc(stuck, func() {
				debug.SetTraceback("all")
				panic(fmt.Sprintf("the fake clock has stopped, as it does while a goroutine waits for a mutex whose holder waits for the device\n%s", describe(seed)))
			})
			defer watchdog.Stop()
			synctest.Test(t, func(t *testing.T) {
				w := newWorld(t, generate(seed))
				defer w.explain(seed)
				for _, failure := range w.run() {
					t.Error(failure)
				}
			})
		})
	}
}

// run plays the history, ends its faults, and returns what the checks find.
func (w *world) run() (failures []string) {
	start := w.epochs[0].from
	for _, s := range w.history.steps {
		time.Sleep(time.Until(start.Add(s.at)))
		s.do(w)
	}
	// This leaves time for the last step to have its effect.
	time.Sleep(period + maxDelay)
	w.heal()
	// A loss shows only when something follows it.
	time.Sleep(maxDelay)
	Must(w.t, w.router.Set(eth0+"/description", "last"))
	if w.setup.mappings != "" {
		// For a client of the counter alone, the first may be the patch that is lost.
		w.setMapped(1<<40, false)
		w.setMapped(1<<41, true)
	}
	w.settle()
	for _, c := range w.sortedClients() {
		w.checkLeaks(c)
		w.checkTranslated(c)
		w.checkEnd(c)
	}
	w.checkLosses()
	return w.failures
}

func describe(seed uint64) string {
	return fmt.Sprintf("the history:\n%sreplay it with: go test ./test/history -run Histories -seed %d -count 20 -failfast", generate(seed), seed)
}

func (w *world) explain(seed uint64) {
	if !w.t.Failed() {
		return
	}
	w.t.Log(describe(seed))
	if *onlySeed == 0 {
		return
	}
	var traffic strings.Builder
	for _, a := range w.arrivals() {
		fmt.Fprintf(&traffic, "%s  %s\n", clock(a.at), a)
	}
	w.t.Logf("what reached the gateway:\n%s\nits log:\n%s", &traffic, &w.log)
}
