package lab

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// The values of point-in-time, in the order of their enumeration.
const (
	currentAccounting = "current-accounting"
	initialState      = "initial-state"
	stateChanged      = "state-changed"
)

// update wraps the body of a push-update or a push-change-update.
func (s *subscription) update(name string, body *tree.Node, incomplete bool, pointInTime string) *tree.Node {
	yp, observation := model.Push, model.Observation
	children := []*tree.Node{yp.Uint32("id", s.id), body, only(incomplete, yp.Leaf("incomplete-update", tree.Empty, ""))}
	if s.session == nil {
		children = append(children,
			observation.String("timestamp", timestamp(time.Now())),
			observation.Enum("point-in-time", pointInTime, currentAccounting, initialState, stateChanged))
	}
	return yp.Container(name, children...)
}

func (s *subscription) pushUpdate(data *tree.Node, incomplete bool, pointInTime string) *tree.Node {
	return s.update("push-update", model.Push.Container("datastore-contents", data.Children...), incomplete, pointInTime)
}

func (r *Router) sendUpdate(s *subscription, data *tree.Node, pointInTime string) {
	if s.incomplete {
		data = withoutLast(data)
	}
	for _, part := range split(data, r.cfg.InterfacesPerUpdate) {
		if r.cfg.IOSXE {
			r.notify(s, draftUpdate(s.id, part))
		} else {
			r.notify(s, s.pushUpdate(part, s.incomplete, pointInTime))
		}
	}
	s.incomplete = false
	s.updates++
}

// withoutLast drops the last node of the first level that has more than one, or else everything.
func withoutLast(n *tree.Node) *tree.Node {
	children := slices.Clone(n.Children)
	if len(n.Body()) == 0 {
		return n
	}
	last := len(children) - 1
	if len(n.Body()) == 1 {
		children[last] = withoutLast(children[last])
		if len(children[last].Body()) > 0 {
			return n.With(children)
		}
	}
	return n.With(children[:last])
}

// split spreads the interfaces over several trees. All other data goes in the first.
func split(data *tree.Node, size int) []*tree.Node {
	interfaces := data.Child("interfaces")
	if size == 0 || len(interfaces.All("interface")) <= size {
		return []*tree.Node{data}
	}
	others := slices.DeleteFunc(slices.Clone(data.Children), func(n *tree.Node) bool { return n == interfaces })
	var parts []*tree.Node
	for entries := range slices.Chunk(interfaces.Children, size) {
		parts = append(parts, data.With(append([]*tree.Node{interfaces.With(entries)}, others...)))
		others = nil
	}
	return parts
}

// restartOnChange forgets the changes not yet sent, which may belong to another schema or filter.
func (r *Router) restartOnChange(s *subscription) {
	if s.syncOnStart {
		r.synchronize(s)
	} else {
		s.reported = r.contents(s.datastore)
	}
}

// synchronize sends the whole selection, after which patch ids count from 0 again.
func (r *Router) synchronize(s *subscription) {
	s.reported, s.nextPatch = r.contents(s.datastore), 0
	r.sendUpdate(s, s.filter.Select(s.reported), initialState)
}

func (r *Router) publishChanges() {
	for _, s := range r.live() {
		r.sendPatch(s)
	}
}

// sendPatch reports what has changed since s last heard, if it is due to hear.
func (r *Router) sendPatch(s *subscription) {
	if !s.onChange || s.suspended || s.dampened {
		return
	}
	now := r.contents(s.datastore)
	changes := tree.Diff(s.reported, now, s.filter)
	s.reported = now
	if r.cfg.OnlyConfigChanges {
		changes = slices.DeleteFunc(changes, func(c tree.Change) bool {
			return slices.ContainsFunc(c.Chain, func(n *tree.Node) bool { return n.Def.State })
		})
	}
	if len(changes) == 0 {
		return
	}
	id := s.nextPatch
	s.nextPatch++
	if r.cfg.ClockPatchIDs {
		id = int(time.Now().Unix())
	}
	if s.losePatch {
		s.losePatch = false
		return
	}
	if s.incomplete {
		changes = changes[:len(changes)-1]
	}
	if r.cfg.IOSXE {
		r.notify(s, draftPatch(s.id, changes))
	} else {
		r.notify(s, s.update("push-change-update", r.patch(id, changes), s.incomplete, stateChanged))
	}
	s.incomplete = false
	s.updates++

	if s.dampening > 0 {
		s.dampened = true
		r.every(s, s.dampening, func() bool {
			s.dampened = false
			r.sendPatch(s)
			return false
		})
	}
}

func (r *Router) patch(id int, changes []tree.Change) *tree.Node {
	yp := model.Push
	children := []*tree.Node{yp.String("patch-id", strconv.Itoa(id))}
	for i, c := range changes {
		path := tree.PathOf(c.Chain)
		target := path.Resource()
		if r.cfg.XPathTargets {
			target = path.String()
		}
		children = append(children, yp.Entry("edit", 1,
			yp.String("edit-id", fmt.Sprint("edit", i+1)),
			yp.Enum("operation", string(c.Op), "create", "delete", "insert", "merge", "move", "replace", "remove"),
			yp.String("target", target),
			only(c.Op != tree.Delete, yp.Container("value", c.Chain[len(c.Chain)-1]))))
	}
	return yp.Container("datastore-changes", yp.Container("yang-patch", children...))
}
