package mapping

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/yangbridge/yangbridge/internal/yamlspace"
)

func errorAt(n *yaml.Node, format string, args ...any) error {
	return fmt.Errorf("line %d: %w", n.Line, fmt.Errorf(format, args...))
}

func document(text []byte) (*yaml.Node, error) {
	in := yaml.NewDecoder(bytes.NewReader(text))
	var doc, another yaml.Node
	switch err := in.Decode(&doc); {
	case errors.Is(err, io.EOF):
		return nil, errors.New("line 1: it is empty: begin it with version: 1")
	case err != nil:
		cause := strings.TrimPrefix(err.Error(), "yaml: ")
		if !strings.HasPrefix(cause, "line ") {
			cause = fmt.Sprintf("line %d: %s", faultyLine(text, err), cause)
		}
		return nil, cmp.Or(yamlspace.Explain(text), fmt.Errorf("%s; check the indentation, and quote values that hold punctuation", cause))
	case !errors.Is(in.Decode(&another), io.EOF):
		return nil, fmt.Errorf("line %d: a second YAML document follows: join them into one", max(another.Line, 1))
	}
	return doc.Content[0], yamlspace.Check(&doc)
}

// faultyLine finds the line of an error that names none, as the first with which the text has that error.
func faultyLine(text []byte, fault error) int {
	var ends []int
	end := 0
	for line := range bytes.Lines(text) {
		end += len(line)
		ends = append(ends, end)
	}
	before, _ := slices.BinarySearchFunc(ends, fault, func(end int, fault error) int {
		if err := yaml.Unmarshal(text[:end], new(yaml.Node)); err != nil && err.Error() == fault.Error() {
			return 0
		}
		return -1
	})
	return min(before+1, len(ends))
}

// followed returns what an alias stands for.
func followed(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

// scalar returns the text as it was written, so that the enum 010 or NULL stays what it is.
func scalar(n *yaml.Node, what string) (string, error) {
	if n.Kind != yaml.ScalarNode || isNull(n) && n.Value == "" {
		return "", errorAt(n, "%s needs a single value", what)
	}
	if n.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(n.Tag, "!!") {
		return "", errorAt(n, "quote a value that starts with !")
	}
	return n.Value, nil
}

// eachPair refuses a key that comes twice.
func eachPair(n *yaml.Node, what string, use func(name string, key, value *yaml.Node) error) error {
	if n.Kind != yaml.MappingNode {
		return errorAt(n, "%s must be keys with values", what)
	}
	lines := map[string]int{}
	for pair := range slices.Chunk(n.Content, 2) {
		key := followed(pair[0])
		name, err := scalar(key, "a key of "+what)
		if err != nil {
			return err
		}
		if lines[name] > 0 {
			return errorAt(key, "%q is already on line %d", name, lines[name])
		}
		lines[name] = key.Line
		if err := use(name, key, followed(pair[1])); err != nil {
			return err
		}
	}
	return nil
}

// fields has a reader for each key that is allowed.
type fields map[string]func(*yaml.Node) error

func (f fields) read(n *yaml.Node, what string) error {
	return eachPair(n, what, func(name string, key, value *yaml.Node) error {
		if f[name] == nil {
			return errorAt(key, "%s has no key %q; its keys: %s", what, name, strings.Join(slices.Sorted(maps.Keys(f)), ", "))
		}
		return f[name](value)
	})
}

// parsed returns the reader of a single value.
func parsed[T any](into *T, what string, parse func(string) (T, error)) func(*yaml.Node) error {
	return func(n *yaml.Node) error {
		text, err := scalar(n, what)
		if err != nil {
			return err
		}
		*into, err = parse(text)
		if err != nil {
			return errorAt(n, "%s: %w", what, err)
		}
		return nil
	}
}
