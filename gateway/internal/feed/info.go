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

// onlyLoss reports whether no more than the count of lost messages differs.
func onlyLoss(old, next *pb.SchemaInfo) bool {
	old = proto.CloneOf(old)
	old.LostMessages = next.GetLostMessages()
	return proto.Equal(old, next)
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
