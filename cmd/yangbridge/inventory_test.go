package main

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
	"github.com/yangbridge/yangbridge/internal/testetcd"
	"github.com/yangbridge/yangbridge/test/lab"
)

func TestCommandsSeeInventoriesAndCallers(t *testing.T) {
	t.Parallel()
	listed, caller, dir, home := Router(t, lab.Config{}), Router(t, lab.Config{}), t.TempDir(), testetcd.FreeAddr(t)
	write(t, dir, "known_hosts", listed.KnownHosts())
	config := write(t, dir, "c.yaml", fmt.Sprintf(`cache-dir: cache
call-home: {ssh: %q}
templates:
  edge: {username: admin, password: admin, known-hosts: known_hosts}
inventory: [{file: devices.yaml, template: edge}]
targets:
  ru1: {template: edge, call-home: true, host-key: %q}
`, home, HostKey(caller)))
	_, errs := yangbridge(t, exitUnknown, "lock", "--config", config)
	contains(t, errs, "inventory", "no such file")

	list := write(t, dir, "devices.yaml", fmt.Sprintf("- targets: [%q]\n  labels: {name: r1}\n", listed.Addr()))
	taken, err := net.Listen("tcp", home)
	Must(t, err)
	_, errs = yangbridge(t, 1, "inspect", "ru1", "--config", config)
	contains(t, errs, "as while a gateway runs here")
	taken.Close()

	KeepCalling(t, home, caller.ServeSSH)
	out, _ := yangbridge(t, 0, "lock", "--config", config)
	contains(t, out, "targets: 2")
	for _, name := range []string{"r1", "ru1"} {
		out, _ = yangbridge(t, 0, "inspect", name, "--config", config)
		contains(t, out, "lab-interfaces")
		out, _ = yangbridge(t, 0, "paths", name, "--config", config)
		contains(t, out, "/hostname")
		yangbridge(t, 0, "export", name, filepath.Join(dir, name), "--config", config)
	}
	Must(t, os.Remove(list))
	Must(t, listed.Upgrade(lab.Release2))
	out, errs = yangbridge(t, exitBreaking, "check", "--config", config)
	contains(t, out+errs, "r1: breaking", "ru1: untouched", "from the cache")
}

func TestSystemdUnit(t *testing.T) {
	t.Parallel()
	analyze := need.Program(t, "systemd-analyze")
	unit, err := os.ReadFile(filepath.Join("packaging", "yangbridge.service"))
	Must(t, err)
	// It wants the program to be there.
	self, err := os.Executable()
	Must(t, err)
	file := write(t, t.TempDir(), "yangbridge.service", strings.Replace(string(unit), "/usr/local/bin/yangbridge", self, 1))
	// A wrong key is only a warning, and so are the faults of other units.
	if out, err := exec.Command(analyze, "verify", "--man=no", file).CombinedOutput(); err != nil || strings.Contains(string(out), "yangbridge") {
		t.Errorf("%v: %s", err, out)
	}
}
