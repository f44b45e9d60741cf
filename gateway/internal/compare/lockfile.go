package compare

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/internal/textfile"
)

// lockVersion is the latest format. Every earlier one must stay readable. Version 2
// adds "versions" and "members". A file that needs neither is written as version 1.
const lockVersion = 2

// LockFile is the locked schemas of a fleet.
type LockFile struct{ targets map[string]*Locked }

// Target returns nil for a nil LockFile, and for a target that is not in it.
func (f *LockFile) Target(name string) *Locked {
	if f == nil {
		return nil
	}
	return f.targets[name]
}

// Targets returns the names, sorted.
func (f *LockFile) Targets() []string { return slices.Sorted(maps.Keys(f.targets)) }

// Set adds or replaces a target.
func (f *LockFile) Set(name string, l *Locked) {
	if f.targets == nil {
		f.targets = map[string]*Locked{}
	}
	f.targets[name] = l
}

type storedLock struct {
	Version int `json:"version"`
	// Targets names each target's schema. Those with the same modules share one.
	Targets map[string]string `json:"targets"`
	Schemas []storedSchema    `json:"schemas"`
}

type storedSchema struct {
	ID       string            `json:"id"`
	Paths    []string          `json:"paths"`
	Modules  map[string]string `json:"modules"`
	Versions map[string]string `json:"versions"`
	Nodes    []*Node           `json:"nodes"`
}

// Marshal writes JSON with a line for each target, module and node, so that a
// diff of two files shows what an upgrade did.
func (f *LockFile) Marshal() []byte {
	var targets, schemas []string
	written, version := map[string]bool{}, 1
	for _, name := range f.Targets() {
		body := f.targets[name].marshal()
		version = max(version, f.targets[name].format())
		id := fmt.Sprintf("%.6x", sha256.Sum256([]byte(body)))
		targets = append(targets, compact(name)+": "+compact(id))
		if !written[id] {
			written[id] = true
			schemas = append(schemas, "{\n      \"id\": "+compact(id)+",\n"+body+"\n    }")
		}
	}
	return fmt.Appendf(nil, "{\n  \"version\": %d,\n  \"targets\": {%s},\n  \"schemas\": [%s]\n}\n", version, block(targets, "  "), block(schemas, "  "))
}

// format returns the earliest version that can hold l.
func (l *Locked) format() int {
	isNew := len(l.versions) > 0
	walk(l.tops, func(n *Node) { isNew = isNew || len(n.Members) > 0 })
	if isNew {
		return 2
	}
	return 1
}

func (l *Locked) marshal() string {
	const indent = "      "
	byModule := func(values map[string]string) string {
		var lines []string
		for _, name := range slices.Sorted(maps.Keys(values)) {
			lines = append(lines, compact(name)+": "+compact(values[name]))
		}
		return "{" + block(lines, indent) + "}"
	}
	var nodes []string
	walk(l.tops, func(n *Node) { nodes = append(nodes, compact(n)) })
	members := []string{`"paths": ` + compact(l.Paths()), `"modules": ` + byModule(l.revisions)}
	if len(l.versions) > 0 {
		members = append(members, `"versions": `+byModule(l.versions))
	}
	members = append(members, `"nodes": [`+block(nodes, indent)+"]")
	return indent + strings.Join(members, ",\n"+indent)
}

func block(lines []string, indent string) string {
	if len(lines) == 0 {
		return ""
	}
	return "\n" + indent + "  " + strings.Join(lines, ",\n"+indent+"  ") + "\n" + indent
}

func compact[T string | []string | *Node](v T) string {
	data, _ := json.Marshal(v) // These types cannot fail.
	return string(data)
}

// ParseLock reads a lock file.
func ParseLock(data []byte) (*LockFile, error) {
	data, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	var head struct{ Version int }
	if err := json.Unmarshal(data, &head); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return nil, fmt.Errorf("line %d: %w", textfile.LineAt(data, syntax.Offset), err)
		}
		return nil, fmt.Errorf("it is no lock file: %w", err)
	}
	switch {
	case head.Version > lockVersion:
		return nil, fmt.Errorf("its format is version %d, and this release reads up to %d: upgrade yangbridge", head.Version, lockVersion)
	case head.Version < 1:
		return nil, errors.New("it is no lock file: it has no version")
	}
	var stored storedLock
	strict := json.NewDecoder(bytes.NewReader(data))
	strict.DisallowUnknownFields()
	if err := strict.Decode(&stored); err != nil {
		return nil, fmt.Errorf("it is not in the format of version %d: %w", head.Version, err)
	}
	schemas := map[string]*Locked{}
	for _, s := range stored.Schemas {
		schemas[s.ID], err = s.restore()
		if err != nil {
			return nil, fmt.Errorf("schema %q: %w", s.ID, err)
		}
	}
	f := new(LockFile)
	for name, id := range stored.Targets {
		if schemas[id] == nil {
			return nil, fmt.Errorf("target %q has the schema %q, which is not in the file", name, id)
		}
		f.Set(name, schemas[id])
	}
	return f, nil
}

func (s storedSchema) restore() (l *Locked, err error) {
	if len(s.Paths) == 0 || len(s.Nodes) == 0 {
		return nil, errors.New("it has no paths or no nodes")
	}
	l = &Locked{revisions: s.Modules, versions: s.Versions}
	l.paths, err = ParsePaths(s.Paths)
	if err != nil {
		return nil, err
	}
	root := new(Node)
	byPath := map[string]*Node{"": root}
	for _, n := range s.Nodes {
		if n == nil || !strings.HasPrefix(n.Path, "/") || !slices.Contains(slices.Collect(maps.Values(kindNames)), n.Kind) {
			return nil, errors.New("a node lacks its path or a known kind")
		}
		cut := strings.LastIndexByte(n.Path, '/')
		parent := byPath[n.Path[:cut]]
		if parent == nil || byPath[n.Path] != nil {
			return nil, fmt.Errorf("node %q comes twice, or not after its parent", n.Path)
		}
		var qualified bool
		n.module, n.name, qualified = strings.Cut(n.Path[cut+1:], ":")
		if !qualified {
			n.module, n.name = parent.module, n.module
		}
		parent.below, byPath[n.Path] = append(parent.below, n), n
	}
	l.tops = root.below
	return l, nil
}
