package main

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/daemon"
)

type serveOptions struct {
	setup
	listen, http        string
	insecure            bool
	logLevel, logFormat string
}

func serveCommand() *cobra.Command {
	var o serveOptions
	cmd := &cobra.Command{
		Use:   "serve (--config FILE | --device USER@HOST[:PORT])",
		Short: "Run the gateway",
		Long:  "Run the gateway. SIGHUP reloads targets, inventories, users and the lock file. SIGTERM removes the subscriptions from the devices and stops.",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return o.serve(cmd) },
	}
	o.addFlags(cmd)
	o.addDeviceFlag(cmd)
	o.deviceFlags.StringSliceVar(&o.pins, "pin", nil, "a pin for every client, like ietf-interfaces@2018-02-20; may be repeated")
	o.deviceFlags.StringVar(&o.target.Datastore, "datastore", "operational", "the datastore for requests that name none")
	f := cmd.Flags()
	f.AddFlagSet(o.deviceFlags)
	f.StringVar(&o.listen, "listen", "", "the `ADDRESS` for gNMI (default "+config.DefaultListen+")")
	f.BoolVar(&o.insecure, "insecure", false, "speak plaintext gNMI")
	f.StringVar(&o.http, "http", "", "the `ADDRESS` for the status page, /metrics, /healthz and /readyz")
	f.StringVar(&o.logLevel, "log-level", "info", "debug, info, warn or error")
	f.StringVar(&o.logFormat, "log-format", "text", "text or json")
	return cmd
}

func (o *serveOptions) config() (*config.Config, error) {
	cfg, err := o.load()
	if err != nil {
		return nil, err
	}
	cfg.Listen, cfg.HTTP, cfg.Insecure = cmp.Or(o.listen, cfg.Listen), cmp.Or(o.http, cfg.HTTP), cfg.Insecure || o.insecure
	return cfg, cfg.Complete()
}

func (o *serveOptions) logger(out io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(o.logLevel)) != nil {
		return nil, fmt.Errorf("--log-level %q is none of debug, info, warn and error", o.logLevel)
	}
	options := &slog.HandlerOptions{Level: level}
	switch o.logFormat {
	case "text":
		return slog.New(slog.NewTextHandler(out, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(out, options)), nil
	default:
		return nil, fmt.Errorf("--log-format %q is neither text nor json", o.logFormat)
	}
}

func (o *serveOptions) serve(cmd *cobra.Command) error {
	ctx := cmd.Context()
	log, err := o.logger(cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	cfg, err := o.config()
	if err != nil {
		return err
	}
	if os.Getenv("GOGC") == "" {
		// Most of the heap is last values, and the hot path makes little garbage.
		debug.SetGCPercent(50)
	}
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	defer signal.Stop(reload)
	d, err := daemon.Start(ctx, cfg, version(), log)
	if err != nil {
		return err
	}
	defer d.Close()
	for {
		select {
		case <-reload:
			d.Reload(ctx, o.config)
		case err := <-d.Failed():
			return err
		case <-ctx.Done():
			log.Info("stopping")
			return nil
		}
	}
}
