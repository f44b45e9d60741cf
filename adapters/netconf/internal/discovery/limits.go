package discovery

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Limits is what RFC 9196 capabilities say about subscriptions to some nodes.
type Limits struct {
	// MinPeriod is zero if there is none. Periods, if any, are the only ones, in order.
	MinPeriod time.Duration
	Periods   []time.Duration
	// MinDampening is the least dampening period of on-change.
	MinDampening time.Duration

	// unreported has the changes that the device says it does not report.
	unreported                            changes
	hasPeriods, hasOnChange, hasDampening bool
}

// changes are the bits of on-change-supported.
type changes uint8

const (
	configChanges changes = 1 << iota
	stateChanges
)

// HasOnChange is false if the device says that it reports no change of any kind.
func (l Limits) HasOnChange() bool { return l.unreported != configChanges|stateChanges }

// Nearest returns the shortest period that is not below want, or else the longest.
func (l Limits) Nearest(want time.Duration) time.Duration {
	if len(l.Periods) == 0 {
		return max(want, l.MinPeriod)
	}
	at, _ := slices.BinarySearch(l.Periods, want)
	return l.Periods[min(at, len(l.Periods)-1)]
}

// Capabilities is the system-capabilities of RFC 9196.
type Capabilities struct {
	// NoPins says that yang-push-module-revision-supported is false.
	NoPins bool
	System Limits

	nodes []nodeLimits
}

type nodeLimits struct {
	datastore string
	selector  source.Path
	Limits
}

// ParseCapabilities reads a system-capabilities element, which may be nil.
func ParseCapabilities(e *xmlscan.Element, set *schema.Set) Capabilities {
	system := e.Child("subscription-capabilities")
	c := Capabilities{System: readLimits(system), NoPins: system.Child("yang-push-module-revision-supported").Value() == "false"}
	for datastore := range e.All("datastore-capabilities") {
		for node := range datastore.All("per-node-capabilities") {
			selector, paths := node.Child("node-selector"), []source.Path{nil}
			if selector.Value() != "" {
				paths = yangpush.ParseFilter(set, selector)
			}
			for _, path := range paths {
				c.nodes = append(c.nodes, nodeLimits{datastore.Child("datastore").Identity(), path, readLimits(node.Child("subscription-capabilities"))})
			}
		}
	}
	return c
}

func readLimits(e *xmlscan.Element) Limits {
	minimum, onChange := e.Child("minimum-update-period"), e.Child("on-change-supported")
	dampening := e.Child("minimum-dampening-period")
	l := Limits{MinPeriod: Period(minimum), MinDampening: Period(dampening), hasDampening: dampening != nil, hasOnChange: onChange != nil}
	if l.hasOnChange {
		l.unreported = unreported(onChange.Value())
	}
	for period := range e.All("supported-update-period") {
		if d := Period(period); d > 0 {
			l.Periods = append(l.Periods, d)
		}
	}
	slices.Sort(l.Periods)
	if len(l.Periods) > 0 {
		l.MinPeriod = l.Periods[0]
	}
	l.hasPeriods = minimum != nil || len(l.Periods) > 0
	return l
}

func unreported(bits string) changes {
	missing := configChanges | stateChanges
	for bit := range strings.FieldsSeq(bits) {
		switch bit {
		case "config-changes":
			missing &^= configChanges
		case "state-changes":
			missing &^= stateChanges
		default:
			// A word that is not RFC 9196's is left for the device to refuse.
			missing = 0
		}
	}
	return missing
}

// Period reads centiseconds. It returns zero for anything else.
func Period(e *xmlscan.Element) time.Duration {
	n, err := strconv.ParseUint(e.Value(), 10, 32)
	if err != nil {
		return 0
	}
	return time.Duration(n) * yangpush.Centisecond
}

// For takes each limit from the first entry that covers the path and has it,
// and else from the system, as RFC 9196 says.
func (c *Capabilities) For(datastore string, path source.Path) Limits {
	l := c.System
	for _, node := range slices.Backward(c.nodes) {
		if node.datastore != datastore || len(node.selector) > len(path) || !node.selector.Overlaps(path) {
			continue
		}
		if node.hasPeriods {
			l.MinPeriod, l.Periods = node.MinPeriod, node.Periods
		}
		if node.hasOnChange {
			l.unreported = node.unreported
		}
		if node.hasDampening {
			l.MinDampening = node.MinDampening
		}
	}
	return l
}

// ReportsChanges is false if the device says that on-change would miss some of
// what is under a path. node is what the path names, or nil for everything.
func (c *Capabilities) ReportsChanges(datastore string, path source.Path, node *schema.Node) bool {
	if misses(c.For(datastore, path).unreported, datastore, node) {
		return false
	}
	for _, entry := range c.nodes {
		if entry.datastore != datastore || len(entry.selector) <= len(path) || !entry.selector.Overlaps(path) {
			continue
		}
		below := node
		for _, step := range entry.selector[len(path):] {
			if below != nil {
				below = below.Member([]byte(step.Name))
			}
		}
		if misses(c.For(datastore, entry.selector).unreported, datastore, below) {
			return false
		}
	}
	return true
}

// misses reports whether a node has leaves of a kind whose changes are not
// reported. A nil node may have any.
func misses(unreported changes, datastore string, n *schema.Node) bool {
	if datastore != "operational" {
		unreported &^= stateChanges
	}
	switch {
	case unreported == 0:
		return false
	case n == nil:
		return true
	case !n.Config():
		return unreported&stateChanges != 0
	case len(n.Children()) == 0:
		return unreported&configChanges != 0
	default:
		return slices.ContainsFunc(n.Children(), func(child *schema.Node) bool { return misses(unreported, datastore, child) })
	}
}
