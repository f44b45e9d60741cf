package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/devices"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// withSchema connects to a device for the length of one call of use. The target
// is USER@HOST[:PORT], or with --config a name.
func (s *setup) withSchema(cmd *cobra.Command, target string, use func(*source.Schema) error) error {
	named := []string{target}
	if s.file == "" {
		s.device, named = target, nil
	}
	cfg, err := s.loadWithInventories(cmd, named)
	if err != nil {
		return err
	}
	names, err := chooseTargets(cfg, named)
	if err != nil {
		return err
	}
	d := cfg.Targets[names[0]].Device
	if !d.HasNETCONF() {
		return fmt.Errorf("target %s is passive and has no username, so the device cannot be asked", names[0])
	}
	visitor := devices.NewVisitor(cmd.Context(), cfg, names, warnings(cmd))
	defer visitor.Close()
	err = visitor.Visit(cmd.Context(), names[0], func(device *netconf.Device) error {
		found, err := device.Schema(cmd.Context(), d.Datastore)
		if err != nil {
			return err
		}
		return use(found)
	})
	if err != nil {
		return fmt.Errorf("target %s: %w", names[0], err)
	}
	return nil
}
