package publisher_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/publisher"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/test/lab"
)

func TestSequenceScopeIsLearned(t *testing.T) {
	for name, test := range map[string]struct {
		// counter names the counter that a subscription draws from.
		counter func(id int) int
		place   func(r *rig, id int)
		lost    []uint64
	}{
		"subscription": {func(id int) int { return id }, func(*rig, int) {}, []uint64{0, 1, 0}},
		"device":       {func(int) int { return 0 }, func(r *rig, id int) { r.port = uint16(id) }, []uint64{1, 1, 1}},
		"port":         {func(id int) int { return id / 2 }, func(r *rig, id int) { r.port = uint16(id / 2) }, []uint64{0, 1, 1}},
		"line card":    {func(id int) int { return id }, func(r *rig, id int) { r.card = uint32(id) }, []uint64{0, 1, 0}},
	} {
		t.Run(name, func(t *testing.T) {
			r, next := newRig(t, publisher.Config{}), map[int]int{}
			for round := range 10 {
				for id := 1; id <= 3; id++ {
					r.sequence = next[test.counter(id)]
					next[test.counter(id)]++
					test.place(r, id)
					if round != 7 || id != 2 {
						r.update(id, "eth0")
					}
					r.wait(time.Second)
				}
			}
			r.wantDrops(map[string]int{publisher.Gap: 1})
			r.wantLost(test.lost...)
			if !slices.Contains(r.missed, 2) {
				t.Errorf("told of a loss in %v", r.missed)
			}
		})
	}
}

func TestNumbersThatShowNoLoss(t *testing.T) {
	for name, numbers := range map[string][]int{
		"wrap":     {math.MaxUint32 - 2, math.MaxUint32 - 1, math.MaxUint32, 0, 1},
		"constant": {0, 0, 0, 0},
		"random":   {5, 90, 300, 4000},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, publisher.Config{})
			for _, r.sequence = range numbers {
				r.update(1, "eth0")
			}
			r.wantDrops(nil)
			r.wantLost(0)
		})
	}
}

func TestLossWithNoSequenceNumbers(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.sequence = -1
	r.patch(1, 0)
	r.patch(1, 3)
	r.Lost("incomplete-message", 1)
	r.wantDrops(map[string]int{publisher.PatchGap: 2, "incomplete-message": 1})
	r.wantLost(3)
}

func TestInvalidMessageDeliversNothing(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.start(1, everyMinute)
	r.send("push-update", 1, `,"datastore-contents":{"lab-interfaces:interfaces":{"interface":[{"name":"bad","x":1},{"name"}]}}`)
	if r.lines != nil {
		t.Fatalf("delivered %q", r.lines)
	}
	r.update(1, "good")
	if want := []string{"/interfaces/interface[good]/name string:good"}; !slices.Equal(r.lines, want) {
		t.Errorf("the next message gave %q", r.lines)
	}
	r.wantDrops(map[string]int{publisher.Invalid: 1})
	r.wantLost(1)
}

func TestOverrunDuringAnInitialStateAsksForAnother(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.start(1, onChange)
	r.samples(4, time.Millisecond)
	r.Lost(notif.Overrun, 1)
	if !slices.Equal(r.missed, []uint32{1}) {
		t.Errorf("asked to resync %v", r.missed)
	}
}

// numberings are the two ways in which a message can be numbered. Each sets the next number.
var numberings = map[string]func(r *rig, next int){
	"sequence-number": func(r *rig, next int) { r.sequence = next },
	"Message ID":      func(r *rig, next int) { r.sequence, r.messageID = -1, uint32(next) },
}

func TestLateAndRepeatedMessagesAreDropped(t *testing.T) {
	for name, number := range numberings {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, publisher.Config{})
			for _, n := range []int{1, 2, 3, 3, 5, 4, 2} {
				number(r, n)
				r.update(1, fmt.Sprint("eth", n))
			}
			r.wantDrops(map[string]int{publisher.OutOfOrder: 3, publisher.Gap: 1})
			if want := []string{"/interfaces/interface[eth5]/name string:eth5"}; !slices.Equal(r.lines, want) {
				t.Errorf("the last message gave %q", r.lines)
			}
		})
	}
}

func TestAnnouncementsAloneDoNotOutlastASign(t *testing.T) {
	for name, number := range numberings {
		for sign, c := range map[string]struct {
			give func(*rig)
			want string
		}{
			"a restart":                {give: func(r *rig) { number(r, 2); r.update(1, "eth0") }},
			"a restart under a new id": {give: func(r *rig) { number(r, 2); r.update(9, "eth0") }},
			"a gap":                    {give: func(r *rig) { number(r, 600); r.update(1, "eth0") }},
			"a termination":            {give: func(r *rig) { r.send("subscription-terminated", 2, `,"reason":"m:filter-unavailable"`) }},
			"a removal":                {func(r *rig) { r.send("subscription-terminated", 2, `,"reason":"m:no-such-subscription"`) }, first},
		} {
			t.Run(name+"/"+sign, func(t *testing.T) {
				r := newRig(t, publisher.Config{})
				number(r, 500)
				r.start(1, everySecond, announces(lab.Release1, "1"))
				r.samples(4, time.Second)
				c.give(r)
				r.wantEvidence(c.want)
			})
		}
	}
}

func TestMessageIDsThatDoNotCountAreIgnored(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.sequence = -1
	r.start(1, everySecond)
	for _, r.messageID = range []uint32{900, 40, 7000, 7000, 3, 512, 77, 31, 4000, 12} {
		r.samples(1, time.Second)
	}
	r.wantDrops(nil)
	if !slices.Contains(r.events, "sweep 1") {
		t.Errorf("got the events %q", r.events)
	}
}
