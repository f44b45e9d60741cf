package publisher_test

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/yangbridge/yangbridge/adapters/internal/notiftest"
	"github.com/yangbridge/yangbridge/adapters/internal/publisher"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rig drives a Tracker on a clock of its own, and is its sink.
type rig struct {
	*publisher.Tracker
	t       *testing.T
	monitor notiftest.Monitor
	dir     string
	now     time.Time
	// The next message has these. A negative sequence number is left out.
	port     uint16
	card     uint32
	sequence int
	// messageID is left out while it is zero.
	messageID uint32

	schema *source.Schema
	states map[uint32]source.State
	// events has syncs and the ends of windows, and lines the latest batch.
	events, lines []string
	missed        []uint32
}

func newRig(t *testing.T, cfg publisher.Config) *rig {
	r := &rig{t: t, dir: t.TempDir(), now: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), states: map[uint32]source.State{}}
	for _, release := range []lab.Release{lab.Release1, lab.Release2} {
		gnmitest.Must(t, lab.WriteModules(filepath.Join(r.dir, release.Version()), release))
	}
	cfg.YANGDirs = []string{r.dir}
	if cfg.Gate == nil {
		cfg.Missed = func(id uint32) { r.missed = append(r.missed, id) }
	}
	var err error
	r.Tracker, err = publisher.New(cfg)
	gnmitest.Must(t, err)
	r.Monitor = &r.monitor
	r.Attach(sink{r}, "")
	return r
}

type sink struct{ *rig }

func (s sink) Schema(schema *source.Schema) { s.schema = schema }
func (s sink) State(state source.State)     { s.states[state.Stream] = state }
func (s sink) Sync(stream uint32)           { s.events = append(s.events, fmt.Sprint("sync ", stream)) }

func (s sink) Data(b *source.Batch) {
	if b.Ends {
		s.events = append(s.events, fmt.Sprint("sweep ", b.Stream))
	} else {
		s.lines = notiftest.Lines(b)
	}
}

func (r *rig) wait(d time.Duration) {
	r.now = r.now.Add(d)
	r.Tick(r.now)
}

func (r *rig) send(name string, id int, members string) {
	sequence := ""
	if r.sequence >= 0 {
		sequence = fmt.Sprintf(`"sequence-number":%d,`, r.sequence)
		r.sequence++
	}
	body := fmt.Sprintf(`{"ietf-yp-notification:envelope":{"event-time":%q,%s"contents":{"m:%s":{"id":%d%s}}}}`,
		r.now.Format(time.RFC3339Nano), sequence, name, id, members)
	r.Receive(r.t.Context(), notif.Message{
		From: netip.AddrPortFrom(netip.IPv6Loopback(), r.port), Publisher: r.card, Encoding: notif.JSON, Arrival: r.now, Body: []byte(body),
		ID: r.messageID, HasID: r.messageID > 0,
	})
	if r.messageID > 0 {
		r.messageID++
	}
}

// The members of a subscription-started.
const (
	everyMinute = `,"periodic":{"period":6000}`
	everySecond = `,"periodic":{"period":100}`
	onChange    = `,"on-change":{}`
	filter      = `,"datastore-xpath-filter":"/lab-interfaces:interfaces"`
)

func announces(release lab.Release, contentID string) string {
	return fmt.Sprintf(`,"module-version":[{"name":"lab-interfaces","revision":%q}],"yang-library-content-id":%q`, release.Revision(), contentID)
}

func (r *rig) start(id int, terms ...string) {
	r.send("subscription-started", id, filter+strings.Join(terms, ""))
}

func (r *rig) update(id int, name string) {
	r.send("push-update", id, fmt.Sprintf(`,"datastore-contents":{"lab-interfaces:interfaces":{"interface":[{"name":%q}]}}`, name))
}

func (r *rig) patch(id, number int) {
	r.send("push-change-update", id, fmt.Sprintf(`,"datastore-changes":{"yang-patch":{"patch-id":"%d","edit":[{"operation":"replace",
		"target":"/lab-interfaces:interfaces/interface=eth0","value":{"interface":[{"enabled":true}]}}]}}`, number))
}

// samples sends n samples of subscription 1, each followed by a period's wait.
func (r *rig) samples(n int, period time.Duration) {
	for range n {
		r.update(1, "eth0")
		r.wait(period)
	}
}

func (r *rig) want(events ...string) {
	r.t.Helper()
	if !slices.Equal(r.events, events) {
		r.t.Fatalf("got the events %q, want %q", r.events, events)
	}
	r.events = nil
}

func (r *rig) wantDrops(want map[string]int) {
	r.t.Helper()
	if diff := cmp.Diff(want, r.monitor.Counts()); diff != "" {
		r.t.Fatalf("drops (-want +got):\n%s", diff)
	}
}

func (r *rig) wantLost(byStream ...uint64) {
	r.t.Helper()
	for i, want := range byStream {
		if got := r.states[uint32(i)+1].Lost; got != want {
			r.t.Fatalf("stream %d has lost %d messages, want %d", i+1, got, want)
		}
	}
}

func (r *rig) wantEvidence(revision string) {
	r.t.Helper()
	m, _ := r.schema.Evidence("lab-interfaces")
	if r.schema.Doubt != nil {
		m.Revision = ""
	}
	if m.Revision != revision {
		r.t.Fatalf("the evidence is for revision %q, want %q", m.Revision, revision)
	}
}
