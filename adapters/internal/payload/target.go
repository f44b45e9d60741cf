package payload

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// ParseTarget reads a path in the form of RFC 8040 (/m:a/b=k1,k2) or like an
// XPath (/m:a/b[k='v'], the quotes optional). Step.Module is the prefix as it
// was written. The keys of the first form have no names.
func ParseTarget(target string) (source.Path, error) {
	var path source.Path
	for rest := strings.TrimPrefix(strings.TrimSpace(target), "/"); rest != ""; {
		if len(path) == xmlscan.MaxDepth {
			return nil, fmt.Errorf("a path has more than %d elements", xmlscan.MaxDepth)
		}
		end := strings.IndexAny(rest, "/[=")
		if end < 0 {
			end = len(rest)
		}
		var step source.Step
		var err error
		step.Module, step.Name = splitName(rest[:end])
		step.Keys, rest, err = parseKeys(rest[end:])
		if err == nil && step.Name == "" {
			err = errors.New("an element has no name")
		}
		if err != nil {
			return nil, fmt.Errorf("path %q: %w", target, err)
		}
		path, rest = append(path, step), strings.TrimPrefix(rest, "/")
	}
	return path, nil
}

func parseKeys(text string) (keys []source.Key, rest string, err error) {
	if list, ok := strings.CutPrefix(text, "="); ok {
		list, rest, _ = strings.Cut(list, "/")
		for value := range strings.SplitSeq(list, ",") {
			value, err = url.PathUnescape(value)
			if err != nil {
				return nil, "", err
			}
			if !utf8.ValidString(value) {
				return nil, "", errors.New("a key is not valid UTF-8")
			}
			keys = append(keys, source.Key{Value: value})
		}
		return keys, rest, nil
	}
	for strings.HasPrefix(text, "[") {
		name, value, ok := strings.Cut(text[1:], "=")
		if !ok || strings.ContainsAny(name, "[]") {
			return nil, "", errors.New("a predicate is not of the form [key=value]")
		}
		var key source.Key
		_, key.Name = splitName(strings.TrimSpace(name))
		key.Value, text, ok = cutValue(value)
		if !ok {
			return nil, "", errors.New("a predicate is not closed")
		}
		keys = append(keys, key)
	}
	return keys, text, nil
}

// cutValue ends a value at the first bracket that could end the predicate,
// since publishers escape nothing in it.
func cutValue(text string) (value, rest string, ok bool) {
	quote := ""
	if trimmed := strings.TrimLeft(text, " "); strings.HasPrefix(trimmed, "'") || strings.HasPrefix(trimmed, `"`) {
		quote, text = trimmed[:1], trimmed[1:]
	}
	for i := range len(text) {
		if text[i] != ']' || i+1 < len(text) && text[i+1] != '/' && text[i+1] != '[' {
			continue
		}
		if quote == "" {
			return text[:i], text[i+1:], true
		}
		if value, ok := strings.CutSuffix(strings.TrimRight(text[:i], " "), quote); ok {
			return value, text[i+1:], true
		}
	}
	return "", "", false
}
