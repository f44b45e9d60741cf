package feed

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/source"
)

// refresh follows any change in the streams, the binding or the members.
func (v *view) refresh() {
	if len(v.members) == 0 {
		return
	}
	if v.binding.InDoubt() && v.item.Trigger == source.Once {
		v.end(v.binding.Unverified)
		return
	}
	if slices.ContainsFunc(v.streams(), (*stream).lacksValues) {
		v.end(v.target.errStateLimit())
		return
	}
	if err := v.fitInterval(); err != nil {
		v.end(err)
		return
	}
	v.publish(v.describe())
	for _, m := range v.members {
		v.followDoubt(m)
	}
	v.trySync()
	for _, m := range v.members {
		v.setTimeout(m)
	}
}

func (v *view) join(m *member) {
	v.members = append(slices.Clip(v.members), m)
	v.target.Metrics.Clients.Inc()
	v.countTranslated(1)
	if !v.synced {
		// Values from before a reconnect count only once the device repeats them.
		v.staleUpTo = max(v.staleUpTo, v.upstream.subscribedAt)
	}
	v.followDoubt(m)
	if m.streaming() && v.upstream.store.Size() > 0 {
		v.fallBehind(m, 0)
	}
	if v.item.Heartbeat > 0 && v.heartbeat == nil {
		v.heartbeat = v.every(v.item.Heartbeat, func() { v.resend(0) })
	}
	v.refresh()
}
