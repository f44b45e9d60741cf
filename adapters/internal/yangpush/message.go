// Package yangpush reads the notifications of RFC 8639 and RFC 8641, in every
// envelope and encoding that publishers use.
package yangpush

import (
	"strconv"
	"strings"
	"time"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Kind is which notification a message holds.
type Kind uint8

// The kinds of message.
const (
	// Event is any notification that has no kind of its own.
	Event Kind = iota + 1
	Update
	Change
	Started
	Modified
	Suspended
	Resumed
	Terminated
	Completed
	ReplayCompleted
	LibraryChanged
	ConfigChanged
)

var kinds = map[string]Kind{
	"push-update":             Update,
	"push-change-update":      Change,
	"subscription-started":    Started,
	"subscription-modified":   Modified,
	"subscription-suspended":  Suspended,
	"subscription-resumed":    Resumed,
	"subscription-terminated": Terminated,
	"subscription-completed":  Completed,
	"replay-completed":        ReplayCompleted,
	"yang-library-update":     LibraryChanged,
	"yang-library-change":     LibraryChanged,
	"netconf-config-change":   ConfigChanged,
}

// IsEvent reports whether the message belongs to an event stream, and so names
// no subscription.
func (k Kind) IsEvent() bool { return k == Event || k == LibraryChanged || k == ConfigChanged }

// Message is one notification, apart from its data.
type Message struct {
	Kind Kind
	ID   uint32
	// EventTime and Observed are zero if the message lacks them.
	EventTime, Observed time.Time
	Sequence            uint64
	HasSequence         bool

	// Incomplete says that the publisher left out some of the data.
	Incomplete bool
	// InitialState marks the first sample of an on-change subscription.
	InitialState bool
	PatchID      string

	Terms
}

// Terms is what a state change says about a subscription.
type Terms struct {
	Reason    string
	Datastore string
	// Stream is set for a subscription to events.
	Stream string
	// Filter holds all that the subscription selects, and perhaps more. It is
	// nil if there is no XPath, or one that ParseFilter cannot read.
	Filter  []source.Path
	Trigger source.Trigger
	Period  time.Duration
	// NoSync says that an on-change subscription sends no initial state.
	NoSync    bool
	Modules   []schema.Module
	ContentID string
}

// Centisecond is the unit of periods in RFC 8641.
const Centisecond = 10 * time.Millisecond

// Time returns the best time for the data, in nanoseconds since the Unix epoch.
func (m *Message) Time(arrival time.Time) int64 {
	switch {
	case !m.Observed.IsZero():
		return m.Observed.UnixNano()
	case !m.EventTime.IsZero():
		return m.EventTime.UnixNano()
	default:
		return arrival.UnixNano()
	}
}

// SameContentID compares content-ids. Some devices write one number in decimal
// here and in hexadecimal there.
func SameContentID(a, b string) bool { return canonicalID(a) == canonicalID(b) }

func canonicalID(id string) string {
	if digits, ok := strings.CutPrefix(strings.ToLower(id), "0x"); ok {
		if n, err := strconv.ParseUint(digits, 16, 64); err == nil {
			return strconv.FormatUint(n, 10)
		}
	}
	return id
}
