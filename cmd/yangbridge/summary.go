package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/compat"
)

// These keep the head of a summary within one screen.
const (
	summaryModules  = 12
	summaryProblems = 3
	summaryExamples = 3
	summaryWarning  = 400
)

// cause is the findings that one changed definition has brought about.
type cause struct {
	name     string
	breaking bool
	// changes are the distinct ones, like "removed (leaf uint8) by m".
	changes, paths []string
}

// causesOf puts breaking ones first, and among them those of most nodes.
func causesOf(findings []compat.Finding) []*cause {
	var causes []*cause
	byKey := map[string]*cause{}
	for _, f := range findings {
		change := strings.TrimSuffix(strings.TrimPrefix(f.String(), f.Path+": "), " by "+f.Module)
		key := f.Cause
		if !strings.HasPrefix(f.Cause, "typedef ") {
			// The names of other statements are not unique in a module.
			change += " by " + f.Module
			key = fmt.Sprint(f.Cause, change, f.Breaking)
		}
		c := byKey[key]
		if c == nil {
			c = &cause{name: f.Cause}
			byKey[key], causes = c, append(causes, c)
		}
		c.breaking = c.breaking || f.Breaking
		if !slices.Contains(c.changes, change) {
			c.changes = append(c.changes, change)
		}
		if len(c.paths) == 0 || c.paths[len(c.paths)-1] != f.Path {
			c.paths = append(c.paths, f.Path)
		}
	}
	slices.SortStableFunc(causes, func(a, b *cause) int {
		return cmp.Or(strings.Compare(label(a.breaking), label(b.breaking)), len(b.paths)-len(a.paths))
	})
	return causes
}

// tally counts findings.
type tally struct{ breaking, compatible int }

func (t *tally) add(f compat.Finding) {
	if f.Breaking {
		t.breaking++
	} else {
		t.compatible++
	}
}

// culprit picks one of the modules that a finding names: that of its cause, if it is among them.
func culprit(f compat.Finding) string {
	modules := strings.Split(f.Module, ", ")
	i := slices.IndexFunc(modules, func(module string) bool { return strings.Contains(f.Cause, " "+module+":") })
	return modules[max(i, 0)]
}

// printSummary groups the findings by cause, under a table by module.
func (o outcome) printSummary(out io.Writer) {
	var total tally
	for _, f := range o.Findings {
		total.add(f)
	}
	causes := causesOf(o.Findings)
	fmt.Fprintf(out, "%s: %d breaking and %d compatible findings, from %s\n", o.Verdict, total.breaking, total.compatible, count(len(causes), "cause"))
	if len(o.Applied) > 0 {
		fmt.Fprintf(out, "%-10s  %s beside those, by %s\n", "translated", count(len(o.Translated), "finding"), count(len(o.Applied), "rule"))
	}
	early := min(len(o.Problems), summaryProblems)
	outcome{Problems: o.Problems[:early]}.print(out, "")
	if early < len(o.Problems) {
		fmt.Fprintf(out, "%-10s  %d more at the end\n", "UNRESOLVED", len(o.Problems)-early)
	}
	printModules(out, o.Findings)
	for _, c := range causes {
		c.print(out)
	}
	outcome{Mismatches: o.Mismatches, Problems: o.Problems[early:]}.print(out, "")
}

func printModules(out io.Writer, findings []compat.Finding) {
	if len(findings) == 0 {
		return
	}
	tallies := map[string]*tally{}
	for _, f := range findings {
		module := culprit(f)
		tallies[module] = cmp.Or(tallies[module], &tally{})
		tallies[module].add(f)
	}
	modules := slices.SortedFunc(maps.Keys(tallies), func(a, b string) int {
		return cmp.Or(tallies[b].breaking-tallies[a].breaking, tallies[b].compatible-tallies[a].compatible, strings.Compare(a, b))
	})
	fmt.Fprint(out, "\nBreaking  Compatible  Module\n")
	var rest tally
	for i, module := range modules {
		t := tallies[module]
		if i < summaryModules {
			fmt.Fprintf(out, "%8d  %10d  %s\n", t.breaking, t.compatible, printable(module))
		} else {
			rest = tally{rest.breaking + t.breaking, rest.compatible + t.compatible}
		}
	}
	if len(modules) > summaryModules {
		fmt.Fprintf(out, "%8d  %10d  %s\n", rest.breaking, rest.compatible, count(len(modules)-summaryModules, "other module"))
	}
	fmt.Fprintln(out)
}

func (c *cause) print(out io.Writer) {
	changes := strings.Join(c.changes[:min(len(c.changes), summaryExamples)], "; ")
	if len(c.changes) > summaryExamples {
		changes += "; and more"
	}
	fmt.Fprintf(out, "%-10s  %s, at %s\n", label(c.breaking), printable(c.name+": "+changes), count(len(c.paths), "node"))
	for _, path := range c.paths[:min(len(c.paths), summaryExamples)] {
		fmt.Fprintf(out, "%14s%s\n", "", printable(path))
	}
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// shorten cuts a warning that lists hundreds of modules.
func shorten(warning string) string {
	if len(warning) <= summaryWarning {
		return warning
	}
	cut := strings.LastIndex(warning[:summaryWarning], ", ")
	if cut < 0 {
		return warning
	}
	return fmt.Sprintf("%s and %d more", warning[:cut], strings.Count(warning[cut:], ", "))
}
