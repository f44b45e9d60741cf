package main

import (
	"encoding/json"
	"html"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/yangbridge/yangbridge/gateway/paths"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/testproc"
	"github.com/yangbridge/yangbridge/test/lab"
)

func TestPathsOfAFolder(t *testing.T) {
	dir := filepath.Join(folders(t, map[string]string{
		"old/a.yang": `: feature f; grouping g { leaf t { type uint32; units ms; description "Round
			trip"; } } container s { list l { key "j k"; leaf k { type string; } leaf j { type int8; }
			container state { config false; uses g; leaf-list u { if-feature "not f"; type union { type int8; type string; } description Other; } } }
			leaf "it's" { type string; } } rpc r;`,
		"old/b.yang": "a absent: augment /a:s { leaf l { type absent:t; } anydata blob; } deviation /a:s/a:l { deviate not-supported; }",
	}), "old")
	const list, trip = "/a:s/l[j=*][k=*]/", "/a:s/l[j=*][k=*]/state/t\tuint32\tms\tro\n"
	out, errs := yangbridge(t, 0, "paths", dir)
	same(t, out, list+"k\tstring\t-\trw\n"+list+"j\tint8\t-\trw\n"+trip+list+"state/u\tint8|string[]\t-\tro\n/a:s/b:l\tunresolved\t-\trw\n/a:s/blob\tanydata\t-\trw\n")
	contains(t, errs, "absent", `"it's" or its key has a name that no path can hold`)
	for _, args := range [][]string{{"--search", "TRIP state"}, {"--path", "/s/l/state/t", "--path", "/.../t"}, {"--path", "/s/l/state", "--search", "round"}} {
		out, _ = yangbridge(t, 0, append(all("paths", dir), args...)...)
		same(t, out, trip)
	}
	for search, want := range map[string][]paths.Leaf{
		"trip":    {{Path: list + "state/t", Type: "uint32", Units: "ms", Access: "ro", Module: "a", Description: "Round trip"}},
		"nothing": {},
	} {
		var got []paths.Leaf
		out, _ = yangbridge(t, 0, "paths", dir, "--json", "--search", search)
		Must(t, json.Unmarshal([]byte(out), &got))
		same(t, got, want)
	}
	_, errs = yangbridge(t, 1, "paths", dir, "--path", "/s/blub")
	contains(t, errs, "nearest: blob")
	_, errs = yangbridge(t, 1, "paths", filepath.Join(dir, "absent"))
	contains(t, errs, "is no folder")
}

func TestEveryPathOfARouterCanBeSubscribedTo(t *testing.T) {
	t.Parallel()
	g := testproc.Serve(t, testproc.Plain+"targets:\n"+testproc.Target("r1", Router(t, lab.Config{})))
	config, err := filepath.Glob(filepath.Join(g.Dir(), "*.yaml"))
	Must(t, err)
	out, _ := yangbridge(t, 0, "paths", "r1", "--config", config[0])
	contains(t, out, "/lab-interfaces:interfaces/interface[name=*]/mtu\tuint16")
	conn := Dial(t, g.GNMI)
	for line := range strings.Lines(out) {
		path, _, _ := strings.Cut(line, "\t")
		Subscribe(t, conn, Once(path)).Synced()
	}
}

func TestExportGivesFoldersThatDiffAndPathsRead(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	onDevice := func(command string, r *lab.Router, args ...string) string {
		login := all(command, "admin@"+r.Addr(), "--password-file", write(t, dir, "password", "admin"), "--host-key", HostKey(r), "--cache-dir", filepath.Join(dir, "cache"))
		out, _ := yangbridge(t, 0, append(login, args...)...)
		return out
	}
	old, next := Router(t, lab.Config{}), Router(t, lab.Config{Release: lab.Release2})
	onDevice("export", old, filepath.Join(dir, "old"))
	onDevice("export", next, filepath.Join(dir, "new"))
	verdict{"--path /interfaces", 1, all("mtu: type-changed", "no text and the same revision"), all("no library")}.check(t, dir)
	verdict{"", 2, all("mtu: type-changed", "module ietf-datastores@"), nil}.check(t, dir)
	out, _ := yangbridge(t, 0, "paths", filepath.Join(dir, "old"), "--json")
	same(t, out, onDevice("paths", old, "--json"))
	// The second export has had this one from the cache.
	const file = "lab-system@2025-01-01.yang"
	got, err := os.ReadFile(filepath.Join(dir, "new", file))
	Must(t, err)
	want, err := os.ReadFile(filepath.Join(modules(t, lab.Release2), file))
	Must(t, err)
	same(t, strings.TrimSpace(string(got)), strings.TrimSpace(string(want)))
}

func TestBrowsingAsksADeviceForEachModuleOnce(t *testing.T) {
	t.Parallel()
	r := Router(t, lab.Config{})
	g := testproc.Serve(t, testproc.Plain+"targets:\n"+testproc.Target("r1", r))
	_, page := g.Get("/")
	contains(t, page, `href="paths?target=r1"`)
	var visitors sync.WaitGroup
	for range 8 {
		visitors.Go(func() { g.Get("/paths?target=r1") })
	}
	visitors.Wait()
	Eventually(t, "the paths", func() bool {
		_, page = g.Get("/paths?target=r1&search=mtu")
		return strings.Contains(page, "uint16")
	})
	for module, times := range r.Stats().GetSchema {
		if times > 1 {
			t.Errorf("%s was fetched %d times", module, times)
		}
	}
	command := html.UnescapeString(regexp.MustCompile(`gnmic -a [^<]*`).FindString(page))
	const pin, path = "lab-interfaces@~2025-01-01", "/lab-interfaces:interfaces/interface[name=*]/mtu"
	same(t, command, "gnmic -a "+g.GNMI+" --insecure --log subscribe --target r1 -e proto -i 10s --model '"+pin+"' --path '"+path+"'")
	if len(DataSubscriptions(r)) > 0 || strings.Contains(page, "1500") {
		t.Error("the page has asked for data, or shows some")
	}
	Subscribe(t, Dial(t, g.GNMI), Once(path).Target("r1").Pin(pin)).Synced()
	code, _ := g.Get("/paths?target=r2")
	same(t, code, http.StatusNotFound)
}

func TestInspectAndPathsShowWhatJunosOffers(t *testing.T) {
	t.Parallel()
	r, dir := Router(t, lab.Config{Junos: true}), t.TempDir()
	login := all("admin@"+r.Addr(), "--password-file", write(t, dir, "password", "admin"), "--host-key", HostKey(r), "--cache-dir", dir)
	out, _ := yangbridge(t, 0, append(all("inspect"), login...)...)
	contains(t, out, lab.Release1.Junos(), "poll, since", "yangbridge-junos")
	out, _ = yangbridge(t, 0, append(all("paths"), login...)...)
	contains(t, out, "/yangbridge-junos:interface-information/physical-interface[name=*]/traffic-statistics/input-bytes\t",
		"/yangbridge-junos:route-engine-information/node[name=*]/route-engine[slot=*]/up-time\t")
	containers := map[string]bool{}
	for line := range strings.Lines(out) {
		if rest, ok := strings.CutPrefix(line, "/yangbridge-junos:"); ok {
			containers[strings.Split(rest, "/")[0]] = true
		}
	}
	same(t, len(containers), 16)
}
