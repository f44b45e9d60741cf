package feed

import (
	"cmp"

	"google.golang.org/protobuf/proto"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// info is a view's schema metadata, with its encoding. It does not change.
type info struct {
	*pb.SchemaInfo
	field []byte
}

var states = map[source.Phase]pb.State{
	source.Active:     pb.State_STATE_ACTIVE,
	source.Waiting:    pb.State_STATE_WAITING,
	source.Suspended:  pb.State_STATE_SUSPENDED,
	source.Terminated: pb.State_STATE_TERMINATED,
	source.Completed:  pb.State_STATE_COMPLETED,
}

// refresh follows any change in the feed's streams or the view's binding.
func (v *view) refresh() {
	if len(v.members) == 0 {
		return
	}
	if v.binding.InDoubt() && v.item.Trigger == source.Once {
		v.end(v.binding.Unverified)
		return
	}
	if err := v.pace(); err != nil {
		v.end(err)
		return
	}
	v.publish(v.describe())
	for _, m := range v.members {
		m.followDoubt()
	}
	v.trySync()
	for _, m := range v.members {
		m.watch()
	}
}

// publish tells members at once of anything but a normal start or a count of
// lost messages, which ride on the data that follows.
func (v *view) publish(next *pb.SchemaInfo) {
	if v.info == nil || !proto.Equal(v.info.SchemaInfo, next) {
		v.info = &info{next, wire.InfoField(next)}
		v.feed.hub.Changed()
	}
	normal := next.GetState() == pb.State_STATE_ACTIVE || !v.feed.established && v.binding.Unverified == nil
	for _, m := range v.members {
		if m.read != nil || m.told == v.info || m.told == nil && normal || m.told != nil && onlyLoss(m.told.SchemaInfo, next) {
			continue
		}
		m.send(wire.Notification(v.item.Echo, ""))
	}
}

func onlyLoss(told, next *pb.SchemaInfo) bool {
	told = proto.CloneOf(told)
	told.LostMessages = next.GetLostMessages()
	return proto.Equal(told, next)
}

func (v *view) describe() *pb.SchemaInfo {
	f := v.feed
	lead, lost := f.down, uint64(0)
	for _, st := range v.streams() {
		if lost += st.Lost; lead == nil || st.Phase < lead.Phase {
			lead = &st.State
		}
	}
	switch {
	case lead != nil:
	case f.hub.passive:
		lead = &source.State{Mode: "passive", Phase: source.Waiting, Reason: "the device has sent nothing under this path yet"}
	default:
		lead = &source.State{Phase: source.Waiting, Reason: "the device has not answered yet"}
	}
	d := f.hub.describe(v.item, lead)
	SetState(d, lead)
	d.LostMessages = lost
	d.ContentId, d.Modules, d.SchemaChange = v.binding.ContentID, v.binding.Modules, v.change
	if v.binding.Unverified != nil {
		d.State, d.Reason = pb.State_STATE_UNVERIFIED, v.binding.Unverified.Reason()
	}
	return d
}

func (h *Hub) describe(item request.Item, actual *source.State) *pb.SchemaInfo {
	return Describe(h.Target, item, actual)
}

// Describe returns the metadata that identifies an item. Where the client left
// the trigger open, it is taken from actual, which may be nil.
func Describe(target string, item request.Item, actual *source.State) *pb.SchemaInfo {
	trigger, period := item.Trigger, item.Period
	if actual != nil && (trigger == source.Preferred || trigger == source.Periodic && period == 0) {
		trigger, period = cmp.Or(actual.Trigger, trigger), actual.Period
	}
	label := "target-defined"
	switch {
	case trigger == source.Once:
		label = "once"
	case trigger == source.OnChange:
		label = "on-change"
	case period > 0:
		label = period.String()
	}
	return &pb.SchemaInfo{Marker: wire.Marker, Target: target, Path: item.Query.Path.String(), Trigger: label}
}

// SetState puts what a Source says of a stream into its metadata.
func SetState(d *pb.SchemaInfo, s *source.State) {
	d.Mode, d.State, d.Reason, d.LostMessages = s.Mode, states[s.Phase], judge.Clean(s.Reason), s.Lost
}

// Fail marks metadata as that of a subscription which err has stopped.
func Fail(d *pb.SchemaInfo, state pb.State, err error) *pb.SchemaInfo {
	d.State, d.Reason = state, judge.Clean(err.Error())
	return d
}
