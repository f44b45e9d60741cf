package interop

import (
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// player acts Netopeer2 from its transcripts.
type player struct {
	*puppet
	*rig
	t   *testing.T
	dir string
	// contentID names the transcript that answers for the content-id, once there is one.
	contentID string
}

var subscriptionID = regexp.MustCompile(`(<id(?: xmlns="[^"]*")?>)\s*\d+`)

// file gives every transcript the same subscription id, as they come from several runs.
func (p *player) file(pattern string) string {
	return subscriptionID.ReplaceAllString(read(p.t, p.dir, pattern+".xml"), "${1}7")
}

// play answers establish-subscription on a datastore with the files that match patterns.
func play(t *testing.T, established ...string) *player {
	t.Parallel()
	p := &player{t: t, dir: need.Shared(t, "transcripts", "netopeer2")}
	capabilities, err := capabilitiesOf(p.file("01-hello"))
	Must(t, err)
	p.puppet = newPuppet(capabilities, func(request string) (messages []string) {
		var patterns []string
		switch has := func(text string) bool { return strings.Contains(request, text) }; {
		case has("<content-id") && p.contentID != "":
			patterns = []string{p.contentID}
		case has("<yang-library "):
			patterns = []string{"02-*-reply"}
		case has("<system-capabilities"):
			patterns = []string{"05-*-reply"}
		case has("<identifier>gw-test<"):
			patterns = []string{"03-*-reply"}
		case has("<get-schema"):
			patterns = []string{"04-*-reply"}
		case has("<stream>"):
			return []string{strings.Replace(p.file("50-stream-reply"), ">7", ">8", 1)}
		case has("<establish-subscription"):
			patterns = established
		case has("<resync-subscription"):
			patterns = []string{"29-resync-reply"}
		case has("<delete-subscription"):
			patterns = []string{"15-*-reply"}
		case has("<close-session"):
			patterns = []string{"13-delete-reply"}
		}
		for _, pattern := range patterns {
			messages = append(messages, p.file(pattern))
		}
		return messages
	})
	p.rig = serve(t, netconf.Config{Dial: p.dial, Mode: netconf.Dynamic, YANGDirs: []string{need.Shared(t, "yang", "ietf")}})
	return p
}

func (p *player) push(patterns ...string) {
	for _, pattern := range patterns {
		p.out <- p.file(pattern)
	}
}

const (
	interfaces = "/ietf-interfaces:interfaces"
	uplink     = interfaces + "/interface[name=eth0]"
	unit5      = interfaces + "/interface[name=ge-0/0/1, unit 5]"
)

var uplinkLeaves = map[string]string{
	uplink + "/name": "string eth0", uplink + "/description": "string uplink", uplink + "/type": "string iana-if-type:ethernetCsmacd",
	uplink + "/ipv4/address[ip=192.0.2.1]/ip": "string 192.0.2.1", uplink + "/ipv4/address[ip=192.0.2.1]/prefix-length": "uint 24",
}

func TestNetopeer2Samples(t *testing.T) {
	narrow := map[string]string{uplink + "/name": "string eth0", uplink + "/description": "string uplink"}
	for name, c := range map[string]struct {
		reply, update string
		want          map[string]string
	}{
		"XPath":         {"10-*-reply", "10-*-update", uplinkLeaves},
		"subtree":       {"11-*-reply", "11-*-update", narrow},
		"no match":      {"17-*-reply", "17-*-update", map[string]string{}},
		"no provider":   {"18-*-reply", "18-*-update", map[string]string{}},
		"period 1":      {"45-*-reply", "14-*-new-filter", narrow},
		"period 0":      {"48-*-reply", "14-*-old-filter", uplinkLeaves},
		"after RFC5277": {"52-*-reply", "10-*-update", uplinkLeaves},
	} {
		t.Run(name, func(t *testing.T) {
			p := play(t, c.reply, c.update)
			got := Subscribe(t, p.conn, Sample(time.Second, interfaces).Pin("ietf-interfaces@2018-02-20")).Synced()
			same(t, got.View, c.want)
			same(t, got.Info().GetContentId(), "0x9c64fdaf")
			same(t, p.sent("module-version"), []string{})
		})
	}
}

func TestNetopeer2Counters(t *testing.T) {
	const statistics = "/ietf-netconf-monitoring:netconf-state/statistics"
	view := Subscribe(t, play(t, "38-*-reply", "38-*-update").conn, Sample(time.Second, statistics)).Synced().View
	same(t, []string{view[statistics+"/in-rpcs"], view[statistics+"/netconf-start-time"]}, []string{"uint 14", "string 2026-12-21T09:46:38+00:00"})
}

// step is what one push-change-update must do to the view. "" is a leaf that is gone.
type step struct {
	file    string
	changes map[string]string
	deletes []string
}

func (p *player) steps(s *Stream, steps ...step) {
	p.t.Helper()
	for _, step := range steps {
		before := s.Now()
		want := maps.Clone(before.View)
		maps.Copy(want, step.changes)
		maps.DeleteFunc(want, func(_, value string) bool { return value == "" })
		p.push(step.file)
		got := s.Await(step.file, func(got *Record) bool { return maps.Equal(got.View, want) })
		// A delete of an entry may be followed by those of its descendants.
		same(p.t, slices.Concat(got.Deletes[len(before.Deletes):][:len(step.deletes)]), step.deletes)
	}
}

func TestNetopeer2Changes(t *testing.T) {
	p := play(t, "20-on-change-reply", "20-*-update")
	s := Subscribe(t, p.conn, OnChange(interfaces), "datastore", "running")
	same(t, s.Synced().View, uplinkLeaves)
	const description, enabled, address = unit5 + "/description", unit5 + "/enabled", unit5 + "/ipv4/address[ip=192.0.2.9]"
	created := map[string]string{unit5 + "/name": "string ge-0/0/1, unit 5", description: "string one", unit5 + "/type": "string iana-if-type:ethernetCsmacd", enabled: "bool true"}
	augmented := map[string]string{
		unit5 + "/ipv4/enabled": "bool true", unit5 + "/ipv4/forwarding": "bool false", address + "/ip": "string 192.0.2.9", address + "/prefix-length": "uint 24",
	}
	gone := map[string]string{}
	for _, path := range slices.Concat(slices.Collect(maps.Keys(created)), slices.Collect(maps.Keys(augmented))) {
		gone[path] = ""
	}
	p.steps(s,
		step{"21-*", created, nil},
		step{"22-*", map[string]string{description: "string two", enabled: "bool false"}, nil},
		step{"23-*", map[string]string{description: "string three"}, nil},
		step{"24-*", map[string]string{description: ""}, []string{description}},
		step{"25-*", map[string]string{description: "string four"}, nil},
		step{"26-*", map[string]string{enabled: "bool true"}, nil},
		step{"27-*", augmented, nil},
		step{"28-*", gone, []string{unit5}},
	)
	p.push("29-resync-push-update")
	p.steps(s, step{"29-resync-next-*", map[string]string{uplink + "/description": "string after resync"}, nil})
	same(t, p.sent("<resync-subscription"), []string{})
}

func TestNetopeer2LeafLists(t *testing.T) {
	const tag, order = "/gw-test:top/tag", "/gw-test:top/step"
	p := play(t, "30-on-change-empty-reply", "30-*-update")
	s := Subscribe(t, p.conn, OnChange("/gw-test:top"), "datastore", "running")
	same(t, s.Synced().View, map[string]string{})
	p.steps(s,
		step{"31-*", map[string]string{tag: "list a/b, c,x"}, nil},
		step{"32-*", map[string]string{tag: "list x"}, nil},
		step{"33-*", map[string]string{order: "list one,two"}, nil},
		step{"34-*", map[string]string{order: "list two,one"}, nil},
		step{"37-*", map[string]string{tag: "list y"}, nil},
	)
}

func TestNetopeer2GapBringsAResync(t *testing.T) {
	p := play(t, "30-on-change-empty-reply", "30-*-update", "37-*")
	Subscribe(t, p.conn, OnChange("/gw-test:top")).Await("the loss", func(got *Record) bool { return got.Info().GetLostMessages() == 1 })
	Eventually(t, "a resync", func() bool { return len(p.sent("<resync-subscription")) == 1 })
}

func TestNetopeer2StateChanges(t *testing.T) {
	p := play(t, "10-*-reply", "10-*-update")
	s := Subscribe(t, p.conn, Sample(time.Second, interfaces))
	s.Synced()
	p.push("14-modify-subscription-modified", "14-*-old-filter")
	s.Await("the next sample", func(got *Record) bool { return got.Counts[uplink+"/name"] == 2 })
	for i, ended := range []string{"13-*-terminated", "16-*-terminated", "19-*-terminated"} {
		p.push(ended)
		s.Await("a new subscription", func(got *Record) bool { return got.Counts[uplink+"/name"] == 3+i })
	}
	told := slices.DeleteFunc(s.Now().Infos, func(i *pb.SchemaInfo) bool { return i.GetState() != pb.State_STATE_TERMINATED })
	same(t, []any{len(told), told[0].GetReason()}, []any{3, "no-such-subscription"})
}

func TestNetopeer2Refusals(t *testing.T) {
	for _, number := range []string{"41", "42", "43", "44", "46", "47"} {
		t.Run(number, func(t *testing.T) {
			p := play(t, number+"-*-reply")
			Subscribe(t, p.conn, Sample(time.Second, interfaces)).Ends(codes.Unimplemented, "operation-failed")
		})
	}
}

func TestNetopeer2Events(t *testing.T) {
	t.Parallel()
	dir := need.Shared(t, "transcripts", "netopeer2")
	capabilities, err := capabilitiesOf(read(t, dir, "01-hello.xml"))
	Must(t, err)
	answer := func(request string) []string {
		switch {
		case strings.Contains(request, "<yang-library "):
			return []string{read(t, dir, "02-*-reply.xml")}
		case strings.Contains(request, "<stream>") && !strings.Contains(request, "filter"):
			return []string{read(t, dir, "50-stream-reply.xml"), read(t, dir, "50-*-rpc-execution.xml"), read(t, dir, "50-*-config-change.xml")}
		}
		return nil
	}
	r := serve(t, netconf.Config{Dial: dialEach(capabilities, answer), YANGDirs: []string{need.Shared(t, "yang", "ietf")}})
	const change = "events:/NETCONF/ietf-netconf-notifications:netconf-config-change"
	got := Subscribe(t, r.conn, OnChange("events:/NETCONF")).Has(change+"/datastore", "string running")
	// The vendor's event has no module at hand, so it comes whole.
	if whole := got.View["events:/NETCONF"]; !strings.HasPrefix(whole, "ietf {") || !strings.Contains(whole, "rpc-execution") {
		t.Errorf("got %v", got.View)
	}
}

func TestNetopeer2ContentID(t *testing.T) {
	p := play(t)
	ask := func(transcript string) int {
		p.mu.Lock()
		p.contentID = transcript
		p.mu.Unlock()
		_, err := p.target.Source.Schema(t.Context(), "operational")
		Must(t, err)
		return len(p.sent("<yang-library ")) - len(p.sent("<content-id"))
	}
	same(t, []int{ask("60-*-reply"), ask("60-*-reply"), ask("62-*-reply")}, []int{1, 1, 2})
}

// Transcripts that are not played are requests, or replies to what the gateway never asks.
func TestEveryNetopeer2NotificationIsPlayed(t *testing.T) {
	source := read(t, "netopeer2_test.go")
	patterns := regexp.MustCompile(`"(\d\d-[a-z*-]+)(?:\.xml)?"`).FindAllStringSubmatch(source, -1)
	for _, file := range glob(t, need.Shared(t, "transcripts", "netopeer2"), "*.xml") {
		name := strings.TrimSuffix(filepath.Base(file), ".xml")
		played := slices.ContainsFunc(patterns, func(pattern []string) bool { ok, _ := filepath.Match(pattern[1], name); return ok })
		if strings.Contains(read(t, file), "<eventTime>") && !played {
			t.Errorf("no test plays %s", name)
		}
	}
}
