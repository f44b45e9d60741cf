package main

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/yangbridge/yangbridge/gateway/compat"
)

// translation is what diff and check are asked about mappings.
type translation struct {
	files []string
	compat.Options
}

// addFlags needs the command to have --json.
func (t *translation) addFlags(cmd *cobra.Command, otherwise string) {
	cmd.Flags().StringArrayVar(&t.files, "mappings", nil, "a `FILE` of rules that translate the new schema to the pinned one; may be repeated"+otherwise)
	cmd.Flags().BoolVar(&t.Suggest, "suggest", false, "print a draft of a mappings file for what is broken")
	cmd.MarkFlagsMutuallyExclusive("suggest", "json")
}

// read takes the configured files unless flags name some.
func (t *translation) read(configured []string) (err error) {
	if t.files == nil {
		t.files = configured
	}
	if len(t.files) > 0 {
		t.Mappings, err = compat.ReadMappings(t.files...)
	}
	return err
}

// unused returns the rules that apply in none of some comparisons.
func (t *translation) unused(outcomes ...outcome) []compat.Rule {
	applied := map[compat.Rule]bool{}
	for _, o := range outcomes {
		for _, rule := range o.Applied {
			applied[rule] = true
		}
	}
	return slices.DeleteFunc(t.Mappings.Rules(), func(rule compat.Rule) bool { return applied[rule] })
}

func (t *translation) printUnused(out io.Writer, outcomes []outcome) {
	for _, rule := range t.unused(outcomes...) {
		fmt.Fprintln(out, "this rule applies to no target:", printable(rule.String()))
	}
}

// printDraft exits with 0 for any draft that is whole, so that a script can go on to test it.
func printDraft(cmd *cobra.Command, outcomes ...outcome) error {
	var reports []compat.Report
	for _, o := range outcomes {
		reports = append(reports, compat.Report{Suggestions: o.suggestions})
		outcome{Problems: o.Problems}.print(cmd.ErrOrStderr(), "")
	}
	if _, err := cmd.OutOrStdout().Write(compat.Draft(reports...)); err != nil {
		return err
	}
	if err := verdictOf(outcomes...); err != nil && !errors.Is(err, errBreaking) {
		return fmt.Errorf("the draft may be incomplete: %w", err)
	}
	return nil
}
