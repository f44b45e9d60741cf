package yangpush

import (
	"bytes"
	"fmt"
	"strconv"
	"time"
)

// role is what a member of an envelope or an update is for. Members go by
// their local names, since publishers disagree on every module.
type role uint8

const (
	roleUnknown role = iota
	roleIgnored
	roleEnvelope
	roleContents
	roleEventTime
	roleSequence
	roleID
	roleObserved
	rolePointInTime
	roleIncomplete
	roleData
	rolePatch
)

// isScalar tells the envelope's own leaves from what may hold a notification.
func (r role) isScalar() bool { return r != roleUnknown && r != roleEnvelope && r != roleContents }

// wrapsAt reports whether a member at that depth of a message holds more of the envelope.
func (r role) wrapsAt(depth int) bool {
	return r == roleEnvelope && depth == 0 || r == roleContents && depth == 1
}

var envelopeRoles = map[string]role{
	"notification":          roleEnvelope,
	"envelope":              roleEnvelope,
	"contents":              roleContents,
	"notification-contents": roleContents,
	"eventTime":             roleEventTime,
	"event-time":            roleEventTime,
	"sequenceNumber":        roleSequence,
	"sequence-number":       roleSequence,
	"sysName":               roleIgnored,
	"hostname":              roleIgnored,
	"publisherId":           roleIgnored,
}

var updateRoles = map[string]role{
	"id":                             roleID,
	"subscription-id":                roleID,
	"timestamp":                      roleObserved,
	"observation-time":               roleObserved,
	"state-changed-observation-time": roleObserved,
	"point-in-time":                  rolePointInTime,
	"incomplete-update":              roleIncomplete,
	"datastore-contents":             roleData,
	"datastore-contents-xml":         roleData,
	"datastore-changes":              rolePatch,
	"datastore-changes-xml":          rolePatch,
}

// enums has the names of the enumerations by value, which is what CBOR sends
// (RFC 9254, section 6.6). They are those of ietf-yang-patch and ietf-yp-observation.
var enums = map[string][]string{
	"operation":     {"create", "delete", "insert", "merge", "move", "replace", "remove"},
	"where":         {"before", "after", "first", "last"},
	"point-in-time": {"current-accounting", "initial-state", "state-changed"},
}

func local(key []byte) []byte { return key[bytes.IndexByte(key, ':')+1:] }

// set stores a scalar member. A time that cannot be read gives way to the next
// best, so it is no reason to lose the data.
func (m *Message) set(r role, text []byte) error {
	text = bytes.TrimSpace(text)
	switch r {
	case roleID:
		id, err := strconv.ParseUint(string(text), 10, 32)
		if err != nil {
			return fmt.Errorf("the subscription id %q is not a 32-bit number", text)
		}
		m.ID = uint32(id)
	case roleSequence:
		n, err := strconv.ParseUint(string(text), 10, 64)
		m.Sequence, m.HasSequence = n, err == nil
	case roleEventTime:
		m.EventTime = parseTime(text)
	case roleObserved:
		m.Observed = parseTime(text)
	case rolePointInTime:
		m.InitialState = string(text) == "initial-state"
	case roleIncomplete:
		m.Incomplete = string(text) != "false"
	}
	return nil
}

func parseTime(text []byte) (t time.Time) {
	// Beyond these years a time has no count of nanoseconds in 64 bits.
	if t.UnmarshalText(text) != nil || t.Year() < 1970 || t.Year() > 2261 {
		return time.Time{}
	}
	return t
}
