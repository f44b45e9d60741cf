package configure

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// segmentSize fits a datagram into an Ethernet frame, with room for a tunnel.
const segmentSize = "1400"

// Mark returns the name of an owner's receiver, by which it knows its
// subscriptions. One device allows only letters and digits there.
func Mark(owner string) string {
	sum := sha256.Sum256([]byte(owner))
	return "yangbridge" + hex.EncodeToString(sum[:6])
}

// Subscription is one entry of the device's configuration.
type Subscription struct {
	rpc.Terms
	ID       uint32
	Mark     string
	Receiver netip.AddrPort
	// These may be empty.
	SourceInterface, SourceAddress, SourceVRF string
}

func entry(name, module, operation, content string) string {
	return "<" + name + ` xmlns="` + rpc.IETF + module + `" xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="` + operation + `">` + content + "</" + name + ">"
}

func optional(name, text string) string {
	if name == "" || text == "" {
		return ""
	}
	return rpc.Leaf(name, text)
}

func filterID(mark string, id uint32) string { return fmt.Sprint(mark, "f", id) }

// Check refuses a period that the device's modules rule out.
func (s Shape) Check(t rpc.Terms) error {
	if t.Period == 0 || s.period == nil || s.period.Accepts(strconv.AppendInt(nil, int64(t.Period/yangpush.Centisecond), 10)) {
		return nil
	}
	return source.Errorf(source.Invalid, "the device does not offer an interval of %s, only these, in hundredths of a second: %s", t.Period, s.period.Range())
}

// Write returns the configuration that adds sub with the operation "create",
// which fails rather than alter another's, or restates it with "replace".
func (s Shape) Write(sub Subscription, operation string) string {
	var filters string
	if s.bareXPath && len(sub.Filter) > 0 {
		sub.Selection = rpc.Wrap("datastore-xpath-filter", rpc.Push, sub.Filter.BareXPath())
	}
	if s.byReference && len(sub.Filter) > 0 {
		id := filterID(sub.Mark, sub.ID)
		filters = rpc.Wrap("filters", rpc.Subscribed, rpc.Wrap("selection-filter", rpc.Push, rpc.Leaf("filter-id", id)+sub.DatastoreFilter()))
		sub.Selection = rpc.Wrap("selection-filter-ref", rpc.Push, id)
	}
	content := rpc.Leaf("id", fmt.Sprint(sub.ID)) + sub.XML()
	if !s.noTransport {
		content += `<transport xmlns:unt="` + rpc.IETF + udpNotif + `">unt:udp-notif</transport>`
	}
	if s.json {
		content += rpc.Leaf("encoding", "encode-json")
	}
	content += optional("source-interface", sub.SourceInterface) + optional("source-vrf", sub.SourceVRF) + optional("source-address", sub.SourceAddress) +
		"<receivers><receiver>" + rpc.Leaf("name", sub.Mark) + rpc.Wrap("receiver-instance-ref", receivers, sub.Mark) + "</receiver></receivers>"
	udp := optional(s.address, sub.Receiver.Addr().String()) + optional(s.port, fmt.Sprint(sub.Receiver.Port())) +
		optional(s.segmentation, "true") + optional(s.segmentSize, segmentSize)
	instance := "<receiver-instance>" + rpc.Leaf("name", sub.Mark) + rpc.Wrap("udp-notif-receiver", udpNotif, udp) + "</receiver-instance>"
	return filters + rpc.Wrap("subscriptions", rpc.Subscribed,
		rpc.Wrap("receiver-instances", receivers, instance)+entry("subscription", rpc.Subscribed, operation, content))
}

// Inventory is what a device's configuration holds.
type Inventory struct {
	// Taken are the ids of all subscriptions, and Own those that have only the mark's receiver.
	Taken, Own []uint32

	mark    string
	filters []string
	// hasReceiver says that the mark's receiver exists, and lent that another's subscription uses it.
	hasReceiver, lent bool
}

// inventoryFilter selects what readInventory needs.
func inventoryFilter(s Shape) rpc.Filter {
	filter := rpc.Filter{rpc.IETFPath(rpc.Subscribed, "subscriptions")}
	if s.byReference {
		filter = append(filter, rpc.IETFPath(rpc.Subscribed, "filters"))
	}
	return filter
}

func readInventory(data *xmlscan.Element, mark string) Inventory {
	inv := Inventory{mark: mark}
	subscriptions := data.Joined("subscriptions")
	for e := range subscriptions.All("subscription") {
		id, err := strconv.ParseUint(e.Child("id").Value(), 10, 32)
		if err != nil {
			continue
		}
		inv.Taken = append(inv.Taken, uint32(id))
		all := slices.Collect(e.Child("receivers").All("receiver"))
		if len(all) == 1 && all[0].Child("name").Value() == mark {
			inv.Own = append(inv.Own, uint32(id))
			continue
		}
		inv.lent = inv.lent || slices.ContainsFunc(all, func(r *xmlscan.Element) bool { return r.Child("receiver-instance-ref").Value() == mark })
	}
	for e := range subscriptions.Joined("receiver-instances").All("receiver-instance") {
		inv.hasReceiver = inv.hasReceiver || e.Child("name").Value() == mark
	}
	for e := range data.Joined("filters").All("selection-filter") {
		if id := e.Child("filter-id").Value(); strings.HasPrefix(id, mark) {
			inv.filters = append(inv.filters, id)
		}
	}
	return inv
}

// Removal returns the configuration that removes all of the mark's but the
// subscriptions to keep, or "" if there is nothing to remove.
func (inv Inventory) Removal(keep []uint32) string {
	var subscriptions, filters, config string
	kept := 0
	for _, id := range inv.Own {
		if slices.Contains(keep, id) {
			kept++
		} else {
			subscriptions += entry("subscription", rpc.Subscribed, "delete", rpc.Leaf("id", fmt.Sprint(id)))
		}
	}
	if kept == 0 && inv.hasReceiver && !inv.lent {
		subscriptions += rpc.Wrap("receiver-instances", receivers, entry("receiver-instance", receivers, "delete", rpc.Leaf("name", inv.mark)))
	}
	for _, name := range inv.filters {
		inUse := func(id uint32) bool {
			return name == filterID(inv.mark, id) && (slices.Contains(keep, id) || !slices.Contains(inv.Own, id))
		}
		if !slices.ContainsFunc(inv.Taken, inUse) {
			filters += entry("selection-filter", rpc.Push, "delete", rpc.Leaf("filter-id", name))
		}
	}
	if subscriptions != "" {
		config = rpc.Wrap("subscriptions", rpc.Subscribed, subscriptions)
	}
	if filters != "" {
		config += rpc.Wrap("filters", rpc.Subscribed, filters)
	}
	return config
}
