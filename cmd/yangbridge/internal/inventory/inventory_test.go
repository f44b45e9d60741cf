package inventory

import (
	"compress/gzip"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

func load(t *testing.T, cfg *config.Config, patience time.Duration) *Set {
	t.Helper()
	cfg.Templates = map[string]config.Target{"edge": {Device: config.Device{Username: "admin", Password: "own"}}}
	set, err := Load(t.Context(), cfg, nil, Options{Log: slog.New(slog.DiscardHandler), Patience: patience, Count: func(string, error) {}})
	Must(t, err)
	return set
}

func serve(t *testing.T, handle http.HandlerFunc) string {
	server := httptest.NewServer(handle)
	t.Cleanup(server.Close)
	return server.URL
}

func fetch(t *testing.T, url string, patience time.Duration) error {
	i := config.Inventory{URL: url, Headers: map[string]string{"Authorization": "s3cret", "x-api-key": "s3cret"}}
	return load(t, &config.Config{Process: config.Process{CacheDir: t.TempDir()}, Inventories: []config.Inventory{i}}, patience).Missing()
}

func TestHeadersStayWithTheirServer(t *testing.T) {
	secrets := func(r *http.Request) int { return strings.Count(fmt.Sprint(r.Header), "s3cret") }
	elsewhere := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if secrets(r) > 0 {
			t.Errorf("another server got %v", r.Header)
		}
		fmt.Fprint(w, "[]")
	})
	first := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if secrets(r) != 2 {
			t.Errorf("%s got %v", r.URL, r.Header)
		}
		http.Redirect(w, r, map[string]string{"/sd": "/sd/?key=s3cret", "/sd/": elsewhere}[r.URL.Path], http.StatusFound)
	})
	Must(t, fetch(t, first+"/sd", Patience))
}

func TestReadsAreBounded(t *testing.T) {
	for want, handle := range map[string]http.HandlerFunc{
		"larger than 64 MiB": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			var member strings.Builder
			packer := gzip.NewWriter(&member)
			fmt.Fprint(packer, strings.Repeat(" ", 1<<20))
			packer.Close()
			fmt.Fprint(w, strings.Repeat(member.String(), 100))
		},
		"no whole answer": func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprint(w, "[]")
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		},
		"more than 5 redirects": func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, r.URL.String(), http.StatusFound) },
	} {
		patience := Patience
		if want == "no whole answer" {
			patience = 100 * time.Millisecond
		}
		if got := fmt.Sprint(fetch(t, serve(t, handle)+"/?key=s3cret", patience)); !strings.Contains(got, want) || strings.Contains(got, "s3cret") {
			t.Errorf("got %s, want %q", got, want)
		}
	}
}

func TestWhichDevicesBecomeTargets(t *testing.T) {
	t.Setenv("SECRET", "192.0.2.9")
	file := filepath.Join(t.TempDir(), "d.yaml")
	Must(t, os.WriteFile(file, []byte(`
- {targets: [a, a, "b:22", "b:23", own, "${SECRET}", "c:0"], labels: {password: theirs, host-key: "SHA256:x"}}
- {targets: [d], labels: {template: core}}
- {targets: [e], labels: {name: "*"}}
`), 0o600))
	cfg := &config.Config{
		Process: config.Process{CacheDir: t.TempDir()}, Targets: map[string]config.Target{"own": {}}, Inventories: []config.Inventory{{File: file, Template: "edge"}},
	}
	targets, skipped := load(t, cfg, Patience).Targets()
	var names []string
	for _, s := range skipped {
		names = append(names, s.Name)
	}
	a := targets["a"]
	if len(targets) != 2 || a.Password != "own" || a.HostKey != "" || targets["b"].Address != "b:22" || fmt.Sprint(names) != "[b ${SECRET} c d *]" {
		t.Errorf("got %v, and skipped %v", targets, skipped)
	}
}

// Version 1 must stay readable.
func TestTheCache(t *testing.T) {
	cfg := &config.Config{Process: config.Process{CacheDir: t.TempDir()}, Inventories: []config.Inventory{{File: "/none/devices.json"}}}
	path := filepath.Join(cfg.CacheDir, "inventories-v1", "1da6bee00d1031a161a59815ba70ac531c0297be4a8c2312c94dee6b9c3399f9.json")
	Must(t, os.Mkdir(filepath.Dir(path), 0o700))
	const v1 = `{"version":1,"inventory":"/none/devices.json","devices":[{"name":"r1","address":"192.0.2.1:830","template":"edge"}]}`
	for text, want := range map[string]string{v1: "192.0.2.1:830", v1[:90]: "", strings.Replace(v1, ":1,", ":2,", 1): ""} {
		Must(t, os.WriteFile(path, []byte(text), 0o600))
		set := load(t, cfg, Patience)
		if targets, _ := set.Targets(); targets["r1"].Address != want || (set.Missing() == nil) != (want != "") {
			t.Errorf("%s: got %v, %v", text, targets, set.Missing())
		}
	}
}
