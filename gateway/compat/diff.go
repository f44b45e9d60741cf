// Package compat says what a change of schema breaks for a reader of telemetry,
// and keeps today's schemas in a lock file to compare against later.
//
// Paths are in gNMI's string form, like /ietf-interfaces:interfaces/interface.
// No path at all stands for the whole datastore.
package compat

import (
	"context"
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
	queries, err := compare.ParsePaths(paths)
	if err != nil {
		return Report{}, err
	}
	survey, err := compare.Releases(ctx, old, next, queries, len(paths) == 0)
	return Report{Findings: exported(survey.Findings), Problems: compare.Describe(survey.Problems, missingFile), Assumptions: survey.Assumptions}, err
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
