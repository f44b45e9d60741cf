package publisher

import (
	"maps"
	"math"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/sample"
)

const (
	// maxCounters bounds the sequences that are followed for one device.
	maxCounters = 8192
	maxGap      = sample.MaxGap
	// maxDelay and maxTrail are how long, and by how many, a message can trail one
	// that was sent after it.
	maxDelay = 10 * time.Second
	maxTrail = 4096
	// trial is how many numbers get the benefit of the doubt before one has been foretold.
	trial = 4
	// maxVotes keeps old votes from outweighing those after an upgrade.
	maxVotes = 16
	// votesToTrust is how often a scope must have foretold a number.
	votesToTrust = 2
)

// scope is what a publisher keeps one counter for. Vendors differ, and none says.
type scope uint8

const (
	perSubscription scope = iota
	perPort
	perPublisher
	scopes
)

type counterKey struct {
	scope           scope
	publisher, item uint32
}

// mark is a message's place in a sequence.
type mark struct {
	number        uint64
	sent, arrived time.Time
	// starts marks a subscription-started that is no repeat.
	starts bool
}

// step is how a number relates to the last one in a scope, from the most
// harmless to the least.
type step uint8

const (
	stepNext step = iota
	stepFirst
	// stepSame is the last number again, on another message.
	stepSame
	stepLate
	stepGap
	stepRestart
)

func (last mark) stepTo(m mark) (s step, missing uint64) {
	if last.number <= math.MaxUint32 && last.number > math.MaxUint32-maxGap && m.number < maxGap {
		m.number += math.MaxUint32 + 1
	}
	// A restarted device may have lost its clock as well.
	trails := !m.sent.After(last.sent) && m.arrived.Sub(last.arrived) <= maxDelay
	older := m.sent.Before(last.sent)
	switch {
	case m.number == last.number+1:
		return stepNext, 0
	case m.number > last.number && trails && older:
		return stepLate, 0 // It is from before a restart.
	case m.number > last.number:
		return stepGap, min(m.number-last.number-1, maxGap)
	case trails && last.number-m.number <= maxTrail && (older || !m.starts):
		return stepLate, 0
	case m.number == last.number:
		return stepSame, 0
	default:
		return stepRestart, 0
	}
}

// counters follows the sequence numbers in every scope at once, and believes
// the scopes that have foretold them best.
type counters struct {
	// unique says that no two messages share a number, as the parts of a sample may.
	unique bool

	last map[counterKey]mark
	// against counts the numbers that another scope foretold and this one did not.
	hits, against [scopes]int
	// observed counts the numbers, until the trial is over.
	observed int
}

// verdict is what a sequence number shows.
type verdict struct {
	// late marks a message that has been overtaken, or has come before.
	late, restart bool
	// missing is how many messages are lost for certain. They are the
	// subscription's own unless shared is set.
	missing uint64
	shared  bool
	// jumped says that numbers which have counted so far, if only once, skip some.
	jumped bool
	// doubtful marks the scopes in which some may be lost.
	doubtful [scopes]bool
}

func (c *counters) believed(s scope) bool {
	return c.against[s] == min(c.against[perSubscription], c.against[perPort], c.against[perPublisher])
}

// foretold returns how often the best of the scopes that are believed has been right.
func (c *counters) foretold() (hits int) {
	for s := range scopes {
		if c.believed(s) {
			hits = max(hits, c.hits[s])
		}
	}
	return hits
}

func (c *counters) regular() bool { return c.foretold() > 0 }

func (c *counters) trusted() bool { return c.foretold() >= votesToTrust }

// erratic reports numbers that have had their chance to count, and have not.
func (c *counters) erratic() bool { return c.observed > trial && !c.regular() }

// observe takes a message's number. An event names no subscription, so s is nil.
func (c *counters) observe(s *stream, port uint16, publisher uint32, m mark) (v verdict) {
	if c.last == nil || len(c.last) >= maxCounters {
		c.last = map[counterKey]mark{}
	}
	steps := [scopes]step{stepFirst, stepFirst, stepFirst}
	var missing [scopes]uint64
	for scope := range scopes {
		key := counterKey{scope: scope, publisher: publisher}
		switch {
		case scope == perPort:
			key.item = uint32(port)
		case scope == perSubscription && s == nil:
			continue
		case scope == perSubscription:
			key.item = s.id
		}
		if last, ok := c.last[key]; ok {
			steps[scope], missing[scope] = last.stepTo(m)
		}
		// Where subscriptions count apart, a wider scope sees numbers go back all the time.
		if steps[scope] != stepLate || !c.believed(scope) {
			c.last[key] = m
		}
	}
	c.observed = min(c.observed+1, trial+1)
	v = c.judge(steps, missing, s != nil && !m.starts)
	c.vote(steps)
	return v
}

// judge takes the most harmless reading among the scopes that are believed.
func (c *counters) judge(steps [scopes]step, missing [scopes]uint64, unannounced bool) (v verdict) {
	mildest, worst, fewest := stepRestart, stepNext, uint64(maxGap)
	for s := range scopes {
		if !c.believed(s) {
			continue
		}
		mildest, worst = min(mildest, steps[s]), max(worst, steps[s])
		if steps[s] == stepGap {
			v.doubtful[s], fewest = true, min(fewest, missing[s])
		}
	}
	// In every scope, the numbers of one subscription only rise.
	own := steps[perSubscription]
	wentBack := worst == stepRestart || worst == stepSame && c.unique
	v.jumped = mildest == stepGap && c.regular()
	switch {
	case mildest == stepNext:
		return verdict{}
	case mildest == stepLate, own == stepLate && mildest > stepLate:
		return verdict{late: c.regular()}
	// A subscription that appears unannounced, with a low number, may be an old one with a new id.
	case mildest == stepRestart, own == stepRestart, own == stepFirst && wentBack && unannounced && c.regular():
		v.restart = true
	case mildest == stepSame:
		v.restart = c.unique && c.regular()
	case mildest == stepGap && c.trusted():
		v.missing, v.shared = fewest, !v.doubtful[perSubscription]
	}
	return v
}

func (c *counters) vote(steps [scopes]step) {
	if min(steps[perSubscription], steps[perPort], steps[perPublisher]) != stepNext {
		return
	}
	for s, step := range steps {
		if step == stepNext {
			c.hits[s] = min(c.hits[s]+1, maxVotes)
		} else if step != stepFirst {
			c.against[s]++
		}
	}
	least := min(c.against[perSubscription], c.against[perPort], c.against[perPublisher])
	for s := range c.against {
		c.against[s] = min(c.against[s]-least, maxVotes)
	}
}

func (c *counters) forget(id uint32) {
	maps.DeleteFunc(c.last, func(k counterKey, _ mark) bool { return k.scope == perSubscription && k.item == id })
}
