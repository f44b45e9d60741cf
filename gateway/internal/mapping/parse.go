package mapping

import (
	"errors"
	"fmt"
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/internal/textfile"
)

// version is the newest format. Every earlier one must stay readable.
const version = 1

// Parse reads one file. Its error begins with the name and the line.
func Parse(file string, data []byte) ([]*Rule, error) {
	p := parser{file: file, tables: map[*yaml.Node][]Pair{}}
	if err := p.parse(data); err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return p.rules, nil
}

type parser struct {
	file  string
	rules []*Rule
	// tables lets aliases share one, so that they cannot multiply it.
	tables map[*yaml.Node][]Pair
}

func (p *parser) parse(data []byte) error {
	text, err := textfile.Decode(data)
	if err != nil {
		return err
	}
	root, err := document(text)
	if err != nil {
		return err
	}
	// A newer format would fail on its keys, which says less.
	if err := checkVersion(root); err != nil {
		return err
	}
	return fields{"version": func(*yaml.Node) error { return nil }, "rules": p.readRules}.read(root, "a mappings file")
}

func checkVersion(root *yaml.Node) error {
	found := false
	err := eachPair(root, "a mappings file", func(name string, _, value *yaml.Node) error {
		if name != "version" {
			return nil
		}
		found = true
		n, err := strconv.Atoi(value.Value)
		if err != nil || n < 1 {
			return errorAt(value, "version must be a number from 1 on")
		}
		if n > version {
			return errorAt(value, "the format is version %d, and this release reads up to %d: upgrade yangbridge", n, version)
		}
		return nil
	})
	if err == nil && !found {
		return errorAt(root, "it has no version: begin it with version: %d", version)
	}
	return err
}

func (p *parser) readRules(list *yaml.Node) error {
	if isNull(list) {
		return nil // A draft may have every rule commented out.
	}
	if list.Kind != yaml.SequenceNode {
		return errorAt(list, "rules must be a list: begin each with a dash")
	}
	for _, item := range list.Content {
		r := &Rule{File: p.file, Line: item.Line}
		err := fields{
			"serve":  parsed(&r.Serve, "serve", parseServe),
			"from":   parsed(&r.From, "from", parsePath),
			"scale":  parsed(&r.Scale, "scale", parseScale),
			"absent": parsed(&r.Absent, "absent", parseFlag),
			"expect": r.readExpect,
			"values": func(n *yaml.Node) error { return p.readValues(r, n) },
		}.read(followed(item), "a rule")
		if err != nil {
			return err
		}
		if err := r.check(); err != nil {
			return errorAt(item, "%w", err)
		}
		p.rules = append(p.rules, r)
	}
	return nil
}

func (r *Rule) check() error {
	converts := r.Scale != nil || r.Values != nil
	switch {
	case len(r.Serve.Elems) == 0:
		return errors.New("the rule has no serve")
	case r.Absent && (r.Moves() || r.Expect != nil || converts):
		return errors.New("absent rules out from, expect, scale and values")
	case r.Scale != nil && r.Values != nil:
		return errors.New("scale and values rule each other out")
	case converts && r.Expect == nil:
		return errors.New("scale and values need expect, which says what devices they are right for")
	case r.Scale != nil && !scalable(r.Expect.Type):
		return fmt.Errorf("a value of type %s cannot be scaled", r.Expect.Type)
	case !r.Absent && !r.Moves() && r.Expect == nil:
		return errors.New("the rule says nothing: give it from, expect or absent")
	}
	return nil
}

func scalable(builtin string) bool {
	base := builtins[builtin]
	return isNumeric(base) || base == schema.String || base == schema.Union
}

func (r *Rule) readExpect(n *yaml.Node) error {
	r.Expect = new(Expect)
	err := fields{
		"type":  parsed(&r.Expect.Type, "type", parseType),
		"units": parsed(&r.Expect.Units, "units", func(text string) (string, error) { return text, nil }),
	}.read(n, "expect")
	if err == nil && r.Expect.Type == "" {
		return errorAt(n, "expect has no type")
	}
	return err
}

func (p *parser) readValues(r *Rule, n *yaml.Node) error {
	r.Values = p.tables[n]
	if r.Values != nil {
		return nil
	}
	err := eachPair(n, "values", func(device string, _, value *yaml.Node) error {
		pinned, err := scalar(value, fmt.Sprintf("%q in values", device))
		r.Values = append(r.Values, Pair{device, pinned})
		return err
	})
	if err == nil && r.Values == nil {
		return errorAt(n, "values is empty")
	}
	p.tables[n] = r.Values
	return err
}

var builtins = func() map[string]schema.Base {
	all := map[string]schema.Base{}
	for base := schema.Int8; base <= schema.Union; base++ {
		all[base.String()] = base
	}
	return all
}()

func parseType(text string) (string, error) {
	if _, ok := builtins[text]; !ok {
		return "", fmt.Errorf("%q is no built-in type; for a typedef or leafref, name what it comes down to%s", text, query.Nearest(text, slices.Collect(maps.Keys(builtins))))
	}
	return text, nil
}

func parseFlag(text string) (bool, error) {
	if !strings.EqualFold(text, "true") && !strings.EqualFold(text, "false") {
		return false, fmt.Errorf("%q is neither true nor false", text)
	}
	return strings.EqualFold(text, "true"), nil
}

// parsePath leaves out the keys that are *.
func parsePath(text string) (query.Path, error) {
	path, err := query.Parse(text)
	if err != nil {
		return path, err
	}
	if !strings.HasPrefix(text, "/") || len(path.Elems) == 0 {
		return path, fmt.Errorf("write the path %q from the top, as /module:node/child", text)
	}
	for _, elem := range path.Elems {
		if elem.GetName() == "*" || elem.GetName() == "..." {
			return path, fmt.Errorf("the path %q has a wildcard: name one node", text)
		}
		maps.DeleteFunc(elem.GetKey(), func(_, value string) bool { return value == "*" })
	}
	return path, nil
}

func parseServe(text string) (query.Path, error) {
	path, err := parsePath(text)
	if err != nil {
		return path, err
	}
	for _, elem := range path.Elems {
		if len(elem.GetKey()) > 0 {
			return path, fmt.Errorf("%s has a key with a value, but a rule serves every entry", elem.GetName())
		}
	}
	return path, nil
}

var scalePart = regexp.MustCompile(`^[-+]?(\d{1,40}(\.\d{1,40})?|\.\d{1,40})([eE][-+]?\d{1,2})?$`)

func parseScale(text string) (*big.Rat, error) {
	above, below, isFraction := strings.Cut(text, "/")
	if !isFraction {
		below = "1"
	}
	var parts [2]big.Rat
	for i, part := range []string{strings.TrimSpace(above), strings.TrimSpace(below)} {
		if !scalePart.MatchString(part) {
			return nil, fmt.Errorf("%q is neither a fraction like 1/1000 nor a decimal like 0.001", text)
		}
		parts[i].SetString(part)
		if parts[i].Sign() == 0 {
			return nil, fmt.Errorf("%q has a zero", text)
		}
	}
	return new(big.Rat).Quo(&parts[0], &parts[1]), nil
}
