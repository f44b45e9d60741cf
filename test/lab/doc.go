// Package lab is a simulated router for testing gateways and collectors. It
// speaks NETCONF over SSH, YANG-Push and UDP-notif, on loopback only, and can
// be upgraded to another schema while it runs. [Start] with the zero [Config]
// gives the most capable router; each option takes something away or adds a fault.
// [Quirks] and [RequestFault] make it misbehave as real servers do.
// [StartInMemory] gives one with no sockets, for tests on a fake clock.
//
// The lab is written from the RFCs and shares no code with the gateway, so that
// the two cannot agree on a mistake. It is strict: an element that it does not
// know, in a request or a filter, gets an rpc-error.
//
// # Data
//
// This is the data of [Release1], for interfaces eth0, eth1 and so on:
//
//	/interfaces/interface[name]          lab-interfaces
//	    description, enabled, mtu, type (identityref), tags (leaf-list)
//	    state/
//	        oper-status (enumeration), temperature (decimal64), signal (int8),
//	        speed (union), primary-vlan (leafref), fingerprint (binary),
//	        flags (bits), carrier (empty), counters/{in-octets,out-octets}
//	        lab-optics:temperature, optics/wavelength          lab-optics
//	    neighbors/neighbor[vlan][address]/hostname
//	/system/{hostname,location,state/boot-count}               lab-system
//
// A counter rises whenever a get, a get-data or a periodic update includes it,
// and on-change subscribers to that counter hear of it.
//
// Methods take paths in gNMI's string form, such as
// /interfaces/interface[name=ge-0/0/1]/mtu. In a key, a backslash escapes ]
// and itself; see [InterfacePath]. Values are spelled as in RFC 7951, unquoted.
//
// # IOS XE
//
// With [Config.IOSXE], establish-subscription and delete-subscription are those
// of ietf-event-notifications, and those of RFC 8639 get unknown-namespace.
// A filter is an XPath whose prefixes are the modules' own (li, lo, ls), whatever
// xmlns declares. The first update comes before the reply. A refusal is a normal
// reply: error-insufficient-resources for a period, else error-no-such-option.
// A changed value is merged into its list entry, which comes without its keys,
// and no target names a module. There are no state notifications, patch ids or
// incomplete-update marks, so the faults that would use them happen silently.
//
// # Junos
//
// With [Config.Junos], get serves only netconf-state. State comes from
// get-interface-information, get-software-information, get-lab-interfaces and
// get-lab-system (see [WriteBoundModules]), with newlines around each value, and
// from [Router.SetReply]. Another RPC is a syntax error. The hello comes after the
// client's. A second request before a reply, or a large chunk, ends the session.
//
// # Limits
//
// The IETF modules appear in the library, but get-schema refuses them. There is
// no replay, with-defaults, max-depth or access control. The leaves anchor-time,
// dscp, source-address, source-interface, source-vrf and
// enable-notification-envelope are accepted and have no effect.
package lab
