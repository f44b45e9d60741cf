package history

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

// regularRun is how many Message IDs in a row show what a publisher counts. Before that, a jump proves nothing.
const regularRun = 4

func (w *world) losePatches() {
	w.disturbed = true
	w.each(theData, (*lab.Router).LoseNextPatch)
}

// checkLosses holds the gateway's counts against what it could see.
func (w *world) checkLosses() {
	// The datagram after a gap is held back for a while, and only then is the gap counted.
	seen := time.Now()
	time.Sleep(reorderWait)
	gaps, outOfOrder := w.dropped("sequence-gap", "patch-gap"), w.dropped("out-of-order")
	if !w.disturbed && len(w.restarts) == 0 && w.setup.mode != configured && gaps+outOfOrder > 0 {
		w.fail("nothing was lost, but the gateway counts %d missing and %d out of order", gaps, outOfOrder)
	}
	missing := w.patchGaps()
	var last arrival
	for _, b := range w.breaks() {
		if b.plain && !b.at.After(seen) && w.isFollowed(b.arrival) {
			missing, last = missing+b.missing, b.arrival
		}
	}
	if gaps < missing {
		w.fail("%d messages were plainly missing, but the gateway counts %d", missing, gaps)
	}
	if repeats := w.repeats(); outOfOrder < repeats {
		w.fail("%d datagrams were plainly repeats, but the gateway counts %d", repeats, outOfOrder)
	}
	// The leaf counts for one subscription of the device, and only a passive target keeps its own.
	if w.setup.mode.isPassive() && last.subscription == fmt.Sprint(w.published) && w.knowsRelease() {
		w.checkLostLeaf()
	}
}

// isFollowed is false where a configured target may have given up the datagram's subscription.
func (w *world) isFollowed(datagram arrival) (followed bool) {
	if w.setup.mode != configured {
		return true
	}
	for _, a := range w.arrivals() {
		own := a.isDatagram() && a.subscription == datagram.subscription
		switch {
		case a.at.After(datagram.at.Add(reorderWait + w.slowest)):
		case a.kind == sessionEnd, own && a.kind == terminated:
			followed = false
		case own && a.kind == started && !slices.ContainsFunc(w.restarts, span{a.sent.Add(-time.Millisecond), a.sent}.holds):
			followed = true
		}
	}
	return followed
}

func (w *world) checkLostLeaf() {
	time.Sleep(retry) // A new client may need modules, and so the session.
	Subscribe(w.t, w.conn, TargetDefined(0, eth0+"/description")).Synced()
	leaves := Subscribe(w.t, w.conn, Once("yangbridge:/subscriptions")).Synced().View
	for path, value := range leaves {
		if strings.HasSuffix(path, "/lost") && value != "uint 0" {
			return
		}
	}
	w.fail("messages were plainly missing, but no lost leaf says so: %v", leaves)
}

// patchGaps counts the subscriptions on a session whose patch ids have jumped.
func (w *world) patchGaps() int {
	next, jumped := map[string]int{}, map[string]bool{}
	for _, a := range w.arrivals() {
		switch {
		case a.isDatagram():
		case a.kind == update:
			next[a.subscription] = 0
		case a.kind == patch:
			if a.patchID != next[a.subscription] && !w.mayEndUnread(a) {
				jumped[a.subscription] = true
			}
			next[a.subscription] = a.patchID + 1
		}
	}
	return len(jumped)
}

// mayEndUnread reports whether a message's subscription may have ended while it waited for the library.
func (w *world) mayEndUnread(a arrival) bool {
	wait := w.slowest + 20*sessionLatency
	meanwhile := span{a.at.Add(-wait), a.at.Add(wait)}
	upgraded := slices.ContainsFunc(w.epochs[1:], func(e epoch) bool { return meanwhile.holds(e.from) })
	return upgraded || w.down.overlap(a.at, meanwhile.to) || w.cut.overlap(a.at, meanwhile.to)
}

// idBreak is a datagram that shows a restart, or the loss of some before it.
type idBreak struct {
	arrival
	missing int
	// plain says that the ids had been regular for its subscription. A publisher may count for each apart.
	plain bool
}

// breaks lists what the Message IDs that reached the gateway show.
func (w *world) breaks() (all []idBreak) {
	datagrams := w.datagramsInOrder()
	var run []string // the subscriptions of the ids that have come in a row
	for i := 1; i < len(datagrams); i++ {
		last, a := datagrams[i-1], datagrams[i]
		missing := int(a.messageID) - int(last.messageID) - 1
		switch {
		case missing == 0:
			run = append(run, a.subscription)
		case w.boot(a) != w.boot(last):
			all, run = append(all, idBreak{arrival: a}), nil
		case missing > 0:
			plain := len(run) >= regularRun && slices.Contains(run, a.subscription)
			all, run = append(all, idBreak{a, missing, plain}), nil
		}
	}
	return all
}

// datagramsInOrder returns those that arrived, as they were sent.
func (w *world) datagramsInOrder() []arrival {
	datagrams := slices.DeleteFunc(w.arrivals(), func(a arrival) bool { return !a.isDatagram() })
	slices.SortStableFunc(datagrams, func(a, b arrival) int {
		return cmp.Or(cmp.Compare(w.boot(a), w.boot(b)), cmp.Compare(a.messageID, b.messageID))
	})
	return datagrams
}

// boot counts the restarts before a datagram was sent.
func (w *world) boot(a arrival) int {
	n, _ := slices.BinarySearchFunc(w.restarts, a.sent, time.Time.Compare)
	return n
}

// repeats counts the datagrams that had come before.
func (w *world) repeats() (n int) {
	datagrams := w.datagramsInOrder()
	for i := regularRun + 1; i < len(datagrams); i++ {
		first, again := datagrams[i-1], datagrams[i]
		regular := first.messageID-datagrams[i-1-regularRun].messageID == regularRun
		// Across a restart, an old number may be a new one.
		restarted := slices.ContainsFunc(w.restarts, span{again.sent, again.at}.holds)
		// An announcement with a lower number and the same time reads as a restart.
		restarted = restarted || slices.ContainsFunc(datagrams[:i-1], func(a arrival) bool {
			return a.kind == started && a.sent.Equal(first.sent) && a.at.After(first.at.Add(reorderWait))
		})
		if again.messageID == first.messageID && again.sent.Equal(first.sent) && regular && !restarted && w.isFollowed(again) {
			n++
		}
	}
	return n
}
