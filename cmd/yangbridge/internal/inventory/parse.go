package inventory

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/devices"
	"github.com/yangbridge/yangbridge/internal/textfile"
)

// maxDevices is for one inventory.
const maxDevices = 100_000

const example = `[{"targets": ["192.0.2.10:830"], "labels": {"name": "r1"}}]`

// startsLikeJSON includes a comment, which JSON does not allow.
var startsLikeJSON = regexp.MustCompile(`^\s*[\[/]`)

// device is all that an inventory can say of one. It is also the form in the cache.
type device struct {
	Name     string `json:"name"`
	Address  string `json:"address"`
	Template string `json:"template,omitempty"`
}

// group is the unit of Prometheus's format.
type group struct {
	Targets *[]string `json:"targets" yaml:"targets"`
	Labels  labels    `json:"labels"  yaml:"labels"`
}

// labels passes over all others, whatever they hold.
type labels struct{ name, template string }

func (l *labels) UnmarshalJSON(data []byte) error {
	var all map[string]json.RawMessage
	if json.Unmarshal(data, &all) != nil {
		return errors.New("labels is not an object")
	}
	for key, dst := range map[string]*string{"name": &l.name, "template": &l.template} {
		var number json.Number
		switch raw := all[key]; {
		case raw == nil, json.Unmarshal(raw, dst) == nil:
		case json.Unmarshal(raw, &number) == nil:
			*dst = number.String()
		default:
			return fmt.Errorf("the label %s is not text", key)
		}
	}
	return nil
}

func (l *labels) UnmarshalYAML(n *yaml.Node) error {
	var known struct{ Name, Template string }
	err := n.Decode(&known)
	*l = labels{known.Name, known.Template}
	return err
}

// parse reads Prometheus's file and HTTP service discovery format.
func parse(data []byte) ([]device, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	groups, err := decode(text)
	if err != nil {
		return nil, fmt.Errorf("it is not a list like %s: %.300s", example, err.Error())
	}
	if groups == nil {
		// A file is like that for a moment while it is rewritten, and for good on a full disk.
		return nil, errors.New("it is empty: to say that there are no devices, write []")
	}
	all := []device{}
	for i, g := range *groups {
		if g == nil {
			continue
		}
		if g.Targets == nil {
			return nil, fmt.Errorf("item %d has no targets", i+1)
		}
		if len(all)+len(*g.Targets) > maxDevices {
			return nil, fmt.Errorf("it has more than %d devices", maxDevices)
		}
		for _, address := range *g.Targets {
			address = strings.TrimSpace(address)
			name := cmp.Or(strings.TrimSpace(g.Labels.name), devices.Host(address))
			all = append(all, device{Name: name, Address: address, Template: strings.TrimSpace(g.Labels.template)})
		}
	}
	return all, nil
}

// decode tries JSON by its own parser, which is far leaner, and takes tabs and all of its escapes.
func decode(text []byte) (groups *[]*group, err error) {
	if json.Valid(text) {
		in := json.NewDecoder(bytes.NewReader(text))
		in.DisallowUnknownFields()
		err = in.Decode(&groups)
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			err = fmt.Errorf("line %d: there is a JSON %s where it does not belong", textfile.LineAt(text, wrong.Offset), wrong.Value)
		}
		return groups, err
	}
	in := yaml.NewDecoder(bytes.NewReader(text))
	in.KnownFields(true)
	err = in.Decode(&groups)
	wrong, mistyped := errors.AsType[*yaml.TypeError](err)
	switch {
	case errors.Is(err, io.EOF):
		return nil, nil
	case mistyped:
		what, _, _ := strings.Cut(wrong.Errors[0], " in type ")
		what, _, _ = strings.Cut(what, " into ")
		return nil, errors.New(strings.Replace(what, "cannot unmarshal", "unexpected", 1))
	case err != nil:
		return nil, cmp.Or(jsonFault(text), err)
	case !errors.Is(in.Decode(new(yaml.Node)), io.EOF):
		return nil, errors.New("something follows the list")
	default:
		return groups, nil
	}
}

// jsonFault is for text that was meant as JSON, where YAML's error often has the wrong line.
func jsonFault(text []byte) error {
	wrong, broken := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage)))
	if !broken || !bytes.Contains(text, []byte(`"targets"`)) || !startsLikeJSON.Match(text) {
		return nil
	}
	return fmt.Errorf("line %d: %w", textfile.LineAt(text, wrong.Offset), wrong)
}
