package lab

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// Configured is a subscription in the router's configuration, sent by UDP-notif.
type Configured struct {
	ID uint32 // default: the lowest that is free
	// XPath has module names as prefixes, as in /lab-interfaces:interfaces/interface.
	// The default is all of /lab-interfaces:interfaces.
	XPath     string
	Datastore string        // "operational", the default, or "running"
	Period    time.Duration // default 1 s
	OnChange  bool          // in place of Period, with sync-on-start
	Pins      []Pin
	Encoding  Encoding

	Receiver       string // a loopback address and port
	MaxSegmentSize uint16 // of a datagram's payload, UDP-notif header included; default 1400
	NoSegmentation bool
}

// Configure adds a subscription to the running configuration, as an operator
// would have done beforehand, and returns its id. It starts at once. To remove
// it, Delete /subscriptions/subscription[id=N].
func (r *Router) Configure(c Configured) (uint32, error) {
	r.mu.Lock()
	defer r.unlock()
	id, err := r.configure(c)
	if err != nil {
		return 0, fmt.Errorf("lab: configuring a subscription: %w", err)
	}
	return id, nil
}

func (r *Router) configure(c Configured) (uint32, error) {
	id := c.ID
	for taken := id == 0; taken; {
		id++
		_, taken = r.configured[id]
	}
	entry, err := r.configEntry(id, c)
	if err != nil {
		return 0, err
	}
	to, err := netip.ParseAddrPort(c.Receiver)
	if err != nil {
		return 0, fmt.Errorf("receiver: %w", err)
	}
	sn, snr, udp := model.Subscribed, model.Receivers, model.UDPNotif
	name := fmt.Sprint("lab-", id)
	entry.Op = tree.Create
	entry.Children = append(entry.Children, sn.Container("receivers",
		sn.Entry("receiver", 1, sn.String("name", name), snr.String("receiver-instance-ref", name))))
	instance := snr.Entry("receiver-instance", 1, snr.String("name", name), udp.Container("udp-notif-receiver",
		udp.String("remote-address", to.Addr().String()),
		udp.Uint32("remote-port", uint32(to.Port())),
		udp.Bool("enable-segmentation", !c.NoSegmentation),
		udp.Uint32("max-segment-size", uint32(cmp.Or(c.MaxSegmentSize, defaultSegmentSize)))))
	config := tree.Root(sn.Container("subscriptions", entry, snr.Container("receiver-instances", instance)))
	return id, r.applyRunning(nil, edit{config: config, op: tree.Merge})
}

// configEntry returns c as an entry of /subscriptions/subscription, without receivers.
func (r *Router) configEntry(id uint32, c Configured) (*tree.Node, error) {
	period := cmp.Or(c.Period, time.Second)
	switch {
	case r.cfg.Legacy:
		return nil, errors.New("a legacy router has no YANG-Push")
	case c.Encoding < JSON || c.Encoding > CBOR:
		return nil, fmt.Errorf("there is no encoding %d", c.Encoding)
	case unevenPeriod(period):
		return nil, fmt.Errorf("the period %v is not a positive multiple of 10 ms", period)
	case len(c.Pins) > 0 && r.cfg.PushRevision == NoPushRevision:
		return nil, errors.New("pins need ietf-yang-push-revision")
	}
	xpath := cmp.Or(c.XPath, "/lab-interfaces:interfaces")
	if _, err := tree.ParseXPath(xpath, nil); err != nil {
		return nil, err
	}
	sn, yp := model.Subscribed, model.Push
	return sn.Entry("subscription", 1, append([]*tree.Node{
		sn.Uint32("id", id),
		yp.String("datastore", datastorePrefix+cmp.Or(c.Datastore, operational)),
		yp.Leaf("datastore-xpath-filter", tree.XPath, xpath),
		sn.String("transport", model.TransportUDP),
		sn.String("encoding", encodings[c.Encoding].identity),
		only(c.OnChange, yp.Container("on-change", r.minDampening("dampening-period", yp))),
		only(!c.OnChange, yp.Container("periodic", yp.Uint32("period", centiseconds(period)))),
	}, r.pinNodes(r.shape.List, c.Pins)...)...), nil
}
