package feed

import (
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/translate"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

var (
	passiveSilence = source.State{Mode: "passive", Phase: source.Waiting, Reason: "the device has sent nothing under this path yet"}
	noAnswer       = source.State{Phase: source.Waiting, Reason: "the device has not answered yet"}
)

// view is what a group of clients asks of a feed. upstream.mu guards all of it.
type view struct {
	target   *target
	monitor  *monitor
	upstream *upstream
	key      string
	item     request.Item
	// members is replaced and never changed, so that a loop over it may end members.
	members []*member
	// remove takes the view out of its feed, once it has no members.
	remove func()

	binding *judge.Binding
	encoder *wire.Encoder
	// translator is nil unless the binding has a plan.
	translator *translate.Translator
	crossing   *crossing
	// staleUpTo is a reading of the store's clock. A value that was last written by
	// then may be of another schema, or from before a reconnect, and is not sent.
	staleUpTo uint64
	// synced says that the device has delivered the whole state under the path.
	synced bool
	change *pb.SchemaChange
	// unsent is nil unless an upgrade has left leaves missing.
	unsent *unsent
	info   *info

	// resample runs where the client's interval is not the device's.
	heartbeat, resample *ticker
	// sampled is the store's clock when resample last sent.
	sampled uint64
}

func (v *view) use(b *judge.Binding) {
	if v.binding == nil || b.Selection != v.binding.Selection {
		v.encoder, v.translator = newEncoder(b), translate.NewTranslator(b.Plan)
	}
	if b.Translation != nil || v.change.GetVerdict() == pb.Verdict_VERDICT_TRANSLATED {
		v.change, v.unsent = b.Translation, nil
	}
	v.countTranslated(-len(v.members))
	v.binding = b
	v.countTranslated(len(v.members))
	v.staleUpTo = max(v.staleUpTo, v.upstream.staleness.upTo(b))
}

// countTranslated follows members that come or go.
func (v *view) countTranslated(members int) {
	if members != 0 && v.binding.Plan != nil {
		v.target.Metrics.Translated.Add(float64(members))
	}
}

func (v *view) streams() []*stream { return v.upstream.streamsUnder(v.binding.Device().Filter) }

func (v *view) clock() uint64 { return v.upstream.store.Clock() }

func (v *view) every(period time.Duration, tick func()) *ticker {
	return every(period, &v.upstream.mu, tick)
}

func (v *view) onlyChanges() bool { return v.item.Suppress || v.item.Trigger == source.OnChange }

func (v *view) encode(changes []state.Change, options wire.Options) wire.Responses {
	responses := v.encoder.Encode(changes, options)
	v.monitor.countLeftOut(v.encoder)
	return responses
}

// encodeToKeep returns responses that hold no more memory than they fill.
func (v *view) encodeToKeep(changes []state.Change, options wire.Options) wire.Responses {
	responses := v.encode(changes, options)
	defer responses.Release()
	return responses.Clone()
}

// filterAfter chooses the last values that the view may send, and that a member
// lacks if it has had all up to a clock.
func (v *view) filterAfter(since uint64) *state.Filter {
	filter := &state.Filter{StaleUpTo: v.staleUpTo, WrittenAfter: since, Enter: v.binding.Device().Enters}
	if v.onlyChanges() {
		filter.ChangedAfter = since
	}
	return filter
}

// atPresentTime gives that time to the values that are known to hold.
func (v *view) atPresentTime(filter *state.Filter) {
	filter.Now, filter.Current = time.Now().UnixNano(), v.upstream.reportsChanges
}

// describe gives the state of the stream that is best off.
func (v *view) describe() *pb.SchemaInfo {
	best, lost := v.upstream.down, uint64(0)
	for _, st := range v.streams() {
		lost += st.Lost
		if best == nil || st.Phase < best.Phase {
			best = &st.State
		}
	}
	switch {
	case best != nil:
	case v.target.passive:
		best = &passiveSilence
	default:
		best = &noAnswer
	}
	d := Describe(v.target.Target, v.item, best)
	SetState(d, best)
	d.LostMessages = lost
	d.ContentId, d.Modules, d.SchemaChange = v.binding.ContentID, v.binding.Modules, v.change
	if v.binding.Unverified != nil {
		d.State, d.Reason = pb.State_STATE_UNVERIFIED, v.binding.Unverified.Reason()
	}
	return d
}

// publish gives the members new metadata.
func (v *view) publish(next *pb.SchemaInfo) {
	if v.info == nil || !proto.Equal(v.info.SchemaInfo, next) {
		v.info = &info{next, wire.InfoField(next)}
		v.monitor.changed.Raise()
	}
	starting := !v.upstream.established && v.binding.Unverified == nil
	for _, m := range v.members {
		m.info = v.info
		if m.needsInfo(starting || next.GetState() == pb.State_STATE_ACTIVE) {
			m.send(wire.Notification(v.item.Echo))
		}
	}
}
