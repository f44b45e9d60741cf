package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/yangbridge/yangbridge/gateway/compat"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

func diffCommand() *cobra.Command {
	var paths []string
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "diff OLD_DIR NEW_DIR",
		Short:   "Say what changes for a reader of telemetry between two folders of modules",
		GroupID: comparing,
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, dirs []string) error {
			o, err := diff(cmd, dirs, paths)
			if err != nil {
				return err
			}
			if asJSON {
				return cmp.Or(printJSON(cmd.OutOrStdout(), o), verdictOf(o))
			}
			for _, warning := range o.Warnings {
				cmd.PrintErrln("warning:", printable(warning))
			}
			o.print(cmd.OutOrStdout(), "")
			cmd.PrintErrf("%s: %d findings\n", o.Verdict, len(o.Findings))
			return verdictOf(o)
		},
	}
	addPathFlag(cmd, &paths, "everything")
	addJSONFlag(cmd, &asJSON)
	return cmd
}

func diff(cmd *cobra.Command, dirs, paths []string) (o outcome, err error) {
	var sets [2]*schema.Set
	for i, dir := range dirs {
		// A store for each, since the same name and revision may have other text.
		sets[i], err = schema.NewStore("", plainLogger(cmd.ErrOrStderr())).Open(schema.Spec{Dirs: []string{dir}})
		if err != nil {
			return o, err
		}
		if len(sets[i].Modules()) == 0 {
			return o, fmt.Errorf("%s holds no YANG modules", dir)
		}
	}
	o = newOutcome(compat.Diff(cmd.Context(), sets[0], sets[1], paths...))
	for i, set := range sets {
		var only []string
		for _, m := range set.Modules() {
			if _, ok := sets[1-i].Module(m.Name); !ok {
				only = append(only, m.Name)
			}
		}
		if len(only) > 0 {
			o.Warnings = append(o.Warnings, fmt.Sprintf("only %s holds %s", dirs[i], strings.Join(only, ", ")))
		}
	}
	return o, nil
}
