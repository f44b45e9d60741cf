package history

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/yangbridge/yangbridge/test/lab"
)

// kind is a message's name, or for the end of a session a name of the same form.
type kind string

const (
	hello         kind = "hello"
	reply         kind = "rpc-reply"
	patch         kind = "push-change-update"
	update        kind = "push-update"
	started       kind = "subscription-started"
	modified      kind = "subscription-modified"
	terminated    kind = "subscription-terminated"
	suspended     kind = "subscription-suspended"
	resumed       kind = "subscription-resumed"
	libraryUpdate kind = "yang-library-update"
	libraryChange kind = "yang-library-change"
	configChange  kind = "netconf-config-change"
	sessionEnd    kind = "session-end"
)

var kinds = []kind{hello, reply, patch, update, started, modified, terminated, suspended, resumed, libraryUpdate, libraryChange, configChange}

// ownLeaves are the leaves that only some releases have.
var ownLeaves = map[string][]lab.Release{
	"in-octets": {lab.Release1, lab.Release1_1},
	"in-errors": {lab.Release1_1, lab.Release2},
	"in-bytes":  {lab.Release2},
}

// arrival is a message as it reached the gateway.
type arrival struct {
	sent, at     time.Time
	messageID    uint32 // zero on a session
	kind         kind
	mark         lab.Mark // zero if it has no marked value
	subscription string
	patchID      int // read only from XML
	// fits are the releases that have all of its leaves.
	fits []lab.Release
}

func (a arrival) isDatagram() bool { return a.messageID != 0 }

func (a arrival) String() string {
	text := string(a.kind)
	if a.subscription != "" {
		text += " of " + a.subscription
	}
	if a.isDatagram() {
		text += fmt.Sprintf(" in datagram %d, sent at %s", a.messageID, clock(a.sent))
	}
	if a.mark.Message != 0 {
		text += fmt.Sprintf(", message %d of release %s", a.mark.Message, a.mark.Release.Version())
	}
	return text
}

// trace is all that has reached the gateway, in order.
type trace struct {
	mu  sync.Mutex
	all []arrival
}

// note reads a body only for names, which every encoding spells out.
func (t *trace) note(a arrival, body []byte) {
	const head = 300 // holds the name in every envelope, and none of the content that could pass for one
	text := string(body)
	if i := slices.IndexFunc(kinds, func(k kind) bool { return strings.Contains(text[:min(head, len(text))], string(k)) }); i >= 0 {
		a.kind = kinds[i]
	}
	a.at, a.fits = time.Now(), slices.Clone(releases)
	_, a.mark, _ = lab.CutMark(text)
	a.subscription = cmp.Or(a.subscription, element(text, "id"))
	a.patchID, _ = strconv.Atoi(element(text, "patch-id"))
	for leaf, have := range ownLeaves {
		if strings.Contains(text, leaf) {
			a.fits = slices.DeleteFunc(a.fits, func(r lab.Release) bool { return !slices.Contains(have, r) })
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.all = append(t.all, a)
}

// element returns the text of the first XML element of a name.
func element(message, name string) string {
	_, rest, _ := strings.Cut(message, "<"+name+">")
	text, _, _ := strings.Cut(rest, "<")
	return text
}

func (t *trace) arrivals() []arrival {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Clone(t.all)
}

// clock gives a time as the gateway's log does. The fake clock starts at midnight.
func clock(t time.Time) string { return t.UTC().Format("04:05.000") }
