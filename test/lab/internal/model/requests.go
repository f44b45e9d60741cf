package model

import (
	"slices"

	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// The identities that subscriptions name.
const (
	EncodeXML    = string(Subscribed) + ":encode-xml"
	EncodeJSON   = string(Subscribed) + ":encode-json"
	EncodeCBOR   = string(UDPNotif) + ":encode-cbor"
	TransportUDP = string(UDPNotif) + ":udp-notif"
)

func baseRPCs() []*tree.Def {
	datastore := func(name string) *tree.Def {
		return mandatory(container(name, choice("datastore", leaf("running", tree.Empty), leaf("candidate", tree.Empty))...))
	}
	// RFC 5277's schema and its examples put the filter in different namespaces.
	eventFilter := choice("filter", in(Notifications, anydata("filter"))[0], in(Netconf, anydata("filter"))[0])
	return slices.Concat(
		in(Netconf,
			container("get", anydata("filter")),
			container("get-config", datastore("source"), anydata("filter")),
			container("edit-config", datastore("target"),
				leaf("default-operation", tree.Enum, "merge", "replace", "none"),
				leaf("error-option", tree.Enum, "stop-on-error", "rollback-on-error"),
				mandatory(anydata("config"))),
			container("lock", datastore("target")),
			container("unlock", datastore("target")),
			container("commit"),
			container("discard-changes"),
			container("close-session")),
		in(Monitoring, container("get-schema",
			mandatory(leaf("identifier", tree.String)),
			leaf("version", tree.String),
			leaf("format", tree.Identity, string(Monitoring)+":yang"))),
		in(Notifications, with(container("create-subscription", leaf("stream", tree.String)), eventFilter)),
	)
}

func pushRPCs(s Shape) []*tree.Def {
	id := func() *tree.Def { return mandatory(leaf("id", tree.Uint32)) }
	return slices.Concat(
		in(NMDA, with(container("get-data", mandatory(leaf("datastore", tree.Identity)), leaf("config-filter", tree.Bool)),
			choice("filter", anydata("subtree-filter"), leaf("xpath-filter", tree.XPath)))),
		in(Subscribed,
			with(container("establish-subscription"), policy(s)),
			with(container("modify-subscription", id()), modifiable(s)),
			container("delete-subscription", id())),
		in(Push, container("resync-subscription", id())),
	)
}

func draftPushRPCs() []*tree.Def {
	return in(DraftEvents,
		with(container("establish-subscription", mandatory(leaf("stream", tree.Identity))),
			in(Push, mandatory(leaf("xpath-filter", tree.String))),
			in(Push, choice("trigger", leaf("period", tree.Uint32), leaf("dampening-period", tree.Uint32))...)),
		container("delete-subscription", mandatory(leaf("subscription-id", tree.Uint32))))
}

func datastoreFilter() []*tree.Def {
	return in(Push, choice("filter", anydata("datastore-subtree-filter"), leaf("datastore-xpath-filter", tree.XPath))...)
}

// modifiable is what modify-subscription may change.
func modifiable(s Shape) []*tree.Def {
	return slices.Concat(
		choice("filter", anydata("stream-subtree-filter"), leaf("stream-xpath-filter", tree.XPath)),
		in(Push, choice("target", leaf("datastore", tree.Identity))...),
		in(Push, choice("filter", leaf("selection-filter-ref", tree.String))...),
		datastoreFilter(),
		[]*tree.Def{leaf("stop-time", tree.Time)},
		in(Push, choice("trigger",
			presence("periodic", mandatory(leaf("period", tree.Uint32)), leaf("anchor-time", tree.Time)),
			presence("on-change", leaf("dampening-period", tree.Uint32)))...),
		s.pins(),
	)
}

// policy is all that defines a subscription, dynamic or configured.
func policy(s Shape) []*tree.Def {
	p := with(container("",
		leaf("encoding", tree.Identity, EncodeXML, EncodeJSON, EncodeCBOR), leaf("dscp", tree.Uint16)),
		choice("target", leaf("stream", tree.String)), modifiable(s))
	with(p.Child("", "on-change"), in(Push,
		leaf("sync-on-start", tree.Bool),
		leafList("excluded-change", tree.Enum, "create", "delete", "insert", "move", "replace")))
	return p.Children
}

func subscriptionConfig(s Shape) []*tree.Def {
	subscription := with(list("subscription", 1,
		leaf("id", tree.Uint32),
		leaf("transport", tree.Identity, TransportUDP),
		leaf("purpose", tree.String),
		leaf("source-interface", tree.String),
		leaf("source-vrf", tree.String),
		leaf("source-address", tree.String),
		state(leaf("configured-subscription-state", tree.Enum, "valid", "invalid", "concluded")),
		mandatory(container("receivers", with(list("receiver", 1, leaf("name", tree.String)),
			in(Receivers, mandatory(leaf("receiver-instance-ref", tree.String)))))),
	), policy(s))
	instances := container("receiver-instances", with(list("receiver-instance", 1, leaf("name", tree.String)),
		in(UDPNotif, mandatory(container("udp-notif-receiver",
			mandatory(leaf("remote-address", tree.String)),
			mandatory(leaf("remote-port", tree.Uint16)),
			leaf("enable-segmentation", tree.Bool),
			leaf("max-segment-size", tree.Uint16))))))
	selection := with(list("selection-filter", 1, leaf("filter-id", tree.String)), datastoreFilter(), s.filterPins())

	return in(Subscribed,
		with(container("filters"), in(Push, selection)),
		with(container("subscriptions", subscription),
			in(Receivers, instances), in(Envelope, leaf("enable-notification-envelope", tree.Bool))),
	)
}
