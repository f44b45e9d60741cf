package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/yangbridge/yangbridge/gateway/compat"
)

// diffGCPercent trades some time for memory, most of which is garbage from resolving a vendor's largest tree.
const diffGCPercent = 60

// comparison is what diff is asked for.
type comparison struct {
	old, next         folder
	importDirs, paths []string
	translation
}

func diffCommand() *cobra.Command {
	var c comparison
	var asJSON, summary bool
	cmd := &cobra.Command{
		Use:     "diff OLD_DIR NEW_DIR",
		Short:   "Say what changes for a reader of telemetry between two folders of modules",
		GroupID: comparing,
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, dirs []string) error {
			c.old.dir, c.next.dir = dirs[0], dirs[1]
			if err := c.read(nil); err != nil {
				return err
			}
			working := showProgress(cmd.ErrOrStderr(), "reading the modules")
			o, err := c.run(cmd.Context(), working)
			working.stop()
			if err != nil {
				return err
			}
			if c.Suggest {
				return printDraft(cmd, o)
			}
			if asJSON {
				return cmp.Or(printJSON(cmd.OutOrStdout(), o), verdictOf(o))
			}
			if !cmd.Flags().Changed("summary") {
				summary = isTerminal(cmd.OutOrStdout())
			}
			printDiff(cmd, o, summary)
			return verdictOf(o)
		},
	}
	addPathFlag(cmd, &c.paths, "everything")
	for name, f := range map[string]*folder{"old": &c.old, "new": &c.next} {
		cmd.Flags().StringVar(&f.library, name+"-library", "", "a `FILE` with the "+name+" device's YANG library or hello (default: the folder's "+libraryName+")")
	}
	cmd.Flags().BoolVar(&summary, "summary", false, "group the findings by cause (default: on a terminal)")
	addImportFlag(cmd, &c.importDirs)
	addJSONFlag(cmd, &asJSON)
	c.addFlags(cmd, "")
	return cmd
}

func printDiff(cmd *cobra.Command, o outcome, summary bool) {
	if summary {
		o.printSummary(cmd.OutOrStdout())
	} else {
		o.print(cmd.OutOrStdout(), "")
	}
	for _, warning := range o.Warnings {
		if summary {
			warning = shorten(warning)
		}
		cmd.PrintErrln("warning:", printable(warning))
	}
	cmd.PrintErrf("%s: %d findings\n", o.Verdict, len(o.Findings)+len(o.Translated))
}

func (c *comparison) run(ctx context.Context, working *progress) (outcome, error) {
	if os.Getenv("GOGC") == "" {
		defer debug.SetGCPercent(debug.SetGCPercent(diffGCPercent))
	}
	var opening errgroup.Group
	opening.Go(func() error { return c.old.open(c.importDirs) })
	opening.Go(func() error { return c.next.open(c.importDirs) })
	if err := opening.Wait(); err != nil {
		return outcome{}, err
	}
	working.say("comparing %d modules with %d", len(c.old.set.Modules()), len(c.next.set.Modules()))
	report, err := compat.DiffWith(ctx, c.old.set, c.next.set, c.Options, c.paths...)
	if ctx.Err() != nil {
		return outcome{}, ctx.Err()
	}
	o := newOutcome(report, err)
	o.Warnings = slices.Concat(c.old.warnings(), c.next.warnings(), report.Assumptions, onlyIn(&c.old, &c.next), onlyIn(&c.next, &c.old))
	if (c.old.library == "") != (c.next.library == "") {
		o.Warnings = append(o.Warnings, "only one side has a library file, so what its device lacks may show as a change: give both --old-library and --new-library")
	}
	for _, rule := range c.unused(o) {
		o.Warnings = append(o.Warnings, "this rule does not apply under the paths: "+rule.String())
	}
	return o, nil
}

// onlyIn warns of the modules that f has and other lacks.
func onlyIn(f, other *folder) []string {
	var only []string
	for _, m := range f.set.Modules() {
		if _, ok := other.set.Module(m.Name); !ok {
			only = append(only, m.Name)
		}
	}
	switch {
	case len(only) == 0:
		return nil
	case f.library != "":
		return []string{fmt.Sprintf("only %s lists %s", f.library, strings.Join(only, ", "))}
	}
	return []string{fmt.Sprintf("only %s holds %s", f.dir, strings.Join(only, ", "))}
}
