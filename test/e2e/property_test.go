package e2e

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

// TestClientsConverge drives a router through edits, upgrades, loss and outages.
// A seed gives the same steps each time, though not the same timing.
func TestClientsConverge(t *testing.T) {
	t.Parallel()
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 1))
		k := []kind{dynamic, configured, polled}[seed%3].frozen().with(func(c *lab.Config, _ *netconf.Config) {
			c.OnUpgrade, c.XPathTargets = []lab.Behavior{lab.Enforce, lab.Announce}[random.IntN(2)], random.IntN(2) == 0
		})
		t.Run(fmt.Sprint(k.name, "/seed ", seed), func(t *testing.T) {
			r := start(t, k)
			free := []*Stream{r.subscribe(OnChange("/interfaces")), r.subscribe(Sample(tick, "/interfaces"))}
			pinned := []*Stream{r.subscribe(OnChange("/interfaces").Pin(versionPin)), r.subscribe(Sample(tick, "/interfaces").Pin(compatiblePin))}
			for _, s := range append(pinned, free...) {
				s.Synced()
			}
			for _, release := range []lab.Release{lab.Release1, lab.Release1_1, lab.Release2} {
				Must(t, r.router.Upgrade(release))
				for range 25 {
					disturb(t, r, random)
				}
				live := free
				if release != lab.Release2 {
					live = slices.Concat(pinned, free)
				}
				for _, s := range live {
					settle(r, s)
					s.Converges(r.leaves("/interfaces"))
				}
			}
			for _, s := range pinned {
				same(t, newSchemaLeaves(s.Ends(codes.FailedPrecondition)), nil)
			}
		})
	}
}

// settle makes changes until one arrives: a lost patch shows only when another follows.
func settle(r *rig, s *Stream) {
	r.router.DropDatagrams(nil)
	for round := range 2 {
		n := 0
		Eventually(r.t, "a change to arrive", func() bool {
			n++
			r.set(eth0+"/description", fmt.Sprint("settled ", round, " ", n/20))
			return s.Now().View[eth0+"/description"] == fmt.Sprint("string settled ", round, " ", n/20)
		})
	}
}

func disturb(t *testing.T, r *rig, random *rand.Rand) {
	name := fmt.Sprint("if/", random.IntN(4))
	path := lab.InterfacePath(name)
	_, exists := r.router.Leaves()[path+"/name"]
	switch step := random.IntN(20); {
	case step == 0:
		r.router.DropSessions()
	case step == 1:
		r.router.Down()
		Must(t, r.router.Up())
	case step == 2:
		loss := rand.New(rand.NewPCG(random.Uint64(), 1))
		r.router.DropDatagrams(func(d lab.Datagram) bool { return d.Notification != "subscription-started" && loss.IntN(5) == 0 })
	case step == 3:
		for _, s := range DataSubscriptions(r.router) {
			_ = r.router.LoseNextPatch(s.ID) // It may just have ended.
		}
	case !exists:
		Must(t, r.router.AddInterface(name))
	case step < 8:
		Must(t, r.router.Delete(path))
	case step < 12:
		r.set(path+"/tags", fmt.Sprint("t", random.IntN(3)))
	default:
		r.set(fmt.Sprintf("%s/neighbors/neighbor[address=a][vlan=%d]/hostname", path, random.IntN(3)), fmt.Sprint("h", random.IntN(3)))
	}
}
