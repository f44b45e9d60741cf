// Package configure writes configured subscriptions (RFC 8639) into a device,
// and takes them out again.
package configure

import (
	"context"
	"errors"
	"slices"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

const (
	receivers = "ietf-subscribed-notif-receivers"
	udpNotif  = "ietf-udp-notif-transport"
)

// Shape is how one device wants a subscription written.
type Shape struct {
	quirks
	json bool
	// byReference puts the filter under /filters.
	byReference bool
	// The names of the receiver's leaves. Those of segmentation may be empty.
	address, port, segmentation, segmentSize string
	// period is nil if the device's modules are not at hand.
	period *schema.Type
}

// quirks are what a device's published configurations show and its modules do not.
type quirks struct{ bareXPath, noTransport bool }

// quirksBy goes by a module in the device's library.
var quirksBy = map[string]quirks{
	"cisco-xr-ietf-yang-push-deviations": {bareXPath: true, noTransport: true},
	"Cisco-IOS-XR-types":                 {bareXPath: true, noTransport: true},
	"ext-subscribed-notifications":       {noTransport: true}, // 6WIND
}

// ShapeOf reads the shape from a device's library and deviations. Without the
// text of its modules it assumes that of the present drafts.
func ShapeOf(ctx context.Context, set *schema.Set) (Shape, error) {
	subscribed, _ := set.Module(rpc.Subscribed)
	if _, ok := set.Module(udpNotif); !ok || !slices.Contains(subscribed.Features, "configured") {
		return Shape{}, source.Errorf(source.Unsupported, "the device has no configured subscriptions over UDP-notif: it needs %s and the feature configured", udpNotif)
	}
	s := Shape{
		json:    slices.Contains(subscribed.Features, "encode-json"),
		address: "remote-address", port: "remote-port", segmentation: "enable-segmentation", segmentSize: "max-segment-size",
	}
	for module, q := range quirksBy {
		if _, ok := set.Module(module); ok {
			s.bareXPath, s.noTransport = s.bareXPath || q.bareXPath, s.noTransport || q.noTransport
		}
	}
	top, err := set.Top(ctx, rpc.Subscribed, "subscriptions")
	if errors.Is(err, schema.ErrNoModule) || errors.Is(err, schema.ErrBadModule) {
		return s, nil
	} else if err != nil {
		return s, err
	}
	if entry := find(top, "subscription"); find(entry, "datastore") != nil {
		s.noTransport = s.noTransport || find(entry, "transport") == nil
		s.json = s.json && find(entry, "encoding") != nil
		s.byReference = find(entry, "datastore-xpath-filter") == nil && find(entry, "selection-filter-ref") != nil
		if period := find(entry, "periodic", "period"); period != nil {
			s.period = period.Type()
		}
	}
	if udp := find(top, "receiver-instances", "receiver-instance", "udp-notif-receiver"); udp != nil && len(udp.Children()) > 0 {
		s.address, s.port = first(udp, s.address, "address"), first(udp, s.port, "port")
		s.segmentation, s.segmentSize = first(udp, s.segmentation), first(udp, s.segmentSize)
	}
	return s, nil
}

// find returns a descendant that can be configured, or nil.
func find(n *schema.Node, names ...string) *schema.Node {
	for _, name := range names {
		if n == nil {
			return nil
		}
		n = n.Member([]byte(name))
		if n != nil && !n.Config() {
			return nil
		}
	}
	return n
}

func first(parent *schema.Node, names ...string) string {
	for _, name := range names {
		if find(parent, name) != nil {
			return name
		}
	}
	return ""
}
