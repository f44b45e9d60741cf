package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/yangbridge/yangbridge/internal/yamlspace"
)

type kind uint8

const (
	empty kind = iota
	scalar
	sequence
	mapping
)

// node is YAML with every scalar as it was written, so that the password 0123
// or the date 2018-02-20 is not turned into something else on the way.
type node struct {
	kind  kind
	line  int
	text  string
	items []*node
	pairs []pair
}

type pair struct{ key, value *node }

func (n *node) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", n.line, fmt.Errorf(format, args...))
}

// The braces of ${NAME} would end a value inside {...}, so the parser gets stand-ins.
var (
	reference = regexp.MustCompile(`\$\{([A-Za-z_][A-Za-z0-9_]*)\}`)
	braces    = strings.NewReplacer("$\ue000", "${", "\ue001", "}")
)

func parseYAML(text []byte) (*node, error) {
	in := yaml.NewDecoder(bytes.NewReader(reference.ReplaceAll(text, []byte("$$\ue000$1\ue001"))))
	var doc, another yaml.Node
	switch err := in.Decode(&doc); {
	case errors.Is(err, io.EOF):
		return nil, errors.New("it is empty")
	case err != nil && strings.Contains(err.Error(), "unknown anchor"):
		// That error quotes the value, which may be a password.
		return nil, errors.New("an alias has no anchor: quote a value that starts with *")
	case err != nil:
		return nil, cmp.Or(yamlspace.Explain(text), fmt.Errorf("%s; check the indentation, and quote values that hold punctuation", strings.TrimPrefix(err.Error(), "yaml: ")))
	case !errors.Is(in.Decode(&another), io.EOF):
		return nil, errors.New("it holds several YAML documents: join them into one")
	}
	if err := yamlspace.Check(&doc); err != nil {
		return nil, err
	}
	return converted{}.convert(doc.Content[0])
}

// converted lets aliases share a node, so that they cannot multiply.
type converted map[*yaml.Node]*node

func (c converted) convert(in *yaml.Node) (n *node, err error) {
	if in.Kind == yaml.AliasNode {
		if c[in.Alias] == nil {
			return nil, fmt.Errorf("line %d: an alias refers to what it is part of", in.Line)
		}
		return c[in.Alias], nil
	}
	n = &node{line: in.Line}
	switch {
	case in.Kind == yaml.MappingNode:
		err = c.fill(n, in.Content)
	case in.Kind == yaml.SequenceNode:
		n.kind, n.items = sequence, make([]*node, len(in.Content))
		for i := 0; i < len(in.Content) && err == nil; i++ {
			n.items[i], err = c.convert(in.Content[i])
		}
	case in.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(in.Tag, "!!"):
		err = n.errorf("quote a value that starts with !")
	case in.Tag != "!!null":
		n.kind, n.text = scalar, braces.Replace(in.Value)
	}
	c[in] = n
	return n, err
}

// fill takes in what << merges, unless the mapping has that key itself.
func (c converted) fill(n *node, content []*yaml.Node) error {
	n.kind = mapping
	lines := map[string]int{}
	var merged []pair
	for i := 0; i < len(content); i += 2 {
		key, keyErr := c.convert(content[i])
		value, valueErr := c.convert(content[i+1])
		switch {
		case keyErr != nil || valueErr != nil:
			return errors.Join(keyErr, valueErr)
		case content[i].Tag == "!!merge":
			for _, from := range append([]*node{value}, value.items...) {
				merged = append(merged, from.pairs...)
			}
		case lines[key.text] > 0:
			return key.errorf("%q is already on line %d: rename one, or join them", key.text, lines[key.text])
		default:
			lines[key.text], n.pairs = key.line, append(n.pairs, pair{key, value})
		}
	}
	for _, p := range merged {
		if lines[p.key.text] == 0 {
			lines[p.key.text], n.pairs = p.key.line, append(n.pairs, p)
		}
	}
	return nil
}
