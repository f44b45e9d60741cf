package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/atomicfile"
)

func exportCommand() *cobra.Command {
	var s setup
	cmd := &cobra.Command{
		Use:   "export (USER@HOST[:PORT] | TARGET --config FILE) DIR",
		Short: "Write a device's modules, and its list of them, into a folder",
		Args:  cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			working := showProgress(cmd.ErrOrStderr(), "reading the list of modules")
			defer working.stop()
			return s.withSchema(cmd, args[0], func(found *source.Schema) error { return export(cmd, found, args[1], working) })
		},
	}
	s.addFlags(cmd)
	return cmd
}

func export(cmd *cobra.Command, found *source.Schema, dir string, working *progress) error {
	if !found.Listed {
		return errors.New("the device lists no modules")
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	written := map[string]bool{}
	exported, err := found.Set.Export(cmd.Context(), func(file, text string) error {
		written[file] = true
		working.say("wrote %s, for %s", count(len(written), "file"), count(len(found.Set.Modules()), "module"))
		return atomicfile.Write(filepath.Join(dir, file), []byte(text), 0o644)
	})
	working.stop()
	if err != nil {
		return err
	}
	for _, missing := range exported.Missing {
		cmd.PrintErrln("warning:", printable(missing.Error()))
	}
	if len(exported.Missing) > 0 {
		cmd.PrintErrln("warning: to fill the gaps, name a folder that has those modules with --yang-dir, or in the target's yang-dirs")
	}
	if len(written) == 0 {
		return errors.New("the device supplies the text of no module")
	}
	if err := atomicfile.Write(filepath.Join(dir, libraryName), netconf.MarshalLibrary(found.ContentID, exported.Library), 0o644); err != nil {
		return err
	}
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == ".yang" && !written[entry.Name()] {
			cmd.PrintErrf("warning: %s was there before, and is not from this device\n", printable(filepath.Join(dir, entry.Name())))
		}
	}
	fmt.Fprintf(cmd.OutOrStdout(), "wrote %s and %s to %s (missing: %d)\n", count(len(written), "module"), libraryName, dir, len(exported.Missing))
	return err
}
