package lab

import (
	"fmt"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// modules lists all that the router has, in the current release.
func (r *Router) modules() []model.Module {
	cfg := &r.cfg
	list := model.Modules(int(r.release))
	add := func(when bool, name tree.Module, revision string, features ...string) {
		if when {
			list = append(list, model.Module{
				Name: string(name), Revision: revision,
				Features: slices.DeleteFunc(features, func(f string) bool { return f == "" }),
				InHello:  name == model.Netconf || name == model.Monitoring || name == model.BaseEvents,
			})
		}
	}
	push, xpath := !cfg.Legacy, only(!cfg.NoXPath, "xpath")

	add(true, model.Netconf, "2011-06-01", r.writableCapability(), "rollback-on-error", xpath)
	add(true, model.Notifications, "2008-07-14")
	add(true, model.BaseEvents, "2012-02-06")
	add(!cfg.NoGetSchema, model.Monitoring, "2010-10-04")
	add(cfg.Library < HelloOnly, model.Library, r.libraryRevision())
	add(cfg.Library == YANGLibrarySemver, model.LibrarySemver, "2025-01-21")
	add(push || cfg.Library < ModulesState, "ietf-datastores", "2018-02-14")
	add(push, model.NMDA, "2019-01-07")
	add(push, model.Subscribed, "2019-09-09",
		"configured", "dscp", "encode-json", "encode-xml", "interface-designation", "subtree", "supports-vrf", xpath)
	add(push, model.Push, "2019-09-09", "on-change")
	add(cfg.IOSXE, model.DraftEvents, "2016-10-27")
	add(cfg.IOSXE, model.Push, "2016-10-28", "on-change")
	add(push, model.Receivers, "2024-02-01")
	add(push, model.UDPNotif, "2025-06-04", "encode-cbor")
	add(push, model.Envelope, "2025-12-24", "hostname-sequence-number")
	add(push, model.Observation, "2025-12-24")
	add(push && !cfg.NoCapabilities, model.SystemCaps, "2022-02-17")
	add(push && !cfg.NoCapabilities, model.NotifCaps, "2022-02-17")
	add(cfg.PushRevision != NoPushRevision, model.PushRevision, cfg.PushRevision, only(r.shape.Feature, "yang-push-revision-supported"))
	if cfg.DeviatePins {
		deviations := model.Deviations(r.shape)
		// The removed nodes are defined by one module and sit in the tree of another.
		for i, m := range list {
			if m.Name == string(model.PushRevision) || m.Name == string(model.Subscribed) {
				list[i].Deviations = []string{deviations.Name}
			}
		}
		list = append(list, deviations)
	}
	return list
}

// only returns v if cond holds, and otherwise the zero value.
func only[T any](cond bool, v T) (zero T) {
	if cond {
		return v
	}
	return zero
}

func (r *Router) module(name string) (model.Module, bool) {
	for _, m := range r.modules() {
		if m.Name == name && !m.ImportOnly {
			return m, true
		}
	}
	return model.Module{}, false
}

func (r *Router) implements(name string) bool {
	_, ok := r.module(name)
	return ok
}

func (r *Router) libraryRevision() string {
	if r.cfg.Library == ModulesState {
		return "2016-06-21"
	}
	return "2019-01-04"
}

func (r *Router) writableCapability() string {
	if r.cfg.Writable == Running {
		return "writable-running"
	}
	return "candidate"
}

func (r *Router) helloCapabilities() []string {
	const urn = "urn:ietf:params:netconf:capability:"
	cfg := &r.cfg
	uris := []string{
		base10,
		only(!cfg.Base10Only, base11),
		urn + r.writableCapability() + ":1.0",
		urn + "rollback-on-error:1.0",
		urn + "notification:1.0",
		only(cfg.IOSXE, urn+"notification:1.1"),
		only(cfg.Junos, junosCapability),
		only(!cfg.NoInterleave, urn+"interleave:1.0"),
		only(!cfg.NoXPath, urn+"xpath:1.0"),
		only(cfg.Library < ModulesState, fmt.Sprintf("%syang-library:1.1?revision=%s&content-id=%d", urn, r.libraryRevision(), r.contentID)),
		only(cfg.Library == ModulesState, fmt.Sprintf("%syang-library:1.0?revision=%s&module-set-id=%d", urn, r.libraryRevision(), r.contentID)),
	}
	for _, m := range r.modules() {
		if m.InHello && cfg.Library != SchemasOnly || cfg.Library == HelloOnly {
			uris = append(uris, moduleCapability(m))
		}
	}
	return slices.DeleteFunc(uris, func(uri string) bool { return uri == "" })
}

func moduleCapability(m model.Module) string {
	return tree.Namespace(m.Name) + "?module=" + m.Name + "&revision=" + m.Revision +
		only(len(m.Features) > 0, "&features="+strings.Join(m.Features, ",")) +
		only(len(m.Deviations) > 0, "&deviations="+strings.Join(m.Deviations, ","))
}
