package etcd

import (
	"maps"
	"slices"
)

// balance marks the targets that this instance has beyond its share as yielded,
// and returns the free ones that fall to it. Every instance works out the same
// distribution from the same mirror, so they seldom compete. The caller holds m.mu.
//
// Nobody claims more than a share, rounded up, or gives up what is within it.
// So a change of instances moves no more than it must, which hashing cannot
// promise together with an even spread.
func (m *Member) balance() (take []string) {
	known, self := m.mirror, m.cfg.Self.Name
	active, passive := tally{}, tally{}
	for name, r := range known.instances {
		if r.Accepts && r.Targets == m.digest {
			active[name], passive[name] = 0, 0
		}
	}
	// The mirror can lack even this instance, as just after its lease has run out.
	if len(active) == 0 {
		return nil
	}
	var free, freePassive, kept []string
	for _, target := range m.names {
		s := m.slots[target]
		c, claimed := known.claims[target]
		_, sharing := active[c.instance]
		bid := known.bids[target]
		bidder, hasBidder := known.author(bid)
		switch {
		case claimed && !sharing, !claimed && s.owner == m.cfg.Self:
		case claimed && s.passive:
			passive[c.instance]++
		case claimed:
			active[c.instance]++
			if c.lease == m.lease.id && s.yielded != c.revision {
				kept = append(kept, target)
			}
		case !s.passive:
			free = append(free, target)
		case !hasBidder || !bidder.Accepts:
			freePassive = append(freePassive, target)
		case bid.instance == self:
			take = append(take, target)
		}
	}
	take = slices.Concat(take, active.distribute(free, self), passive.distribute(freePassive, self))
	for _, target := range kept[min(active.share(), len(kept)):] {
		m.slots[target].yielded = known.claims[target].revision
	}
	return take
}

// tally is the number of targets of each instance.
type tally map[string]int

// distribute gives each target to the instance that has fewest, and returns those of self.
func (t tally) distribute(targets []string, self string) (mine []string) {
	names := slices.Sorted(maps.Keys(t))
	counts := make([]int, len(names))
	for i, name := range names {
		counts[i] = t[name]
	}
	for _, target := range targets {
		i := slices.Index(counts, slices.Min(counts))
		counts[i]++
		t[names[i]]++
		if names[i] == self {
			mine = append(mine, target)
		}
	}
	return mine
}

func (t tally) share() int {
	total := 0
	for _, n := range t {
		total += n
	}
	return (total + len(t) - 1) / len(t)
}
