package compat

import (
	"context"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/translate"
)

// Options are for DiffWith and CheckWith. All may be left out.
type Options struct {
	// Mappings take the findings that they make up for out of Report.Findings.
	Mappings *Mappings
	// Suggest fills Report.Suggestions.
	Suggest bool
}

// apply adds to a Report what the rules make of one comparison. It returns what still differs.
func (o Options) apply(ctx context.Context, r compare.Result, into *Report) (compare.Result, error) {
	rules := o.Mappings.rules().All()
	m, err := translate.Apply(ctx, r, rules)
	if err != nil {
		return r, err
	}
	into.Translated = union(into.Translated, exported(m.Covered))
	into.Applied = union(into.Applied, named(m.Applied))
	into.Mismatches = union(into.Mismatches, m.Mismatches)
	if o.Suggest {
		texts, err := translate.Suggest(ctx, r, rules)
		into.Suggestions = union(into.Suggestions, texts)
		return m.Result, err
	}
	return m.Result, nil
}

// wants reports whether a top-level tree with findings needs a closer look.
func (o Options) wants(findings []compare.Finding) func(top string) bool {
	changed := map[string]bool{}
	for _, f := range findings {
		top, _, _ := strings.Cut(f.Path[1:], "/")
		changed[top[strings.IndexByte(top, ':')+1:]] = true
	}
	return func(top string) bool { return changed[top] && (o.Suggest || o.Mappings.rules().Serve(top)) }
}

// union appends those of more that are new.
func union[T comparable](all, more []T) []T {
	seen := make(map[T]bool, len(all))
	for _, v := range all {
		seen[v] = true
	}
	for _, v := range more {
		if !seen[v] {
			seen[v], all = true, append(all, v)
		}
	}
	return all
}

// Draft returns a mappings file with the Suggestions of some reports. Of several for
// the same rule, as from the targets of a fleet, it keeps the first.
func Draft(reports ...Report) []byte {
	text := "# A draft. A rule that is commented out needs a person: read its reason, correct it, and remove the #.\nversion: 1\nrules:\n"
	var texts []string
	seen := map[string]bool{}
	for _, r := range reports {
		for _, suggestion := range r.Suggestions {
			if _, rule, _ := strings.Cut(suggestion, "- serve: "); !seen[rule] {
				seen[rule], texts = true, append(texts, suggestion)
			}
		}
	}
	return []byte(text + strings.Join(texts, "\n"))
}
