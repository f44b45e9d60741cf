package yangpush

import (
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/source"
)

// anyEntry is the one way to meet a predicate that is not understood.
var anyEntry = [][]source.Key{nil}

// alternatives returns the ways to meet an XPath predicate, each as the values
// that some leaves must have.
func alternatives(predicate string) (ways [][]source.Key) {
	for _, operand := range split(predicate, "or") {
		more := conjunction(operand)
		if slices.ContainsFunc(more, func(keys []source.Key) bool { return len(keys) == 0 }) || len(ways)+len(more) > maxFilterPaths {
			return anyEntry
		}
		ways = append(ways, more...)
	}
	return ways
}

func conjunction(text string) [][]source.Key {
	ways := anyEntry
	for _, operand := range split(text, "and") {
		more := comparison(operand)
		if len(ways)*len(more) > maxFilterPaths {
			continue
		}
		var product [][]source.Key
		for _, a := range ways {
			for _, b := range more {
				product = append(product, both(a, b))
			}
		}
		ways = product
	}
	return ways
}

// both joins two conditions. Of two values for one leaf it keeps the first.
func both(a, b []source.Key) []source.Key {
	for _, key := range b {
		if !slices.ContainsFunc(a, func(k source.Key) bool { return k.Name == key.Name }) {
			a = append(slices.Clip(a), key)
		}
	}
	return a
}

func comparison(text string) [][]source.Key {
	if inner, grouped := cutParentheses(text); grouped {
		return alternatives(inner)
	}
	sides := split(text, "=")
	if len(sides) != 2 {
		return anyEntry
	}
	for range sides {
		name := nodeName.FindStringSubmatch(strings.TrimPrefix(sides[0], "./"))
		value, isLiteral := literal(sides[1])
		if name != nil && isLiteral {
			return [][]source.Key{{{Name: name[2], Value: value}}}
		}
		slices.Reverse(sides)
	}
	return anyEntry
}

// literal also takes a word with no quotes, as some publishers write keys.
func literal(text string) (value string, ok bool) {
	if text == "" {
		return "", false
	}
	if quote := text[:1]; quote == "'" || quote == `"` {
		value, rest, _ := strings.Cut(text[1:], quote)
		return value, rest == ""
	}
	return text, !strings.ContainsAny(text, " \t\r\n()[]|*+<>'\"") && !strings.ContainsAny(text[:1], "./$")
}
