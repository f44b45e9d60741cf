package publisher_test

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/datagram"
	"github.com/yangbridge/yangbridge/adapters/internal/notiftest"
	"github.com/yangbridge/yangbridge/adapters/internal/publisher"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
	"github.com/yangbridge/yangbridge/internal/testcapture"
)

// audit plays a capture on the capture's own clock, and keeps last values.
type audit struct {
	t       *testing.T
	tracker *publisher.Tracker
	// fresh says, by stream and path, whether a leaf has come in this window.
	fresh   map[uint32]map[string]bool
	swept   map[string]bool
	sweeps  int
	periods map[time.Duration]bool
}

func (a *audit) Receive(m notif.Message) bool {
	a.tracker.Tick(m.Arrival)
	a.tracker.Receive(a.t.Context(), m)
	return true
}

func (a *audit) Lost(reason string)  { a.t.Errorf("lost a message: %s", reason) }
func (*audit) Schema(*source.Schema) {}
func (*audit) Sync(uint32)           {}

func (a *audit) State(s source.State) {
	if s.Period > 0 {
		a.periods[s.Period] = true
	}
	if s.Lost > 0 {
		a.t.Errorf("stream %d reports loss", s.Stream)
	}
	if a.fresh[s.Stream] == nil || s.Phase == source.Terminated {
		a.fresh[s.Stream], a.swept = map[string]bool{}, map[string]bool{}
	}
}

func (a *audit) Data(b *source.Batch) {
	leaves := a.fresh[b.Stream]
	if b.Begins {
		for path := range leaves {
			leaves[path] = false
		}
	}
	for _, line := range notiftest.Lines(b) {
		path, _, _ := strings.Cut(line, " ")
		leaves[path] = true
		if a.swept[path] {
			a.t.Fatalf("%s was taken for deleted, and came again", path)
		}
	}
	if b.Ends {
		a.sweeps++
		for path, fresh := range leaves {
			a.swept[path] = !fresh
		}
	}
}

func TestRealRoutersShowNoFalseLossOrDelete(t *testing.T) {
	for capture, test := range map[string]struct {
		modules string
		periods []time.Duration
	}{
		"6wind-2025-03-cbor": {"6wind-2025-07", []time.Duration{30 * time.Second}},
		"cisco-xr-2024-11":   {"cisco-xr-2025-03", []time.Duration{30 * time.Second, 45 * time.Second, 2 * time.Minute}},
		"huawei-ne-2024-03":  {"huawei-ne-2025-07", []time.Duration{time.Minute}},
		"huawei-ne-2024-11":  {"huawei-ne-2026-04", []time.Duration{time.Minute}},
		"huawei-olt-2025-03": {"huawei-olt-2026-01", []time.Duration{5 * time.Second}},
	} {
		t.Run(capture, func(t *testing.T) {
			t.Parallel()
			tracker, err := publisher.New(publisher.Config{YANGDirs: []string{need.Shared(t, "captures", test.modules, "yang")}})
			gnmitest.Must(t, err)
			a := &audit{t: t, tracker: tracker, fresh: map[uint32]map[string]bool{}, periods: map[time.Duration]bool{}}
			monitor := new(notiftest.Monitor)
			tracker.Monitor = monitor
			tracker.Attach(a, "")
			datagrams := testcapture.Datagrams(t, capture)
			assembler := datagram.NewAssembler(datagrams[0].From.Addr(), a, tracker.Monitor.Dropped)
			for _, d := range datagrams {
				assembler.Add(d.From.Port(), d.Payload, d.Time)
			}
			if n := monitor.Counts()[publisher.OutOfOrder]; n > 0 {
				t.Errorf("took %d messages for late", n)
			}
			if periods := slices.Sorted(maps.Keys(a.periods)); !slices.Equal(periods, test.periods) || a.sweeps == 0 {
				t.Errorf("found the periods %v and %d whole windows", periods, a.sweeps)
			}
		})
	}
}
