package publisher_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/publisher"
	"github.com/yangbridge/yangbridge/gateway/source"
)

func TestSyncWaitsForQuiet(t *testing.T) {
	for terms, quiet := range map[string]time.Duration{everyMinute: 2 * time.Second, everySecond: time.Second / 2, onChange: 2 * time.Second} {
		r := newRig(t, publisher.Config{})
		r.start(1, terms)
		r.update(1, "eth0")
		r.wait(quiet / 2)
		r.update(1, "eth1")
		if next := r.Tick(r.now); !next.Equal(r.now.Add(quiet)) {
			t.Errorf("%s: the next tick is due after %s", terms, next.Sub(r.now))
		}
		r.wait(quiet - 1)
		r.want()
		r.wait(1)
		r.want("sync 1")
	}
}

func TestSyncComesThoughNeverQuiet(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.start(1, everyMinute)
	r.samples(59, time.Second)
	r.want()
	r.samples(1, time.Second)
	r.want("sync 1")
}

func TestSyncWithNoInitialState(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.start(1, `,"on-change":{"sync-on-start":false}`)
	r.want("sync 1")
	r.port++
	r.patch(2, 7)
	r.want("sync 2")
}

func TestAbsenceTakesTwoWholePeriods(t *testing.T) {
	for name, trouble := range map[string]func(*rig){
		"a gap in the sequence": func(r *rig) { r.sequence++ },
		"a lost segment":        func(r *rig) { r.Lost("incomplete-message", 1) },
		"a kernel drop":         func(r *rig) { r.Lost("receiver-overrun", 1) },
		"an invalid message":    func(r *rig) { r.send("push-update", 1, `,"datastore-contents":{`) },
		"an incomplete update":  func(r *rig) { r.send("push-update", 1, `,"incomplete-update":[null]`) },
		"a silent period":       func(r *rig) { r.wait(time.Minute) },
		"a suspension":          func(r *rig) { r.send("subscription-suspended", 1, "") },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, publisher.Config{})
			r.start(1, everyMinute)
			r.samples(2, time.Minute)
			r.want("sync 1")
			r.samples(1, time.Minute)
			r.want("sweep 1")
			trouble(r)
			r.samples(2, time.Minute)
			r.want()
			r.samples(1, time.Minute)
			r.want("sweep 1")
		})
	}
}

func TestOnChangeStateReplacesTheOldOne(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.start(1, onChange)
	r.update(1, "eth0")
	r.wait(time.Minute)
	r.want("sync 1", "sweep 1")

	// A publisher may resync by itself.
	r.update(1, "eth1")
	r.wait(time.Minute)
	r.want("sweep 1")

	// But the first part of that may be what was lost.
	r.sequence++
	r.update(1, "eth1")
	r.wait(time.Minute)
	r.want()

	r.Resyncing(1, r.now)
	r.update(1, "eth0")
	r.wait(5 * time.Second)
	r.Lost("incomplete-message", 1)
	r.wait(time.Minute)
	r.want()

	r.Resyncing(1, r.now)
	r.update(1, "eth0")
	r.wait(time.Minute)
	r.want("sweep 1")
}

func TestPeriodIsLearnedFromLineCardsThatTakeTurns(t *testing.T) {
	r := newRig(t, publisher.Config{})
	for range 3 {
		for _, name := range []string{"card1", "card2", "card3"} {
			if state := r.states[1]; state.Period != 0 && state.Period != 30*time.Second {
				t.Fatalf("took the period for %s", state.Period)
			}
			r.update(1, name)
			r.wait(10100 * time.Millisecond)
		}
	}
	if state := r.states[1]; state.Trigger != source.Periodic || state.Period != 30*time.Second {
		t.Errorf("got %+v", state)
	}
}

func TestUntypedDataGivesNoPeriod(t *testing.T) {
	r := newRig(t, publisher.Config{})
	for range 5 {
		r.send("push-update", 1, `,"datastore-contents":{"other:top":{"a":1}}`)
		r.wait(time.Second)
	}
	if period := r.states[1].Period; period != 0 {
		t.Errorf("took the period for %s", period)
	}
}

func TestSilenceIsReported(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.start(1, everyMinute)
	r.samples(1, 4*time.Minute)
	if state := r.states[1]; state.Phase != source.Waiting || !strings.Contains(state.Reason, "3 periods of 1m") {
		t.Errorf("got %+v", state)
	}
	r.update(1, "eth0")
	if r.states[1].Phase != source.Active {
		t.Errorf("got %+v", r.states[1])
	}
}

func TestReplaceNeedsPatchIDsThatCount(t *testing.T) {
	for _, test := range []struct {
		ids      []int
		replaces bool
	}{{[]int{0}, true}, {[]int{0, 1}, true}, {[]int{7, 8}, true}, {[]int{7}, false}, {[]int{7, 7}, false}, {[]int{0, 0}, false}} {
		r := newRig(t, publisher.Config{})
		for _, id := range test.ids {
			r.patch(1, id)
		}
		if slices.Contains(r.lines, "replace /interfaces/interface[eth0]") != test.replaces || !slices.Contains(r.lines, "/interfaces/interface[eth0]/name string:eth0") {
			t.Errorf("patch ids %v gave %q", test.ids, r.lines)
		}
	}
}
