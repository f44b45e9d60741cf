package compare

import (
	"strings"
	"unicode"
)

// unitSymbols are spellings in which case matters, as in mW and MW, or Mb and MB.
var unitSymbols = map[string]string{
	"b": "bit", "B": "byte", "bps": "bit/second", "Bps": "byte/second", "s": "second", "m": "meter",
	"W": "watt", "V": "volt", "A": "ampere", "Hz": "hertz", "J": "joule",
}

var prefixSymbols = map[string]string{
	"p": "pico", "n": "nano", "u": "micro", "µ": "micro", "μ": "micro", "m": "milli", "c": "centi",
	"k": "kilo", "K": "kilo", "M": "mega", "G": "giga", "T": "tera", "Ki": "kibi", "Mi": "mebi", "Gi": "gibi", "Ti": "tebi",
}

// unitWords maps spellings, in lower case and singular, to one name for each unit.
var unitWords = map[string]string{
	"second": "second", "sec": "second", "minute": "minute", "min": "minute", "hour": "hour", "hr": "hour", "h": "hour", "day": "day",
	"bit": "bit", "byte": "byte", "octet": "byte", "packet": "packet", "pkt": "packet", "pps": "packet/second",
	"watt": "watt", "volt": "volt", "ampere": "ampere", "amp": "ampere", "hertz": "hertz", "joule": "joule",
	"meter": "meter", "metre": "meter", "decibel": "decibel", "db": "decibel",
}

// unitPhrases are whole spellings, in lower case and without separators, that are not made of those parts.
var unitPhrases = map[string]string{
	"%": "percent", "percentage": "percent", "pct": "percent",
	"celsius": "celsius", "°c": "celsius", "degc": "celsius", "degreec": "celsius", "degreesc": "celsius", "degreecelsius": "celsius", "degreescelsius": "celsius", "centigrade": "celsius",
	"revolutionsperminute": "rpm", "decibelmilliwatts": "dbm",
	"hundredthsofasecond": "centisecond", "hundredthsofseconds": "centisecond", "1/100second": "centisecond", "1/100seconds": "centisecond",
	// Nobody counts thousandths of a bit, or of a cycle.
	"mbps": "megabit/second", "gbps": "gigabit/second", "tbps": "terabit/second",
	"khz": "kilohertz", "mhz": "megahertz", "ghz": "gigahertz", "thz": "terahertz", "hz": "hertz",
}

// sameUnits reports whether two units statements are spellings of one unit.
func sameUnits(a, b string) bool { return a == b || canonicalUnit(a) == canonicalUnit(b) }

// canonicalUnit returns a name like "millisecond" or "kilobit/second". Of a unit
// that it does not know, it drops only separators, and the case and plural of long words.
func canonicalUnit(units string) string {
	words := strings.FieldsFunc(strings.ReplaceAll(units, "/", " / "), func(r rune) bool { return unicode.IsSpace(r) || r == '-' || r == '_' })
	joined := strings.Join(words, "")
	if name, ok := unitPhrases[strings.ToLower(joined)]; ok && !strings.Contains(joined, "Bps") && joined != "mHz" {
		return name
	}
	for i, word := range words {
		if strings.EqualFold(word, "per") {
			words[i] = "/"
		}
	}
	parts := strings.Split(strings.Join(words, ""), "/")
	for i, part := range parts {
		parts[i] = simpleUnit(part)
	}
	return strings.Join(parts, "/")
}

func simpleUnit(text string) string {
	if name := unprefixedUnit(text); name != "" {
		return name
	}
	lower := strings.ToLower(text)
	for symbol, prefix := range prefixSymbols {
		if rest, ok := strings.CutPrefix(text, symbol); ok && unprefixedUnit(rest) != "" {
			return prefix + unprefixedUnit(rest)
		}
		if rest, ok := strings.CutPrefix(lower, prefix); ok && unitWord(rest) != "" {
			return prefix + unitWord(rest)
		}
	}
	// A short one may be a symbol.
	if len(text) <= 2 {
		return text
	}
	if len(text) > 4 {
		return strings.TrimSuffix(lower, "s")
	}
	return lower
}

// unprefixedUnit and unitWord return "" for a unit that they do not know.
func unprefixedUnit(text string) string {
	if name, ok := unitSymbols[text]; ok {
		return name
	}
	return unitWord(strings.ToLower(text))
}

func unitWord(lower string) string {
	if name, ok := unitWords[lower]; ok {
		return name
	}
	return unitWords[strings.TrimSuffix(lower, "s")]
}
