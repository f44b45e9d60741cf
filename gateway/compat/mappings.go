package compat

import (
	"fmt"
	"os"

	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
)

// Mappings are rules that say how to serve a pinned schema from a later one. They do not change. Nil has none.
type Mappings mapping.Rules

func (m *Mappings) rules() *mapping.Rules { return (*mapping.Rules)(m) }

// ReadMappings reads mappings files. An error names the file, the line and the cause.
func ReadMappings(paths ...string) (*Mappings, error) {
	var files [][]*mapping.Rule
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, fmt.Errorf("mappings: %w", err)
		}
		rules, err := mapping.Parse(path, data)
		if err != nil {
			return nil, fmt.Errorf("mappings %w", err)
		}
		files = append(files, rules)
	}
	all, err := mapping.Join(files...)
	if err != nil {
		return nil, fmt.Errorf("mappings %w", err)
	}
	return (*Mappings)(all), nil
}

// Rule names one rule of a mappings file.
type Rule struct {
	File  string `json:"file"`
	Line  int    `json:"line"`
	Serve string `json:"serve"`
}

// String returns one line for people.
func (r Rule) String() string { return fmt.Sprintf("%s:%d: %s", r.File, r.Line, r.Serve) }

// Rules returns all, in the order of their files.
func (m *Mappings) Rules() []Rule { return named(m.rules().All()) }

func named(rules []*mapping.Rule) (all []Rule) {
	for _, r := range rules {
		all = append(all, Rule{File: r.File, Line: r.Line, Serve: r.Serve.String()})
	}
	return all
}
