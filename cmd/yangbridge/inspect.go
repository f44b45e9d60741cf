package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/devices"
)

func inspectCommand() *cobra.Command {
	var s setup
	var trace bool
	cmd := &cobra.Command{
		Use:   "inspect (USER@HOST[:PORT] | TARGET --config FILE)",
		Short: "Show what a device offers, which mode the gateway will use, and its modules",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if s.file == "" {
				s.device, args = args[0], nil
			}
			cfg, err := s.loadWithInventories(cmd, args)
			if err != nil {
				return err
			}
			names, err := chooseTargets(cfg, args)
			if err != nil {
				return err
			}
			return inspect(cmd, cfg, names[0], trace)
		},
	}
	s.addFlags(cmd)
	cmd.Flags().BoolVar(&trace, "trace", false, "first print every NETCONF message")
	return cmd
}

// chooseTargets returns the names that were given, or else all.
func chooseTargets(cfg *config.Config, names []string) ([]string, error) {
	all := slices.Sorted(maps.Keys(cfg.Targets))
	for _, name := range names {
		if !slices.Contains(all, name) {
			return nil, fmt.Errorf("the configuration has no target %q, only: %.300s", name, strings.Join(all, ", "))
		}
	}
	if len(names) == 0 {
		return all, nil
	}
	return names, nil
}

func inspect(cmd *cobra.Command, cfg *config.Config, name string, trace bool) error {
	d := cfg.Targets[name].Device
	if !d.HasNETCONF() {
		return fmt.Errorf("target %s is passive and has no username, so the device cannot be asked", name)
	}
	visitor := devices.NewVisitor(cmd.Context(), cfg, []string{name}, warnings(cmd))
	defer visitor.Close()
	if trace {
		visitor.Trace = cmd.OutOrStdout()
	}
	var i *netconf.Inspection
	err := visitor.Visit(cmd.Context(), name, func(device *netconf.Device) (err error) {
		i, err = device.Inspect(cmd.Context(), inspectedMode(d))
		return err
	})
	if err != nil {
		return fmt.Errorf("target %s: %w", name, err)
	}
	if d.Mode == config.Passive {
		i.Mode, i.Why, i.Pins = config.Passive, "the configuration says so", "checked by the gateway alone"
	}
	if d.CallHome {
		d.Address = "calls home"
	}
	return printInspection(cmd.OutOrStdout(), name, d.Address, i)
}

func inspectedMode(d config.Device) netconf.Mode {
	if d.Mode == config.Passive {
		return netconf.Auto
	}
	return netconf.Mode(d.Mode)
}

// printable keeps a device's text from steering the terminal.
func printable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}

func printInspection(out io.Writer, name, address string, i *netconf.Inspection) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	line := func(cells ...string) {
		for n := range cells {
			cells[n] = printable(cells[n])
		}
		fmt.Fprintln(w, strings.TrimRight(strings.Join(cells, "\t"), "\t"))
	}
	periods := "no limit stated"
	if len(i.Periods) > 0 {
		periods = strings.Trim(fmt.Sprint(i.Periods), "[]")
	} else if i.MinPeriod > 0 {
		periods = "from " + i.MinPeriod.String()
	}
	line("Target:", name+" ("+address+")")
	line("Mode:", string(i.Mode)+", since "+i.Why)
	line("Pins:", i.Pins)
	line("On-change:", map[bool]string{true: "by the device", false: "by comparing samples"}[i.OnChange])
	line("Periods:", periods)
	line("Library:", i.Library)
	line("Content-id:", cmp.Or(i.ContentID, "none"))
	line("Datastores:", cmp.Or(strings.Join(i.Datastores, ", "), "not listed"))
	line("Capabilities:")
	for _, capability := range i.Capabilities {
		line("  " + capability)
	}
	line(fmt.Sprintf("Modules (%d):", len(i.Modules)))
	for _, m := range i.Modules {
		notes := ""
		if m.ImportOnly {
			notes = "import only"
		} else if len(m.Deviations) > 0 {
			notes = "deviated by " + strings.Join(m.Deviations, ", ")
		}
		line("  "+m.Name, m.Revision, m.Version, notes)
	}
	return w.Flush()
}
