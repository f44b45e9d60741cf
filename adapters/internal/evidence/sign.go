// Package evidence decides when a device's data may pass as being of a known
// schema. Every mode reports signs of a change to one Gate, and asks it before
// each message.
//
// The Gate is in one of three states. It is current while its last read of the
// YANG library began after the last sign. After a sign it is in doubt, and data
// waits for another read. It is lost while that read fails or takes too long:
// data then goes on, marked so that pinned clients do not get it yet.
package evidence

import "sync/atomic"

// Sign is a reason to think that a device's schema may have changed.
type Sign uint8

// The signs.
const (
	// StateChange is a subscription-started or subscription-modified.
	StateChange Sign = iota + 1
	// Termination is a subscription-terminated.
	Termination
	// LibraryChange is a yang-library-update or yang-library-change.
	LibraryChange
	// Session is the end or the start of a NETCONF session.
	Session
	// Watch is a time without the subscription to library changes.
	Watch
	// Gap is a lost message, which may have been an announcement.
	Gap
	// Restart is a publisher that numbers its messages anew.
	Restart
	// Departure is data that departs from the schema in a new way.
	Departure
	// Timer is the end of the recheck interval.
	Timer
	// Request is a new subscription or a single read.
	Request
	// Poll is the reply to a poll.
	Poll
	// Sample is any data, where each sample is verified.
	Sample
)

// Stamp orders messages, signs and reads. It counts and does not tell the time,
// since two events can happen within one tick of a clock. Zero is before all.
type Stamp uint64

// Clock gives out stamps. The zero value is ready for use.
type Clock struct{ last atomic.Uint64 }

// Stamp returns one that is later than all before it.
func (c *Clock) Stamp() Stamp { return Stamp(c.last.Add(1)) }
