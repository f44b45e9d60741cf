package main

import (
	"log/slog"
	"maps"

	"github.com/spf13/cobra"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/inventory"
)

// loadWithInventories is load for a command that asks devices: the targets include
// the inventories'. Those are not read if the configuration itself has all that are named.
func (s *setup) loadWithInventories(cmd *cobra.Command, named []string) (*config.Config, error) {
	cfg, err := s.load()
	if err != nil {
		return nil, err
	}
	if hasAll(cfg, named) {
		return cfg, nil
	}
	log := warnings(cmd)
	set, err := inventory.Load(cmd.Context(), cfg, nil, inventory.Options{Log: log, Patience: inventory.ReadTimeout, Count: func(string, error) {}})
	if err != nil {
		return nil, err
	}
	listed, skipped := set.Targets()
	for _, device := range skipped {
		log.Warn("skipping a device of an inventory", "target", device.Name, "error", device.Err)
	}
	maps.Copy(cfg.Targets, listed)
	if hasAll(cfg, named) {
		return cfg, nil
	}
	// A lock file or a verdict would else leave targets out without a word.
	return cfg, set.Missing()
}

// hasAll is false for no names, which stand for every target.
func hasAll(cfg *config.Config, names []string) bool {
	for _, name := range names {
		if _, ok := cfg.Targets[name]; !ok {
			return false
		}
	}
	return len(names) > 0
}

// warnings is the log of a command that is no server.
func warnings(cmd *cobra.Command) *slog.Logger {
	withoutTime := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn, ReplaceAttr: withoutTime}))
}
