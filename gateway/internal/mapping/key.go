package mapping

import (
	"maps"
	"math/big"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/source"
)

func sortedKeys(table map[string]source.Value) []string { return slices.Sorted(maps.Keys(table)) }

// Key converts the canonical text of a key. The Converter must be OneToOne.
func (c *Converter) Key(device string) (pinned string, ok bool) {
	if c.table != nil {
		v := c.table[device]
		if v == nil {
			return "", false
		}
		return string(v.AppendText(nil)), true
	}
	v, ok := source.AppendParsed(nil, c.from, []byte(device), ownNames{})
	if !ok {
		return "", false
	}
	out, ok := c.appendItem(nil, v)
	if !ok {
		return "", false
	}
	pinned = string(out.AppendText(nil))
	// Of the strings 1, 01 and 1.2, only one may become the number 1.
	return pinned, v.Kind() != source.String || pinned == device
}

// DeviceKey is the inverse of Key.
func (c *Converter) DeviceKey(pinned string) (device string, ok bool) {
	candidates := append(sortedKeys(c.table), pinned)
	if _, isNumber := parseNumber([]byte(pinned)); c.table == nil && isNumber {
		n, _ := new(big.Rat).SetString(pinned)
		if c.rule.Scale != nil {
			n.Quo(n, c.rule.Scale)
		}
		candidates = append(candidates, n.FloatString(0), n.FloatString(maxPlaces))
	}
	for _, text := range candidates {
		v, ok := source.AppendParsed(nil, c.from, []byte(text), ownNames{})
		if !ok {
			continue
		}
		device = string(v.AppendText(nil))
		if back, ok := c.Key(device); ok && back == pinned {
			return device, true
		}
	}
	return "", false
}
