package interop

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway/paths"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
)

func TestNetconfdExportAndPaths(t *testing.T) {
	t.Parallel()
	yanglint, n, dir := need.Program(t, "yanglint"), startNetconfd(t), t.TempDir()
	// Asking netconfd for this module can crash it.
	const unasked = "ietf-netconf@2011-06-01.yang"
	beside := filepath.Dir(write(t, filepath.Join(t.TempDir(), unasked), read(t, need.Shared(t, "yang", "ietf", unasked))))
	r := serve(t, netconf.Config{
		Address: n.address, Username: n.user, KeyFile: filepath.Join(n.dir, "client"), HostKey: ssh.FingerprintSHA256(n.host.PublicKey()), YANGDirs: []string{beside},
	})
	found, err := r.target.Source.Schema(t.Context(), "operational")
	Must(t, err)

	args := []string{"-i", "-p", dir}
	exported, err := found.Set.Export(t.Context(), func(file, text string) error {
		path := write(t, filepath.Join(dir, file), text)
		if !strings.Contains(text, "belongs-to ") {
			args = append(args, path)
		}
		return nil
	})
	Must(t, err)
	same(t, len(exported.Missing), 0)
	library := write(t, filepath.Join(dir, "yang-library.xml"), string(netconf.MarshalLibrary(found.ContentID, exported.Library)))
	for _, args := range [][]string{args, {"-y", "-t", "data", library}} {
		if out, err := exec.CommandContext(t.Context(), yanglint, args...).CombinedOutput(); err != nil || len(exported.Library) < 10 {
			t.Errorf("yanglint %q: %v\n%s", args, err, out)
		}
	}

	var all []string
	_, err = paths.Find(t.Context(), found.Set, paths.Query{}, func(leaf paths.Leaf) bool {
		all = append(all, leaf.Path)
		return true
	})
	Must(t, err)
	if !slices.Contains(all, "/ietf-interfaces:interfaces-state/interface[name=*]/statistics/in-octets") {
		t.Errorf("the counters are not among %q", all)
	}
	for batch := range slices.Chunk(all, 20) {
		Subscribe(t, r.conn, Once(batch...)).Synced()
	}
}
