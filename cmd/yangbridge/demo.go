package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/spf13/cobra"
	"golang.org/x/crypto/ssh"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/daemon"
	"github.com/yangbridge/yangbridge/test/lab"
)

const demoTime = 18 * time.Second

func demoCommand() *cobra.Command {
	var keep bool
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch pinned subscribers meet two upgrades of a simulated router",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return demo(cmd.Context(), cmd.OutOrStdout(), keep) },
	}
	cmd.Flags().BoolVar(&keep, "keep", false, "stay up afterwards, and print gnmic commands to try")
	return cmd
}

func demo(ctx context.Context, out io.Writer, keep bool) error {
	router, err := lab.Start(lab.Config{})
	if err != nil {
		return err
	}
	defer router.Close()
	cache, err := os.MkdirTemp("", "yangbridge-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(cache)
	mappings := filepath.Join(cache, "mappings.yaml")
	if err := os.WriteFile(mappings, []byte(lab.Mappings), 0o600); err != nil {
		return err
	}
	cfg := &config.Config{
		Mappings: []string{mappings},
		Process:  config.Process{Listen: "127.0.0.1:0", Insecure: true, CacheDir: cache},
		Targets: map[string]config.Target{"r1": {Device: config.Device{
			Address: router.Addr(), Username: "admin", Password: "admin", HostKey: ssh.FingerprintSHA256(router.HostKey()),
		}}},
	}
	if keep {
		cfg.HTTP = "127.0.0.1:0"
	}
	if err := cfg.Complete(); err != nil {
		return err
	}
	d, err := daemon.Start(ctx, cfg, version(), slog.New(slog.DiscardHandler))
	if err != nil {
		return err
	}
	defer d.Close()
	fmt.Fprintf(out, "A simulated router speaks NETCONF on %s, and the gateway gNMI on %s.\n", router.Addr(), d.Addr())
	if err := tellStory(ctx, out, router, d.Addr()); err != nil || !keep {
		return err
	}
	if err := router.Upgrade(lab.Release1); err != nil {
		return err
	}
	fmt.Fprintf(out, `
The router is back on %[2]s. Try these, and press Ctrl-C to stop:

  gnmic -a %[1]s --insecure subscribe --path /interfaces/interface/state/counters -i 2s -e proto --format flat --model lab-interfaces@%[2]s
  gnmic -a %[1]s --insecure subscribe --path /interfaces --mode once --model lab-interfaces@%[3]s    # refused
  gnmic -a %[1]s --insecure get --path yangbridge:/schema --format flat -e proto

The status page is at http://%[4]s/
`, d.Addr(), lab.Release1.Revision(), lab.Release2.Revision(), d.HTTPAddr())
	<-ctx.Done()
	return nil
}

func tellStory(ctx context.Context, out io.Writer, router *lab.Router, address string) error {
	ctx, cancel := context.WithTimeout(ctx, demoTime)
	defer cancel()
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	if err != nil {
		return err
	}
	defer conn.Close()
	fmt.Fprintf(out, "\n== Three clients subscribe to %s, each with its own pin\n", demoPath)
	var clients []*demoClient
	for _, wanted := range []string{lab.Release1.Revision(), lab.Release1.Version(), "~" + lab.Release1.Revision()} {
		c, err := newDemoClient(ctx, gnmi.NewGNMIClient(conn), out, wanted)
		if err != nil {
			return err
		}
		clients = append(clients, c)
	}
	for i, release := range []lab.Release{lab.Release1, lab.Release1_1, lab.Release2} {
		if i > 0 {
			fmt.Fprintf(out, "\n== The router is upgraded to lab-interfaces %s, version %s\n", release.Revision(), release.Version())
			if release == lab.Release2 {
				fmt.Fprintln(out, "   That renames in-octets to in-bytes. The gateway has a mappings file that says so.")
			}
			err = router.Upgrade(release)
		}
		for _, c := range clients {
			err = errors.Join(err, c.show(release.Revision()))
		}
		if err != nil {
			return err
		}
	}
	for _, c := range clients {
		if c.refused == strings.HasPrefix(c.wanted, "~") || c.gotNewName {
			return fmt.Errorf("the client with the pin @%s has not fared as it should", c.wanted)
		}
	}
	fmt.Fprintln(out, "\nTwo streams ended before the first leaf of a schema that their clients were not built for.")
	fmt.Fprintln(out, "The third goes on getting the schema that it pinned, translated from the router's new one.")
	return nil
}
