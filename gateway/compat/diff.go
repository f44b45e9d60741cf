// Package compat says what a change of schema breaks for a reader of telemetry,
// and keeps today's schemas in a lock file to compare against later.
//
// Paths are in gNMI's string form, like /ietf-interfaces:interfaces/interface.
// No path at all stands for the whole datastore.
package compat

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Finding is one difference between two schemas.
type Finding struct {
	Path string `json:"path"`
	// Kind is like "removed" or "type-changed".
	Kind string `json:"kind"`
	Old  string `json:"old"`
	New  string `json:"new"`
	// Module caused it. Where that is one of several, all are named.
	Module   string `json:"module"`
	Breaking bool   `json:"breaking"`
	// Cause names the definition behind it for people, like "typedef m:t". Many findings may share one.
	Cause string `json:"-"`
}

// String returns one line for people.
func (f Finding) String() string { return compare.Finding(f).String() }

// Report is a comparison of two schemas.
type Report struct {
	Findings []Finding
	// Problems are what could not be resolved under the paths. With any, the
	// findings may be incomplete.
	Problems []string
	// Assumptions say what was taken for granted where a schema has no library.
	Assumptions []string

	// Translated are the findings that mappings make up for, and Applied the rules that do so.
	Translated []Finding
	Applied    []Rule
	// Mismatches say why rules for nodes that are still broken do not apply.
	Mismatches []string
	// Suggestions are rules for what is still broken, as text for Draft.
	Suggestions []string
}

// Breaking reports whether any finding is.
func (r Report) Breaking() bool {
	return slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Breaking })
}

// Diff compares two schemas under paths; with none, notifications count too. Of a
// schema without a library it compares what any device of its files may have.
//
// It fails if a path names nothing in either, or if a module that one starts in
// cannot be read. The Report then holds what the other paths gave.
func Diff(ctx context.Context, old, next *schema.Set, paths ...string) (Report, error) {
	return DiffWith(ctx, old, next, Options{}, paths...)
}

// DiffWith is Diff with options.
func DiffWith(ctx context.Context, old, next *schema.Set, o Options, paths ...string) (Report, error) {
	queries, err := compare.ParsePaths(paths)
	if err != nil {
		return Report{}, err
	}
	survey, err := compare.Releases(ctx, old, next, queries, len(paths) == 0)
	report := Report{Findings: exported(survey.Findings), Problems: compare.Describe(survey.Problems, missingFile), Assumptions: survey.Assumptions}
	if len(survey.Findings) == 0 || o == (Options{}) {
		return report, err
	}
	// A finding that is covered under one path may not be under another.
	replaced := map[Finding]bool{}
	var left []Finding
	mapErr := compare.Pairs(ctx, old, next, queries, len(paths) == 0, o.wants(survey.Findings), func(r compare.Result) error {
		rest, err := o.apply(ctx, r, &report)
		for _, f := range r.Findings {
			replaced[Finding(f)] = true
		}
		left = append(left, exported(rest.Findings)...)
		return err
	})
	report.Findings = union(slices.DeleteFunc(report.Findings, func(f Finding) bool { return replaced[f] }), left)
	return report, errors.Join(err, mapErr)
}

func missingFile(p compare.Problem) string {
	where := "both sides"
	if !p.New {
		where = "the old side"
	} else if !p.Old {
		where = "the new side"
	}
	return fmt.Sprintf("module %s is missing on %s: add its file, or name a folder that has it with --import-dir", p.Missing(), where)
}

func exported(findings []compare.Finding) (all []Finding) {
	for _, f := range findings {
		all = append(all, Finding(f))
	}
	return all
}
