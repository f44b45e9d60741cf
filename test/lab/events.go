package lab

import (
	"slices"
	"strconv"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// LinkFlap sends the notification lab-interfaces:link-flap on the NETCONF
// stream, with oper-status down. It does not change the data.
func (r *Router) LinkFlap(name string) {
	r.mu.Lock()
	defer r.unlock()
	def := r.schema.Events.Child("", "link-flap")
	r.emit(&tree.Node{Def: def, Children: []*tree.Node{
		{Def: def.Child("", "name"), Text: name},
		{Def: def.Child("", "oper-status"), Text: "down"},
	}})
}

// listeners returns the subscriptions that take events now.
func (r *Router) listeners() []*subscription {
	return slices.DeleteFunc(r.live(), func(s *subscription) bool { return s.stream == "" || s.suspended })
}

// emit sends an event, whole, to each subscription whose filter selects any of it.
func (r *Router) emit(event *tree.Node) {
	for _, s := range r.listeners() {
		if len(s.filter.Select(tree.Root(event)).Children) > 0 {
			r.notify(s, event)
			s.updates++
		}
	}
}

func (r *Router) changedBy(s *session) *tree.Node {
	ncn := model.BaseEvents
	if s == nil {
		return ncn.Container("changed-by", ncn.Leaf("server", tree.Empty, ""))
	}
	return ncn.Container("changed-by", ncn.String("username", r.cfg.Username), ncn.Uint32("session-id", s.id))
}

// announceEdit sends netconf-config-change if the configuration is no longer what it was.
func (r *Router) announceEdit(before *tree.Node, by *session) {
	if len(r.listeners()) == 0 {
		return
	}
	changes := tree.Diff(before.Config(), r.data.Config(), tree.Everything())
	if len(changes) == 0 {
		return
	}
	ncn := model.BaseEvents
	children := []*tree.Node{r.changedBy(by), ncn.Enum("datastore", running, running)}
	for _, c := range changes {
		children = append(children, ncn.Entry("edit", 0,
			ncn.Leaf("target", tree.XPath, tree.PathOf(c.Chain).String()),
			ncn.Enum("operation", string(c.Op), "merge", "replace", "create", "delete", "remove")))
	}
	r.emit(ncn.Container("netconf-config-change", children...))
}

// announceLibrary sends the event that goes with the router's way of listing modules.
func (r *Router) announceLibrary(old Release) {
	lib, ncn, id := model.Library, model.BaseEvents, strconv.Itoa(r.contentID)
	switch r.cfg.Library {
	case ModulesState:
		r.emit(lib.Container("yang-library-change", lib.String("module-set-id", id)))
	case HelloOnly, SchemasOnly:
		r.emit(ncn.Container("netconf-capability-change", r.changedBy(nil),
			ncn.Values("added-capability", tree.String, moduleCapability(model.Releases[r.release]))[0],
			ncn.Values("deleted-capability", tree.String, moduleCapability(model.Releases[old]))[0]))
	default:
		r.emit(lib.Container("yang-library-update", lib.String("content-id", id)))
	}
}
