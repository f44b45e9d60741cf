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

// lockVersion is the format that is written. Every earlier one must stay readable.
const lockVersion = 1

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
	ID      string            `json:"id"`
	Paths   []string          `json:"paths"`
	Modules map[string]string `json:"modules"`
	Nodes   []*Node           `json:"nodes"`
}

// Marshal writes JSON with a line for each target, module and node, so that a
// diff of two files shows what an upgrade did.
func (f *LockFile) Marshal() []byte {
	var targets, schemas []string
	written := map[string]bool{}
	for _, name := range f.Targets() {
		body := f.targets[name].marshal()
		id := fmt.Sprintf("%.6x", sha256.Sum256([]byte(body)))
		targets = append(targets, compact(name)+": "+compact(id))
		if !written[id] {
			written[id] = true
			schemas = append(schemas, "{\n      \"id\": "+compact(id)+",\n"+body+"\n    }")
		}
	}
	return fmt.Appendf(nil, "{\n  \"version\": %d,\n  \"targets\": {%s},\n  \"schemas\": [%s]\n}\n", lockVersion, block(targets, "  "), block(schemas, "  "))
}

func (l *Locked) marshal() string {
	const indent = "      "
	var modules, nodes []string
	for _, name := range slices.Sorted(maps.Keys(l.revisions)) {
		modules = append(modules, compact(name)+": "+compact(l.revisions[name]))
	}
	walk(l.tops, func(n *Node) { nodes = append(nodes, compact(n)) })
	return fmt.Sprintf("%s\"paths\": %s,\n%[1]s\"modules\": {%[3]s},\n%[1]s\"nodes\": [%[4]s]", indent, compact(l.Paths()), block(modules, indent), block(nodes, indent))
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
			return nil, fmt.Errorf("line %d: %w", 1+bytes.Count(data[:syntax.Offset], []byte("\n")), err)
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
		return nil, err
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
	l = &Locked{revisions: s.Modules}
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
		parent.children, byPath[n.Path] = append(parent.children, n), n
	}
	l.tops = root.children
	return l, nil
}
