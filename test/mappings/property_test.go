package mappings

import (
	"flag"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/status"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

var cases = flag.Uint64("cases", 50, "how many seeds the property test runs")

// fact is one value, with its path and text in each schema. newPath is empty if the leaf is gone.
type fact struct{ oldPath, oldText, newPath, newText string }

// trial has two devices with the same state, of which one is upgraded.
type trial struct {
	*upgrade
	t                 *testing.T
	subject, unharmed *rig
	upgraded          bool
	facts             map[string]fact
	// clients has, for each request, a client of either device.
	clients [][2]*client
	paths   []string
	pin     string
	log     []string
}

// A pinned client of a device that is upgraded, and rolled back, sees what one of a device that never is does.
func TestProperty(t *testing.T) {
	for seed := range *cases {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) { (&trial{upgrade: newUpgrade(seed), t: t, facts: map[string]fact{}}).run() })
		})
	}
}

func (tr *trial) run() {
	s := setup{passive: tr.oneIn(3), samples: tr.oneIn(3)}
	defer func() {
		if tr.t.Failed() {
			tr.t.Logf("%+v\nold: %s\nnew: %s\n%s\n%s", s, tr.old.yang(), tr.next.yang(), &tr.rules, strings.Join(tr.log, "\n"))
		}
	}()
	tr.subject = newRig(tr.t, s, nil, module(1, tr.old.yang())).useRules(tr.rules.String())
	tr.unharmed = newRig(tr.t, s, nil, module(1, tr.old.yang()))
	if tr.oneIn(2) {
		tr.subject.lock()
	} else {
		tr.pin = pinned
	}
	for range 6 {
		tr.write()
	}
	tr.join()
	for range 3 {
		tr.join()
		tr.cross()
		for range 8 {
			[]func(){tr.write, tr.write, tr.remove, tr.remove, tr.read, tr.join}[tr.IntN(6)]()
			tr.compare()
		}
	}
}

func (tr *trial) note(format string, args ...any) {
	tr.log = append(tr.log, fmt.Sprintf(format, args...))
}

func (tr *trial) pick(fits func(*node) bool) *node {
	var all []*node
	tr.old.each(func(n *node) {
		if fits(n) {
			all = append(all, n)
		}
	})
	if all == nil {
		return nil
	}
	return all[tr.IntN(len(all))]
}

// keysOf chooses those at and above a node.
func (tr *trial) keysOf(n *node, chance int) choice {
	keys := choice{}
	for ; n != nil; n = n.parent {
		for _, key := range n.keys {
			if tr.oneIn(chance) {
				keys[key] = tr.IntN(len(key.values))
			}
		}
	}
	return keys
}

func factOf(leaf *node, keys choice, at int) fact {
	text := func(n *node) string {
		if n.kind == "leaf-list" {
			return strings.Join(n.values[:at+1], ",")
		}
		return n.values[at]
	}
	f := fact{oldPath: leaf.path(keys), oldText: text(leaf)}
	if leaf.after != nil {
		f.newPath, f.newText = leaf.after.path(keys), text(leaf.after)
	}
	return f
}

// dataOf returns the leaves of either schema. The new one also has what no client may get.
func (tr *trial) dataOf(facts map[string]fact, upgraded bool) leaves {
	data := leaves{}
	for _, f := range facts {
		if !upgraded {
			data[f.oldPath] = f.oldText
			continue
		}
		data[strings.ReplaceAll(f.newPath, "="+served+"]", "=other]")] = f.newText
		data[f.newPath] = f.newText
	}
	return data
}

func (tr *trial) write() {
	leaf := tr.pick(func(n *node) bool { return n.isValue() && !n.isKey() && (n.after != nil || !tr.upgraded) })
	if leaf == nil {
		return
	}
	keys := tr.keysOf(leaf, 1)
	f := factOf(leaf, keys, tr.IntN(len(leaf.values)))
	facts := map[string]fact{f.oldPath: f}
	for key, at := range keys {
		facts[key.path(keys)] = factOf(key, keys, at)
	}
	maps.Copy(tr.facts, facts)
	data := tr.dataOf(facts, tr.upgraded)
	if tr.upgraded {
		for _, sibling := range leaf.after.parent.children {
			if slices.Equal(sibling.values, []string{"extra"}) {
				data[sibling.path(keys)] = "extra"
			}
		}
	}
	tr.note("write %v", data)
	tr.subject.set(data)
	tr.unharmed.set(tr.dataOf(facts, false))
}

var element = regexp.MustCompile(`(/\w+)((?:\[[^\]]*\])*)`)

// remove deletes a leaf, a container, an entry or a whole list of the subject's, and from the other device what was in that.
func (tr *trial) remove() {
	paths := slices.Sorted(maps.Keys(tr.subject.data))
	if len(paths) == 0 {
		return
	}
	path := paths[tr.IntN(len(paths))]
	elements := element.FindAllStringSubmatchIndex(path, -1)
	last := elements[max(tr.IntN(len(elements)), tr.IntN(len(elements)))]
	top := path[:last[1]]
	if tr.oneIn(4) {
		top = path[:last[3]]
	}
	if name := path[last[2]+1 : last[3]]; strings.Contains(path, "["+name+"=") {
		return // A key goes only with its entry.
	}
	tr.note("delete %s", top)
	tr.subject.delete(top)
	var gone []string
	for _, f := range tr.facts {
		if tr.upgraded && under(f.newPath, top) || !tr.upgraded && under(f.oldPath, top) {
			gone = append(gone, f.oldPath)
		}
	}
	tr.forget(gone)
}

// forget takes leaves from the device that is never upgraded.
func (tr *trial) forget(paths []string) {
	for _, path := range paths {
		delete(tr.facts, path)
		tr.unharmed.delete(path)
	}
}

// cross upgrades or rolls back. Some data is lost meanwhile, and nothing else may be deleted even for a moment.
func (tr *trial) cross() {
	tr.upgraded = !tr.upgraded
	var gone []string
	for _, path := range slices.Sorted(maps.Keys(tr.facts)) {
		if tr.facts[path].newPath == "" || !isKey(path) && tr.oneIn(6) {
			gone = append(gone, path)
		}
	}
	tr.forget(gone)
	for _, pair := range tr.clients {
		pair[0].deletes()
	}
	tr.note("upgraded: %t, losing %v", tr.upgraded, gone)
	if tr.upgraded {
		tr.subject.upgrade(tr.dataOf(tr.facts, true), module(2, tr.next.yang()))
	} else {
		tr.subject.upgrade(tr.dataOf(tr.facts, false), module(1, tr.old.yang()))
	}
	tr.compare()
	for i, pair := range tr.clients {
		for _, deleted := range pair[0].deletes() {
			for path := range pair[1].now().View {
				if under(path, deleted) {
					tr.t.Fatalf("the client of %s was sent a delete of %s, and %s is still there", tr.paths[i], deleted, path)
				}
			}
		}
	}
}

func (tr *trial) path() string {
	n := tr.pick(func(n *node) bool { return !n.isValue() || tr.oneIn(3) })
	return n.path(tr.keysOf(n, 3))
}

func (tr *trial) encoding() gnmi.Encoding {
	return []gnmi.Encoding{gnmi.Encoding_PROTO, gnmi.Encoding_JSON, gnmi.Encoding_JSON_IETF}[tr.IntN(3)]
}

func (tr *trial) join() {
	path := tr.path()
	req := []Request{OnChange(path), TargetDefined(0, path)}[tr.IntN(2)].With(func(l *gnmi.SubscriptionList) { l.Encoding = tr.encoding() })
	unharmed := tr.unharmed.subscribe(req)
	if tr.pin != "" {
		req = req.Pin(tr.pin)
	}
	tr.note("join %s", path)
	tr.clients, tr.paths = append(tr.clients, [2]*client{tr.subject.subscribe(req), unharmed}), append(tr.paths, path)
}

// withoutAdded is for a path that nothing has broken. Its clients get new nodes too.
func withoutAdded(view map[string]string) map[string]string {
	view = maps.Clone(view)
	maps.DeleteFunc(view, func(path, _ string) bool { return strings.Contains(path, "/n") })
	return view
}

// withoutOrphanKeys leaves out the key leaves of an entry that the new schema has split in
// two, once the part with those has gone. Comparing samples never deletes a key leaf alone.
func (tr *trial) withoutOrphanKeys(view map[string]string) map[string]string {
	view = maps.Clone(view)
	maps.DeleteFunc(view, func(path, _ string) bool {
		_, exists := tr.facts[path]
		return !exists && isKey(path) && slices.ContainsFunc(slices.Collect(maps.Keys(tr.facts)), func(other string) bool {
			return under(other, path[:strings.LastIndexByte(path, '/')])
		})
	})
	return view
}

func isKey(path string) bool {
	return strings.Contains(path, "["+path[strings.LastIndexByte(path, '/')+1:]+"=")
}

func (tr *trial) read() {
	path := tr.path()
	tr.note("get %s", path)
	got, err := tr.subject.get(path, gnmi.Encoding_PROTO, tr.pin)
	want, wantErr := tr.unharmed.get(path, gnmi.Encoding_PROTO, "")
	same(tr.t, tr.withoutOrphanKeys(withoutAdded(got)), tr.withoutOrphanKeys(want))
	if len(got) == 0 && status.Code(err) != status.Code(wantErr) {
		tr.t.Fatalf("got %v, want %v", err, wantErr)
	}
}

func (tr *trial) compare() {
	for i, pair := range tr.clients {
		got := pair[0].now()
		// No ~ pin holds through the loss of a node that its client has had.
		if got.Err != nil && strings.Contains(got.Err.Error(), "breaking: /m:") && strings.Contains(got.Err.Error(), "/n") {
			continue
		}
		if got.Ended || got.Syncs != 1 {
			tr.t.Fatalf("the client of %s has %d syncs, and the error %v", tr.paths[i], got.Syncs, got.Err)
		}
		if !pair[0].translated() {
			got.View = withoutAdded(got.View)
		}
		tr.log = append(tr.log, "comparing "+tr.paths[i])
		same(tr.t, tr.withoutOrphanKeys(got.View), tr.withoutOrphanKeys(pair[1].now().View))
		tr.log = tr.log[:len(tr.log)-1]
	}
}
