package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/yangbridge/yangbridge/gateway/paths"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// listing is what paths is asked for.
type listing struct {
	setup
	query      paths.Query
	library    string
	importDirs []string
	asJSON     bool
}

func pathsCommand() *cobra.Command {
	var l listing
	cmd := &cobra.Command{
		Use:   "paths (USER@HOST[:PORT] | TARGET --config FILE | DIR)",
		Short: "List the leaves that can be subscribed to, with their types and units",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			working := showProgress(cmd.ErrOrStderr(), "reading the modules")
			defer working.stop()
			return l.run(cmd, args[0], working)
		},
	}
	l.addFlags(cmd)
	cmd.Flags().StringArrayVar(&l.query.Under, "path", nil, "list only what is under this gNMI `PATH`; may be repeated")
	cmd.Flags().StringVar(&l.query.Search, "search", "", "list only leaves with each `WORD` in their path or description")
	cmd.Flags().StringVar(&l.library, "library", "", "for a folder, a `FILE` with the device's YANG library or hello (default: the folder's "+libraryName+")")
	addImportFlag(cmd, &l.importDirs)
	addJSONFlag(cmd, &l.asJSON)
	return cmd
}

func (l *listing) run(cmd *cobra.Command, from string, working *progress) error {
	info, err := os.Stat(from)
	switch {
	case l.file == "" && err == nil && info.IsDir():
		f := folder{dir: from, library: l.library}
		if err := f.open(l.importDirs); err != nil {
			return err
		}
		// With variants, one platform's deviations hide nothing that another has.
		return l.print(cmd, f.set.WithVariants(), working)
	case l.file == "" && !strings.Contains(from, "@"):
		return fmt.Errorf("%s is no folder: give one, or a device as USER@HOST[:PORT], or a target with --config FILE", from)
	case l.library != "" || len(l.importDirs) > 0:
		return errors.New("--library and --import-dir are for a folder: a device lists its modules, and takes --yang-dir")
	}
	return l.withSchema(cmd, from, func(s *source.Schema) error { return l.print(cmd, s.Set, working) })
}

func (l *listing) print(cmd *cobra.Command, set *schema.Set, working *progress) error {
	out, listed, onTerminal := bufio.NewWriter(cmd.OutOrStdout()), 0, isTerminal(cmd.OutOrStdout())
	if l.asJSON {
		l.query.Descriptions = new(schema.Descriptions)
	}
	working.say("reading %s", count(len(set.Modules()), "module"))
	var writeErr error
	problems, err := paths.Find(cmd.Context(), set, l.query, func(leaf paths.Leaf) bool {
		if onTerminal {
			working.stop()
		}
		writeErr = l.printLeaf(out, leaf, listed == 0)
		listed++
		return writeErr == nil
	})
	working.stop()
	if l.asJSON && err == nil {
		fmt.Fprintln(out, map[bool]string{true: "[]", false: "\n]"}[listed == 0])
	}
	if err := cmp.Or(writeErr, out.Flush(), err); err != nil {
		return err
	}
	for _, problem := range problems {
		cmd.PrintErrln("warning:", printable(problem))
	}
	if listed == 0 {
		cmd.PrintErrln("no leaf matches")
	}
	return nil
}

// printLeaf writes as it goes, since a vendor's tree has a million leaves.
func (l *listing) printLeaf(out io.Writer, leaf paths.Leaf, first bool) error {
	if !l.asJSON {
		_, err := fmt.Fprintf(out, "%s\t%s\t%s\t%s\n", leaf.Path, leaf.Type, printable(cmp.Or(leaf.Units, "-")), leaf.Access)
		return err
	}
	before := ","
	if first {
		before = "["
	}
	text, _ := json.Marshal(leaf) // Strings cannot fail.
	_, err := fmt.Fprintf(out, "%s\n  %s", before, text)
	return err
}
