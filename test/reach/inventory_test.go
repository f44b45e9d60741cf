package reach

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc/codes"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	. "github.com/yangbridge/yangbridge/internal/testproc"
	"github.com/yangbridge/yangbridge/test/lab"
)

// estate is routers that a template can log in to.
type estate struct {
	routers  map[string]*lab.Router
	template string
}

func newEstate(t *testing.T, names ...string) *estate {
	e, known, lines := &estate{routers: map[string]*lab.Router{}}, filepath.Join(t.TempDir(), "known_hosts"), ""
	for _, name := range names {
		e.routers[name] = Router(t, lab.Config{Hostname: name})
		lines += e.routers[name].KnownHosts()
	}
	Must(t, os.WriteFile(known, []byte(lines), 0o600))
	e.template = fmt.Sprintf("templates:\n  edge: {username: admin, password: admin, known-hosts: %q}\n", known)
	return e
}

func (e *estate) list(names ...string) string {
	var groups []string
	for _, name := range names {
		groups = append(groups, fmt.Sprintf(`{"targets": [%q], "labels": {"name": %q}}`, e.routers[name].Addr(), name))
	}
	return "[" + strings.Join(groups, ",") + "]"
}

// netbox serves a list, and is away while that is empty.
func netbox(t *testing.T) (url string, set func(string)) {
	var list atomic.Value
	list.Store("")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if list.Load() == "" || r.Header.Get("Authorization") != "Token s3cret" {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		fmt.Fprint(w, list.Load())
	}))
	t.Cleanup(server.Close)
	return server.URL, func(text string) { list.Store(text) }
}

func TestAnInventoryChangesUnderAClient(t *testing.T) {
	for kind, open := range map[string]func(*testing.T) (keys string, set func(string)){
		"url": func(t *testing.T) (string, func(string)) {
			url, set := netbox(t)
			return fmt.Sprintf(`url: "%s/sd?key=s3cret", refresh: 50ms, headers: {Authorization: "Token ${TOKEN}"}`, url), set
		},
		"file": func(t *testing.T) (string, func(string)) {
			path := filepath.Join(t.TempDir(), "devices.json")
			return fmt.Sprintf("file: %q", path), func(text string) {
				if text == "" {
					Must(t, os.Remove(path))
					return
				}
				Must(t, os.WriteFile(path, []byte(text), 0o600))
			}
		},
	} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			e := newEstate(t, "r1", "r2", "r3", "own")
			keys, set := open(t)
			set(e.list("r1"))
			config := Plain + e.template + "inventory:\n  - {template: edge, " + keys + "}\n"
			g := Serve(t, config, "TOKEN=s3cret")
			conn := Dial(t, g.GNMI)
			all, r1 := Subscribe(t, conn, Sample(tick, hostname).Target("*")), Subscribe(t, conn, Sample(tick, hostname), "target", "r1")
			r1.Synced()

			set(e.list("r1", "r2"))
			all.Has("r2@"+hostname, "string r2")
			r2 := Subscribe(t, conn, Sample(tick, hostname), "target", "r2")
			r2.Synced()
			for _, bad := range []struct{ text, logged string }{
				{e.list("r3")[:30], "is not a list like"}, {"\n", "write []"}, {`[{"targets": ["a b"]}]`, "is usable"},
				{"", map[string]string{"url": "503", "file": "no such file"}[kind]},
				{strings.Replace(e.list("r1", "r2"), `"r2"`, `"r2", "template": "egde"`, 1), `did you mean \"edge\"`},
			} {
				set(bad.text)
				Eventually(t, bad.logged, func() bool { return g.Log.Count(bad.logged) > 0 })
				r2.Repeats(hostname, 2)
			}
			awaitMetric(t, g, 1, "inventory_skipped")
			set(e.list("r3", "r1"))
			r2.Ends(codes.NotFound)
			all.Has("r3@"+hostname, "string r3")

			g.Reload(config + "targets:\n" + Target("r3", e.routers["own"]))
			all.Has("r3@"+hostname, "string own")
			if got := r1.Repeats(hostname, 2); len(got.Infos) != 1 || e.routers["r1"].Stats().SessionsOpened != 1 {
				t.Errorf("r1 was disturbed: %v", got.Infos)
			}
			_, metrics := g.Get("/metrics")
			if strings.Contains(g.Log.String()+metrics, "s3cret") {
				t.Error("the token shows")
			}

			g.Reload(config)
			set("[]")
			r1.Ends(codes.NotFound)
			awaitMetric(t, g, 0, "target_connected")
			set(e.list("r2"))
			all.Repeats("r2@"+hostname, 2)

			g.Kill()
			set("")
			g = ServeFile(t, filepath.Join(g.Dir(), "yangbridge.yaml"), "TOKEN=s3cret")
			Subscribe(t, Dial(t, g.GNMI), Once(hostname), "target", "r2").Has(hostname, "string r2")
		})
	}
}

func TestAStartWithNoListAtAll(t *testing.T) {
	t.Parallel()
	e := newEstate(t, "r1")
	url, set := netbox(t)
	g := Serve(t, Plain+e.template+fmt.Sprintf("inventory: {url: %q, template: edge, refresh: 1h, headers: {Authorization: Token s3cret}}\n", url))
	all := Subscribe(t, Dial(t, g.GNMI), Sample(tick, hostname).Target("*"))
	all.Synced()
	set(e.list("r1"))
	all.Has("r1@"+hostname, "string r1")
}
