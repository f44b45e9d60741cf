package lab

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// readConfigured returns the terms of each subscription in a proposed configuration.
func (r *Router) readConfigured(config *tree.Node) (map[uint32]terms, error) {
	all := map[uint32]terms{}
	for _, entry := range config.Child("subscriptions").All("subscription") {
		id := uint32(number(entry.Value("id")))
		if s := r.subs[id]; s != nil && s.session != nil {
			return nil, tree.Errorf("in-use", "a dynamic subscription has the id %d", id)
		}
		receivers, err := r.readReceivers(entry, config)
		if err != nil {
			return nil, err
		}
		named := config.Child("filters").Entry("selection-filter", entry.Value("selection-filter-ref"))
		t := terms{
			purpose:   entry.Value("purpose"),
			receivers: receivers,
			source:    fmt.Sprint(string(tree.JSON(tree.Root(entry, named))), receivers),
		}
		// An upgrade may have made it invalid, which must not block other edits.
		if old := r.configured[id]; old.source == t.source {
			all[id] = old
			continue
		}
		if i := slices.IndexFunc(encodings, func(c codec) bool { return c.identity == entry.Value("encoding") }); i >= 0 {
			t.encoding = Encoding(i)
		}
		if refused := r.readTerms(&t, entry, config); refused != nil {
			return nil, r.configError(refused, t)
		}
		all[id] = t
	}
	if len(all) > 0 && !r.isDown() {
		if err := r.udp.open(); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// configError borrows the error-info of establish-subscription, as edit-config has none for hints.
func (r *Router) configError(f *refusal, t terms) error {
	return r.refusalError(f, termsErrorInfo("establish-subscription", t))
}

func (r *Router) readReceivers(entry, config *tree.Node) ([]receiver, error) {
	instances := config.Child("subscriptions").Child("receiver-instances")
	var receivers []receiver
	for _, n := range entry.Child("receivers").All("receiver") {
		name := n.Value("receiver-instance-ref")
		udp := instances.Entry("receiver-instance", name).Child("udp-notif-receiver")
		if udp == nil {
			err := tree.Errorf("data-missing", "there is no receiver-instance %q", name)
			err.AppTag = "instance-required"
			return nil, err
		}
		host := udp.Value("remote-address")
		addr, err := netip.ParseAddr(host)
		if err != nil || !addr.IsLoopback() || addr.Is4() != r.udp.source.Is4() {
			return nil, tree.Errorf("invalid-value", "the lab sends only to loopback addresses that %s can reach, not to %q", r.udp.source, host)
		}
		size := int(number(cmp.Or(udp.Value("max-segment-size"), strconv.Itoa(defaultSegmentSize))))
		if size < minSegmentSize {
			err := tree.Errorf("invalid-value", "max-segment-size is below %d", minSegmentSize)
			err.AppTag = string(model.UDPNotif) + ":unsupported-max-segment-size"
			return nil, err
		}
		receivers = append(receivers, receiver{
			addr:        netip.AddrPortFrom(addr, uint16(number(udp.Value("remote-port")))),
			segmentSize: only(udp.Value("enable-segmentation") != "false", size),
		})
	}
	return receivers, nil
}

// reconfigure brings the live subscriptions into line with a new configuration.
func (r *Router) reconfigure(next map[uint32]terms) {
	old := r.configured
	r.configured = next
	for _, s := range r.live() {
		// New receivers need a subscription-started, so for them it ends and begins again.
		t := next[s.id]
		switch {
		case s.session != nil || t.source == s.source:
		case !slices.Equal(t.receivers, s.receivers):
			r.terminate(s, "no-such-subscription")
		default:
			s.terms = t
			r.notify(s, r.stateNotification("subscription-modified", s.id, t))
			r.run(s)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(next)) {
		if next[id].source != old[id].source {
			r.startOne(id)
		}
	}
}

// startConfigured starts the configured subscriptions that are not live but could be.
func (r *Router) startConfigured() {
	for _, id := range slices.Sorted(maps.Keys(r.configured)) {
		r.startOne(id)
	}
}

func (r *Router) startOne(id uint32) {
	t := r.configured[id]
	over := !t.stopTime.IsZero() && time.Now().After(t.stopTime)
	if r.isDown() || r.subs[id] != nil || over || r.checkPins(t.pins) != nil {
		return
	}
	s := &subscription{id: id, terms: t}
	r.subs[id] = s
	r.notify(s, r.stateNotification("subscription-started", id, t))
	r.run(s)
}

// withConfiguredStates adds its state to each configured subscription that a read has selected whole.
func (r *Router) withConfiguredStates(data *tree.Node) *tree.Node {
	subscriptions := data.Child("subscriptions")
	if subscriptions == nil {
		return data
	}
	entries := slices.Clone(subscriptions.Children)
	for i, entry := range entries {
		if entry.Child("receivers") == nil {
			continue
		}
		state := &tree.Node{Def: entry.Def.Child("", "configured-subscription-state"), Text: "valid"}
		if r.subs[uint32(number(entry.Value("id")))] == nil {
			state.Text = "invalid"
		}
		entries[i] = entry.With(append(slices.Clip(entry.Children), state))
	}
	tops := slices.Clone(data.Children)
	tops[slices.Index(tops, subscriptions)] = subscriptions.With(entries)
	return data.With(tops)
}
