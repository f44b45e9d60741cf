package config

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/internal/textfile"
)

// setter stores the value of one key. Its errors never quote a value that may be secret.
type setter func(*node) error

type fields map[string]setter

func nearest(name string, known []string) string {
	distance := func(s string) int { return levenshtein.ComputeDistance(strings.ToLower(name), s) }
	return slices.MinFunc(known, func(a, b string) int { return distance(a) - distance(b) })
}

func entries(each func(name string, value *node) error) setter {
	return func(n *node) error {
		if n.kind != mapping && n.kind != empty {
			return n.errorf("keys with values are expected here, like `name: value`")
		}
		for _, p := range n.pairs {
			if err := each(p.key.text, p.value); err != nil {
				return err
			}
		}
		return nil
	}
}

func section(f fields) setter {
	return func(n *node) error {
		for _, p := range n.pairs {
			if f[p.key.text] == nil {
				// In a flow mapping, `password:secret` with no space is one key.
				name, _, _ := strings.Cut(p.key.text, ":")
				return p.key.errorf("unknown key %q; did you mean %q?", name, nearest(name, slices.Sorted(maps.Keys(f))))
			}
		}
		return entries(func(name string, value *node) error {
			if value.kind == empty {
				return nil
			}
			return f[name](value)
		})(n)
	}
}

func required(key string, f fields) setter {
	return func(n *node) error {
		if err := section(f)(n); err != nil {
			return err
		}
		if !slices.ContainsFunc(n.pairs, func(p pair) bool { return p.key.text == key && p.value.kind != empty }) {
			return n.errorf("the key %q is missing", key)
		}
		return nil
	}
}

// has also finds a key with no value, which section passes over.
func (n *node) has(key string) bool {
	return slices.ContainsFunc(n.pairs, func(p pair) bool { return p.key.text == key })
}

// list also takes one value by itself. It passes over a dash with nothing after it.
func list[T string | pin.Pin](dst *[]T, item func(*T) setter) setter {
	return func(n *node) error {
		items := slices.DeleteFunc(slices.Clone(n.items), func(item *node) bool { return item.kind == empty })
		if n.kind != sequence {
			items = []*node{n}
		}
		*dst = make([]T, len(items))
		for i := range items {
			if err := item(&(*dst)[i])(items[i]); err != nil {
				return err
			}
		}
		return nil
	}
}

// reader makes setters for a file in dir.
type reader struct {
	dir string
	// templateNodes and jumpHostNodes are by name, so that a name may be used above its definition.
	templateNodes, jumpHostNodes map[string]*node
	// within has the templates and jump hosts that are being read.
	within []*node
}

var variable = regexp.MustCompile(`\$\$\{|\$\{[A-Za-z_][A-Za-z0-9_]*\}`)

func (r reader) scalar(use func(string) error) setter {
	return func(n *node) (err error) {
		if n.kind != scalar {
			return n.errorf("one value is expected here, not a list or a section")
		}
		text := variable.ReplaceAllStringFunc(n.text, func(match string) string {
			if match == "$${" {
				return "${"
			}
			name := match[2 : len(match)-1]
			value, set := os.LookupEnv(name)
			if !set {
				err = fmt.Errorf("the variable %s is not set: export it, or write $${ for a literal ${", name)
			}
			return value
		})
		if err == nil {
			err = use(text)
		}
		if err != nil {
			return n.errorf("%w", err)
		}
		return nil
	}
}

func (r reader) text(dst *string) setter {
	return r.scalar(func(s string) error { *dst = s; return nil })
}

func (r reader) path(dst *string) setter {
	return r.scalar(func(s string) (err error) {
		*dst, err = r.resolve(s)
		return err
	})
}

func (r reader) resolve(path string) (string, error) {
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		home, err := os.UserHomeDir()
		return filepath.Join(home, rest), err
	}
	if path == "" || filepath.IsAbs(path) {
		return path, nil
	}
	return filepath.Join(r.dir, path), nil
}

func (r reader) secretFile(dst *string) setter {
	return r.scalar(func(s string) (err error) {
		s, err = r.resolve(s)
		if err == nil {
			*dst, err = ReadSecret(s)
		}
		return err
	})
}

// ReadSecret returns the text of a file without its line end.
func ReadSecret(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return strings.TrimRight(string(text), "\n"), nil
}

func (r reader) address(dst *string) setter {
	return r.scalar(func(s string) error {
		*dst = strings.TrimSpace(s)
		if _, port, err := net.SplitHostPort(*dst); err != nil || port == "" {
			return fmt.Errorf("%q is not a host and port, like 127.0.0.1:57400 or \"[::1]:57400\"", s)
		}
		return nil
	})
}

func (r reader) choice(dst *string, known []string) setter {
	return r.scalar(func(s string) error {
		*dst = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(s)), "ietf-datastores:")
		if !slices.Contains(known, *dst) {
			return fmt.Errorf("%q is none of %s; did you mean %q?", s, strings.Join(known, ", "), nearest(s, known))
		}
		return nil
	})
}

// truths has the spellings of true and false.
var truths = map[string]bool{"true": true, "yes": true, "on": true, "1": true, "false": false, "no": false, "off": false, "0": false}

func (r reader) flag(dst *bool) setter {
	return r.scalar(func(s string) error {
		truth, known := truths[strings.ToLower(strings.TrimSpace(s))]
		if !known {
			return fmt.Errorf("%q is neither true nor false", s)
		}
		*dst = truth
		return nil
	})
}

func (r reader) secrets(dst *gateway.Secrets) setter {
	return r.scalar(func(s string) error {
		word := strings.ToLower(strings.TrimSpace(s))
		switch truth, known := truths[word]; {
		case word == "when-named", word == "when named":
			*dst = gateway.SecretsWhenNamed
		case !known:
			return fmt.Errorf("%q is none of when-named, true, false", s)
		case truth:
			*dst = gateway.SecretsAlways
		default:
			*dst = gateway.SecretsNever
		}
		return nil
	})
}

func (r reader) number(dst *int) setter {
	return r.scalar(func(s string) (err error) {
		*dst, err = strconv.Atoi(strings.ReplaceAll(strings.TrimSpace(s), "_", ""))
		if err != nil || *dst <= 0 {
			return fmt.Errorf("%q is not a whole number above 0", s)
		}
		return nil
	})
}

func (r reader) duration(dst *time.Duration) setter {
	return r.scalar(func(s string) (err error) {
		*dst, err = time.ParseDuration(strings.ToLower(strings.ReplaceAll(s, " ", "")))
		if err != nil || *dst <= 0 {
			return errors.New(strconv.Quote(s) + " is not a time above 0 with its unit, like 500ms, 30s or 2m")
		}
		return nil
	})
}

func (r reader) pin(dst *pin.Pin) setter {
	return r.scalar(func(s string) (err error) {
		*dst, err = pin.Parse(s)
		return err
	})
}
