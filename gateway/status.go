package gateway

import (
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/yangbridge/yangbridge/gateway/internal/status"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/schema"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// TargetStatus is what the Server last knew of a target. Of one that a Peer
// has, it knows only the name.
type TargetStatus struct {
	Name    string
	Relayed bool
	// Connection is nil while the device is reachable, and else says why not.
	Connection error
	// Connecting says that no attempt to connect has ended yet, as for a device that has not called home.
	Connecting bool
	ContentID  string
	// Modules are those that the device has stated. Their slices must not be changed.
	Modules []schema.Module
	// Schema types the target's data, and is nil until there is one. Using it may fetch modules from the device.
	Schema *schema.Set
	Pins   []pin.Pin
	// Subscriptions include those that failed in the last minute, with no clients.
	Subscriptions []SubscriptionStatus
	// Changes are the last few, oldest first.
	Changes        []SchemaChange
	LeavesReceived uint64
}

// SubscriptionStatus is a group of clients that get the same responses.
type SubscriptionStatus struct {
	Info    *pb.SchemaInfo
	Clients int
}

// SchemaChange is a change of a device's schema, as one subscribed path met it.
type SchemaChange struct {
	Time            time.Time
	Path, ContentID string
	Change          *pb.SchemaChange
}

// Status describes the targets, in order of name. It asks no device.
func (s *Server) Status() []TargetStatus {
	s.mu.Lock()
	targets := slices.Collect(maps.Values(s.targets))
	s.mu.Unlock()
	all := make([]TargetStatus, len(targets))
	for i, t := range targets {
		all[i] = t.describe()
	}
	slices.SortFunc(all, func(a, b TargetStatus) int { return strings.Compare(a.Name, b.Name) })
	return all
}

func (t *target) describe() TargetStatus {
	if t.peer != nil {
		return TargetStatus{Name: t.name, Relayed: true}
	}
	now := t.data.Status()
	d := TargetStatus{Name: t.name, Connection: now.Connection, Connecting: now.Connecting, Pins: slices.Clone(t.data.Policy().Pins), LeavesReceived: now.Received}
	if now.Schema != nil {
		d.ContentID, d.Modules = now.Schema.ContentID, status.Stated(now.Schema)
		d.Schema = now.Schema.Set
	}
	for _, sub := range now.Subscriptions {
		d.Subscriptions = append(d.Subscriptions, SubscriptionStatus{proto.CloneOf(sub.Info), sub.Clients})
	}
	for _, c := range now.Changes {
		d.Changes = append(d.Changes, SchemaChange{c.Time, c.Path, c.ContentID, proto.CloneOf(c.Change)})
	}
	return d
}
