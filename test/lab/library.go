package lab

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// describeSelf returns the state data in which the router says what it has and can do.
func (r *Router) describeSelf() []*tree.Node {
	var nodes []*tree.Node
	if r.cfg.Library < ModulesState {
		nodes = append(nodes, r.yangLibrary())
	}
	if r.cfg.Library < HelloOnly {
		nodes = append(nodes, r.modulesState())
	}
	if r.implements(string(model.Monitoring)) {
		nodes = append(nodes, r.netconfState())
	}
	if r.implements(string(model.SystemCaps)) {
		nodes = append(nodes, r.systemCapabilities())
	}
	if !r.cfg.Legacy {
		sn := model.Subscribed
		nodes = append(nodes, sn.Container("streams", sn.Entry("stream", 1, sn.String("name", netconfStream))))
	}
	for _, n := range nodes {
		n.Def.State = true
	}
	return nodes
}

// moduleLeaves is how both versions of the library begin an entry.
func moduleLeaves(m model.Module) []*tree.Node {
	lib := model.Library
	return append([]*tree.Node{
		lib.String("name", m.Name), lib.String("revision", m.Revision), lib.String("namespace", tree.Namespace(m.Name)),
	}, lib.Values("feature", tree.String, m.Features...)...)
}

func (r *Router) yangLibrary() *tree.Node {
	const all = "all"
	lib := model.Library
	set := []*tree.Node{lib.String("name", all)}
	for _, m := range r.modules() {
		leaves := append(moduleLeaves(m), lib.Values("deviation", tree.String, m.Deviations...)...)
		if r.cfg.Library == YANGLibrarySemver {
			leaves = append(leaves, model.LibrarySemver.Optional("version", m.Version))
		}
		if m.ImportOnly {
			set = append(set, lib.Entry("import-only-module", 2, leaves...))
		} else {
			set = append(set, lib.Entry("module", 1, leaves...))
		}
	}
	datastore := func(name string) *tree.Node {
		return lib.Entry("datastore", 1, lib.Leaf("name", tree.Identity, datastorePrefix+name), lib.String("schema", all))
	}
	return lib.Container("yang-library",
		lib.Entry("module-set", 1, set...),
		lib.Entry("schema", 1, lib.String("name", all), lib.Values("module-set", tree.String, all)[0]),
		datastore(running),
		only(r.cfg.Writable != Running, datastore(candidate)),
		only(!r.cfg.Legacy, datastore(operational)),
		lib.String("content-id", strconv.Itoa(r.contentID)))
}

func (r *Router) modulesState() *tree.Node {
	lib := model.Library
	children := []*tree.Node{lib.String("module-set-id", strconv.Itoa(r.contentID))}
	for _, m := range r.modules() {
		leaves := moduleLeaves(m)
		for _, name := range m.Deviations {
			deviation, _ := r.module(name)
			leaves = append(leaves, lib.Entry("deviation", 2, moduleLeaves(deviation)[:2]...))
		}
		conformance := cmp.Or(only(m.ImportOnly, "import"), "implement")
		leaves = append(leaves, lib.Enum("conformance-type", conformance, "implement", "import"))
		children = append(children, lib.Entry("module", 2, leaves...))
	}
	return lib.Container("modules-state", children...)
}

func (r *Router) netconfState() *tree.Node {
	mon := model.Monitoring
	var schemas []*tree.Node
	for _, m := range r.modules() {
		if m.Text != "" {
			schemas = append(schemas, mon.Entry("schema", 3,
				mon.String("identifier", m.Name),
				mon.String("version", m.Revision),
				mon.Leaf("format", tree.Identity, string(mon)+":yang"),
				mon.String("namespace", tree.Namespace(m.Name)),
				mon.Values("location", tree.String, "NETCONF")[0]))
		}
	}
	return mon.Container("netconf-state",
		mon.Container("capabilities", mon.Values("capability", tree.String, r.helloCapabilities()...)...),
		mon.Container("schemas", schemas...))
}

// minDampening returns a leaf with Config.MinDampening, or nil if there is none.
func (r *Router) minDampening(name string, module tree.Module) *tree.Node {
	return only(r.cfg.MinDampening > 0, module.Uint32(name, centiseconds(r.cfg.MinDampening)))
}

func (r *Router) systemCapabilities() *tree.Node {
	notc := model.NotifCaps
	const both = "config-changes state-changes"
	onChange := cmp.Or(only(r.cfg.OnlyConfigChanges, "config-changes"), both)
	support := func(name, bits string) *tree.Node {
		n := notc.Leaf(name, tree.Bits, bits)
		n.Def.Type.Names = []string{"config-changes", "state-changes"}
		return n
	}
	var periods []string
	for _, p := range r.cfg.Periods {
		periods = append(periods, fmt.Sprint(centiseconds(p)))
	}
	return model.SystemCaps.Container("system-capabilities", notc.Container("subscription-capabilities", slices.Concat(
		[]*tree.Node{support("periodic-notifications-supported", both)},
		notc.Values("supported-update-period", tree.Uint32, periods...),
		[]*tree.Node{
			only(periods == nil, notc.Uint32("minimum-update-period", centiseconds(r.cfg.MinPeriod))),
			support("on-change-supported", only(!r.cfg.NoOnChange, onChange)),
			r.minDampening("minimum-dampening-period", notc),
			only(r.shape.ContentID, model.PushRevision.Bool("yang-push-module-revision-supported", true)),
		})...))
}
