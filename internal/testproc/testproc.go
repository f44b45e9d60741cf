// Package testproc runs the real yangbridge binary for tests and benchmarks.
package testproc

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/testlog"
	"github.com/yangbridge/yangbridge/test/lab"
)

var dir string

// build follows GOFLAGS, so that CI has the race detector in the binary too.
var build = sync.OnceValues(func() (binary string, err error) {
	dir, err = os.MkdirTemp("", "yangbridge-test-")
	if err != nil {
		return "", err
	}
	binary = filepath.Join(dir, "yangbridge")
	out, err := exec.Command("go", "build", "-buildvcs=false", "-o", binary, "github.com/yangbridge/yangbridge/cmd/yangbridge").CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%w: %s", err, out)
	}
	return binary, err
})

// Cleanup removes the binary. Call it from TestMain.
func Cleanup() { os.RemoveAll(dir) }

// Gateway is a process of yangbridge serve.
type Gateway struct {
	Log testlog.Log
	// The addresses that it listens on, where it does.
	GNMI, HTTP, UDP, HTTPS   string
	CallHomeSSH, CallHomeTLS string

	t      testing.TB
	config string
	cmd    *exec.Cmd
	exited chan struct{}
}

// Plain is the start of a configuration: every listener on a free port of loopback.
const Plain = "listen: 127.0.0.1:0\ninsecure: true\nhttp: 127.0.0.1:0\ncache-dir: cache\n"

// Target returns an entry under targets for a lab router, with more keys.
func Target(name string, r *lab.Router, more ...string) string {
	keys := append([]string{fmt.Sprintf("address: %q, username: admin, password: admin, host-key: %q", r.Addr(), gnmitest.HostKey(r))}, more...)
	return fmt.Sprintf("  %s: {%s}\n", name, strings.Join(keys, ", "))
}

// Serve returns once the gateway listens. It is killed when the test ends.
func Serve(t testing.TB, config string, env ...string) *Gateway {
	t.Helper()
	path := filepath.Join(t.TempDir(), "yangbridge.yaml")
	gnmitest.Must(t, os.WriteFile(path, []byte(config), 0o600))
	return ServeFile(t, path, env...)
}

// ServeFile is Serve for a configuration that is on disk.
func ServeFile(t testing.TB, path string, env ...string) *Gateway {
	t.Helper()
	binary, err := build()
	gnmitest.Must(t, err)
	g := &Gateway{t: t, config: path, exited: make(chan struct{})}
	g.cmd = exec.Command(binary, "serve", "--config", g.config)
	g.cmd.Stderr, g.cmd.Env = &g.Log, env
	gnmitest.Must(t, g.cmd.Start())
	go func() {
		_ = g.cmd.Wait() // Stop reads the exit code.
		close(g.exited)
	}()
	t.Cleanup(func() {
		g.Kill()
		if g.Log.Count("DATA RACE") > 0 {
			t.Errorf("the race detector says:\n%s", &g.Log)
		} else if t.Failed() {
			log := g.Log.String()
			t.Logf("the log of %s ends:\n%s", g.GNMI, log[max(0, len(log)-4000):])
		}
	})
	gnmitest.Eventually(t, "the gateway to listen", func() bool {
		select {
		case <-g.exited:
			t.Fatal("the gateway has exited")
		default:
		}
		return g.address("serving gNMI") != ""
	})
	g.GNMI, g.HTTP, g.UDP, g.HTTPS = g.address("serving gNMI"), g.address("serving HTTP"), g.address("receiving UDP-notif"), g.address("receiving HTTPS-notif")
	g.CallHomeSSH, g.CallHomeTLS = g.address("answering calls over SSH"), g.address("answering calls over TLS")
	return g
}

// PID returns the id of the process.
func (g *Gateway) PID() int { return g.cmd.Process.Pid }

// Dir is where the configuration lies.
func (g *Gateway) Dir() string { return filepath.Dir(g.config) }

func (g *Gateway) address(message string) string {
	if match := regexp.MustCompile(`msg="` + message + `" address=(\S+)\s`).FindStringSubmatch(g.Log.String()); match != nil {
		return match[1]
	}
	return ""
}

// Signal sends a signal, unless the process has exited.
func (g *Gateway) Signal(s os.Signal) {
	if err := g.cmd.Process.Signal(s); err != nil && !errors.Is(err, os.ErrProcessDone) {
		g.t.Error(err)
	}
}

// Kill is kill -9.
func (g *Gateway) Kill() {
	g.Signal(os.Kill)
	<-g.exited
}

// Stop sends SIGTERM and returns the exit code.
func (g *Gateway) Stop() int {
	g.Signal(syscall.SIGTERM)
	<-g.exited
	return g.cmd.ProcessState.ExitCode()
}

// Reload replaces the configuration, and returns once the gateway has acted on it.
func (g *Gateway) Reload(config string) {
	g.t.Helper()
	before := g.Metric("yangbridge_reloads_total")
	gnmitest.Must(g.t, os.WriteFile(g.config, []byte(config), 0o600))
	g.Signal(syscall.SIGHUP)
	gnmitest.Eventually(g.t, "the reload", func() bool { return g.Metric("yangbridge_reloads_total") > before })
}

// Get returns the status and body of a page.
func (g *Gateway) Get(path string) (int, string) {
	g.t.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: gnmitest.Patience}
	response, err := client.Get("http://" + g.HTTP + path)
	gnmitest.Must(g.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	gnmitest.Must(g.t, err)
	return response.StatusCode, string(body)
}

// Series returns the value of each series of a metric, by its labels as they are written.
func (g *Gateway) Series(name string) map[string]float64 {
	g.t.Helper()
	_, page := g.Get("/metrics")
	series := map[string]float64{}
	for line := range strings.Lines(page) {
		rest, ok := strings.CutPrefix(strings.TrimSpace(line), name)
		if ok && (rest[0] == ' ' || rest[0] == '{') {
			cut := strings.LastIndexByte(rest, ' ')
			value, err := strconv.ParseFloat(rest[cut+1:], 64)
			gnmitest.Must(g.t, err)
			series[rest[:cut]] = value
		}
	}
	return series
}

// Metric sums the series of a metric whose labels hold all of some texts.
func (g *Gateway) Metric(name string, labels ...string) (sum float64) {
	g.t.Helper()
series:
	for written, value := range g.Series(name) {
		for _, label := range labels {
			if !strings.Contains(written, label) {
				continue series
			}
		}
		sum += value
	}
	return sum
}
