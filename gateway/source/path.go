package source

import (
	"slices"
	"strconv"
	"strings"
)

// Path names data by module and node, so that it outlives a change of schema.
// An empty path is the whole datastore.
type Path []Step

// Step is one element of a Path. A key that is left out matches every entry.
type Step struct {
	Module, Name string
	Keys         []Key
}

// Key is one key of a list entry, in canonical text.
type Key struct{ Name, Value string }

// String names a module only where it changes.
func (p Path) String() string {
	if len(p) == 0 {
		return "/"
	}
	var b strings.Builder
	module := ""
	for _, step := range p {
		b.WriteByte('/')
		if step.Module != module && step.Module != "" {
			module = step.Module
			b.WriteString(module + ":")
		}
		b.WriteString(step.Name)
		for _, key := range step.Keys {
			b.WriteString("[" + key.Name + "=" + strconv.Quote(key.Value) + "]")
		}
	}
	return b.String()
}

// Overlaps reports whether some data can lie under both paths. A step with no
// module matches on its name alone.
func (p Path) Overlaps(other Path) bool {
	for i := range min(len(p), len(other)) {
		a, b := p[i], other[i]
		if a.Name != b.Name || a.Module != b.Module && a.Module != "" && b.Module != "" {
			return false
		}
		for _, ka := range a.Keys {
			for _, kb := range b.Keys {
				if ka.Name == kb.Name && ka.Value != kb.Value {
					return false
				}
			}
		}
	}
	return true
}

// Contains reports whether all data under other lies under p.
func (p Path) Contains(other Path) bool {
	if len(p) > len(other) {
		return false
	}
	for i, step := range p {
		if step.Name != other[i].Name || step.Module != other[i].Module {
			return false
		}
		for _, key := range step.Keys {
			if !slices.Contains(other[i].Keys, key) {
				return false
			}
		}
	}
	return true
}
