package sample_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/sample"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// record writes an update that opens a window as "(", any other data as ".", the
// end of a window as ")" and a sync as "S".
type record struct {
	source.Sink
	strings.Builder
}

func (r *record) Sync(uint32) { r.WriteString("S") }

func (r *record) Data(b *source.Batch) {
	switch {
	case b.Begins:
		r.WriteString("(")
	case b.Ends:
		r.WriteString(")")
	default:
		r.WriteString(".")
	}
}

func TestTracker(t *testing.T) {
	session, datagrams := []sample.Transport{sample.Session}, []sample.Transport{sample.Datagrams}
	both := slices.Concat(session, datagrams)
	for name, c := range map[string]struct {
		transports   []sample.Transport
		period       time.Duration
		script, want string
	}{
		"initial state":                     {both, 0, "start update 1ms update 1m", "(.S)"},
		"a loss in the initial state":       {both, 0, "start update loss update 1m", "(.S"},
		"a lost first part":                 {both, 0, "start loss update 1m", ".S"},
		"a resync that was asked for":       {both, 0, "start update loss 3s resync update 1m", "(S()"},
		"a publisher's own resync":          {both, 0, "start update 1m update update 1m", "(S)(.)"},
		"one soon after a patch":            {datagrams, 0, "start update 2s patch update 1m", "(S.()"},
		"one whose first part may be lost":  {both, 0, "start update 1m loss update 1m", "(S)."},
		"the tail of an unheard state":      {both, 0, "update 1m", ".S"},
		"a line card that has not answered": {both, 0, "start update card2 1m resync update 1m", "(.S)("},
		"two periods":                       {both, time.Second, "start update 1s update 1s update", "(S.)("},
		"a loss starts them anew":           {both, time.Second, "start update 1s update loss 1s update 1s update 1s update", "(S.(.)("},
		"silence in a session":              {session, time.Minute, "start update update 2s", "(.S)"},
		"but not after a loss":              {session, time.Minute, "start update loss update 2s", "((S"},
		"nor once parts were far apart":     {session, time.Minute, "start update 5s update 55s update 5s", "(S)(."},
		"a slow device in a session":        {session, time.Second, "start update 3s update 3s update", "(S.)("},
		"silence of datagrams":              {datagrams, time.Minute, "start update 50s", "(S"},
		"a silent period may be lost":       {datagrams, time.Second, "start update 2s update 1s update", "(S(."},
		"a patch ends the initial state":    {session, 0, "start update patch", "(.S"},
		"beside line cards it does not":     {datagrams, 0, "start update patch", "(."},
		"an initial state that is lost":     {datagrams, 0, "start 29s patch 1s", ".S"},
	} {
		for _, transport := range c.transports {
			got := play(sample.Tracker{Transport: transport, Period: c.period}, c.script)
			if got != c.want {
				t.Errorf("%s, %+v: got %q, want %q", name, transport, got, c.want)
			}
		}
	}
}

func play(tracker sample.Tracker, script string) string {
	var got record
	tracker.Sink, tracker.Trigger = &got, source.OnChange
	if tracker.Period > 0 {
		tracker.Trigger = source.Periodic
	}
	now := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	for step := range strings.FieldsSeq(script) {
		switch step {
		case "start":
			tracker.Start(now)
		case "update":
			tracker.Update(new(source.Batch), now, 1)
		case "card2":
			tracker.Update(new(source.Batch), now, 2)
		case "patch":
			tracker.Patch(new(source.Batch), now)
		case "loss":
			tracker.Spoil(now)
		case "resync":
			tracker.Expect(now)
		default:
			pause, _ := time.ParseDuration(step)
			now = now.Add(pause)
			tracker.Tick(now)
		}
	}
	return got.String()
}

func TestPatches(t *testing.T) {
	// "|" is a push-update.
	for ids, want := range map[string]uint64{
		"| 0 1 2 3":                   0,
		"| 0 1 4 5":                   2,
		"| 0 2 4":                     2,
		"| 1 2":                       1,
		"| patch-1 patch-2 | patch-1": 0,
		"| patch-1 patch-3":           1,
		"| 0 1 2 | 3":                 0,
		"| 0 1 2 | 1":                 1,
		"7 8 10":                      1,
		"19 19 19 20 20 20":           0,
		"| null null":                 0,
		"| 1790000000 1790000002":     0,
		"| 300 340 | 395 410 | 460":   1,
		"a-17 b-40 c-99":              0,
	} {
		var patches sample.Patches
		var got uint64
		for id := range strings.FieldsSeq(ids) {
			if id == "|" {
				patches.Restart()
				continue
			}
			missing, _ := patches.Next(id)
			got += missing
		}
		if got != want {
			t.Errorf("%s: %d are missing, want %d", ids, got, want)
		}
	}
}
