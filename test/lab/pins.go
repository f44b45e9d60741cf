package lab

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// Pin is a request for a revision of a module, or for a compatible version.
type Pin struct {
	// Module is empty in the shape of 2023-01-12, which cannot name one.
	// The router takes that to mean lab-interfaces, the only module that changes.
	Module   string
	Revision string
	Version  string
}

// readPins returns the pins among the children of a request.
func (r *Router) readPins(request *tree.Node) []Pin {
	read := func(n *tree.Node) Pin {
		return Pin{n.Value(r.shape.Key), n.Value("revision"), n.Value(r.shape.Version)}
	}
	var pins []Pin
	if bare := read(request); bare != (Pin{}) {
		pins = append(pins, bare)
	}
	for _, entry := range request.All(r.shape.List) {
		pins = append(pins, read(entry))
	}
	return pins
}

// pinNodes is the reverse of readPins, for a list of the given name.
func (r *Router) pinNodes(list string, pins []Pin) []*tree.Node {
	ypr := model.PushRevision
	var nodes []*tree.Node
	for _, p := range pins {
		revision, version := ypr.Optional("revision", p.Revision), ypr.Optional(r.shape.Version, p.Version)
		if r.shape.List == "" {
			return []*tree.Node{revision, version}
		}
		nodes = append(nodes, ypr.Entry(list, 1, ypr.String(r.shape.Key, p.Module), revision, version))
	}
	return nodes
}

// checkPins returns the refusal for the first pin that an enforcing router cannot meet.
func (r *Router) checkPins(pins []Pin) *refusal {
	if r.cfg.OnUpgrade != Enforce {
		return nil
	}
	for _, p := range pins {
		name := cmp.Or(p.Module, string(model.Interfaces))
		m, _ := r.module(name)
		badRevision := p.Revision != "" && p.Revision != m.Revision
		if badRevision || p.Version != "" && !compatible(m.Version, p.Version) {
			return &refusal{
				tag:     cmp.Or(only(r.cfg.OperationFailed, "operation-failed"), "invalid-value"),
				reason:  r.shape.Reason(p.Revision != "" && p.Version != "", badRevision),
				message: fmt.Sprintf("%s is not at %s", name, strings.TrimSpace(p.Revision+" "+p.Version)),
			}
		}
	}
	return nil
}

var semver = regexp.MustCompile(`^(\d+)\.(\d+)\.(\d+)(_)?`)

// compatible reports whether a client built for want can use have. The lab's
// versions have no modifier, so none of them continues a branch that has one.
func compatible(have, want string) bool {
	h, w := semver.FindStringSubmatch(have), semver.FindStringSubmatch(want)
	return h != nil && w != nil && w[4] == "" && h[1] == w[1] &&
		cmp.Or(cmp.Compare(number(h[2]), number(w[2])), cmp.Compare(number(h[3]), number(w[3]))) >= 0
}

// versionNodes reports the modules that a subscription's data comes from.
func (r *Router) versionNodes(t terms) []*tree.Node {
	if r.cfg.PushRevision == NoPushRevision {
		return nil
	}
	var found []Pin
	for _, p := range t.filter.Paths() {
		names := r.filterRoot(t).Modules(p)
		if len(p) > 0 {
			names = append([]string{p[0].Module}, names...)
		}
		for _, name := range names {
			m, ok := r.module(name)
			pin := Pin{m.Name, m.Revision, m.Version}
			if ok && !slices.Contains(found, pin) {
				found = append(found, pin)
			}
		}
	}
	return append(r.pinNodes("module-version", found),
		only(r.shape.ContentID, model.PushRevision.String("yang-library-content-id", strconv.Itoa(r.contentID))))
}
