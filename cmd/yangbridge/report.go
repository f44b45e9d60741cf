package main

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/yangbridge/yangbridge/gateway/compat"
)

// comparing is the group of the commands that exit with exitBreaking or exitUnknown.
const comparing = "comparing"

// outcome is one comparison. Its JSON form is part of the contract.
type outcome struct {
	Target string `json:"target,omitempty"`
	// Verdict is untouched, compatible, translated, breaking or unknown.
	Verdict  string           `json:"verdict"`
	Findings []compat.Finding `json:"findings"`
	Problems []string         `json:"problems"`
	Warnings []string         `json:"warnings,omitempty"`
	// Translated are the findings that mappings make up for, and Applied the rules that do so.
	Translated []compat.Finding `json:"translated,omitempty"`
	Applied    []compat.Rule    `json:"applied,omitempty"`
	// Mismatches say why rules for nodes that are still broken do not apply.
	Mismatches []string `json:"mismatches,omitempty"`

	suggestions []string
}

func newOutcome(r compat.Report, err error) outcome {
	o := outcome{Verdict: "untouched", Findings: append([]compat.Finding{}, r.Findings...), Problems: append([]string{}, r.Problems...)}
	o.Translated, o.Applied, o.Mismatches, o.suggestions = r.Translated, r.Applied, r.Mismatches, r.Suggestions
	if err != nil {
		o.Problems = append(o.Problems, strings.Split(err.Error(), "\n")...)
	}
	switch {
	case len(o.Problems) > 0:
		o.Verdict = "unknown"
	case r.Breaking():
		o.Verdict = "breaking"
	case len(r.Applied) > 0:
		o.Verdict = "translated"
	case len(r.Findings) > 0:
		o.Verdict = "compatible"
	}
	return o
}

func label(breaking bool) string {
	if breaking {
		return "BREAKING"
	}
	return "compatible"
}

// print puts the breaking findings first.
func (o outcome) print(out io.Writer, indent string) {
	for _, breaking := range []bool{true, false} {
		for _, f := range o.Findings {
			if f.Breaking == breaking {
				fmt.Fprintf(out, "%s%-10s  %s\n", indent, label(breaking), printable(f.String()))
			}
		}
	}
	for _, f := range o.Translated {
		fmt.Fprintf(out, "%s%-10s  %s\n", indent, "translated", printable(f.String()))
	}
	for _, mismatch := range o.Mismatches {
		fmt.Fprintf(out, "%s%-10s  %s\n", indent, "note", printable(mismatch))
	}
	for _, problem := range o.Problems {
		fmt.Fprintf(out, "%s%-10s  %s\n", indent, "UNRESOLVED", printable(problem))
	}
}

// verdictOf returns the error that sets the exit code. Not knowing outranks breaking.
func verdictOf(outcomes ...outcome) error {
	unresolved := 0
	for _, o := range outcomes {
		unresolved += len(o.Problems)
	}
	if unresolved > 0 {
		return fmt.Errorf("could not tell, with %d unresolved", unresolved)
	}
	if slices.ContainsFunc(outcomes, func(o outcome) bool { return o.Verdict == "breaking" }) {
		return errBreaking
	}
	return nil
}

func addJSONFlag(cmd *cobra.Command, asJSON *bool) {
	cmd.Flags().BoolVar(asJSON, "json", false, "print JSON")
}

func addPathFlag(cmd *cobra.Command, paths *[]string, otherwise string) {
	cmd.Flags().StringArrayVar(paths, "path", nil, "a gNMI `PATH` that clients read; may be repeated (default: "+otherwise+")")
}

func printJSON[T outcome | []outcome](out io.Writer, v T) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(v)
}
