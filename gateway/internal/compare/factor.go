package compare

import (
	"math/big"
	"strings"
)

// SameUnits reports whether two units statements are spellings of one unit.
func SameUnits(a, b string) bool { return sameUnits(a, b) }

var prefixFactors = map[string]*big.Rat{
	"pico": big.NewRat(1, 1e12), "nano": big.NewRat(1, 1e9), "micro": big.NewRat(1, 1e6), "milli": big.NewRat(1, 1e3), "centi": big.NewRat(1, 100),
	"kilo": big.NewRat(1e3, 1), "mega": big.NewRat(1e6, 1), "giga": big.NewRat(1e9, 1), "tera": big.NewRat(1e12, 1),
	"kibi": big.NewRat(1<<10, 1), "mebi": big.NewRat(1<<20, 1), "gibi": big.NewRat(1<<30, 1), "tebi": big.NewRat(1<<40, 1),
}

// multiples are the units that are a whole number of another.
var multiples = map[string]struct {
	of    string
	count int64
}{"minute": {"second", 60}, "hour": {"second", 3600}, "day": {"second", 86400}, "byte": {"bit", 8}}

// UnitFactor returns what turns a number in one unit into that in another, or nil if that is not certain.
func UnitFactor(from, to string) *big.Rat {
	fromBase, fromSize := inBaseUnits(from)
	toBase, toSize := inBaseUnits(to)
	if fromSize == nil || toSize == nil || fromBase != toBase {
		return nil
	}
	return fromSize.Quo(fromSize, toSize)
}

func inBaseUnits(units string) (base string, size *big.Rat) {
	size = big.NewRat(1, 1)
	for i, part := range strings.Split(canonicalUnit(units), "/") {
		name, factor := inBaseUnit(part)
		if factor == nil {
			return "", nil
		}
		if i > 0 {
			factor.Inv(factor)
		}
		base += "/" + name
		size.Mul(size, factor)
	}
	return base, size
}

func inBaseUnit(unit string) (base string, size *big.Rat) {
	size = big.NewRat(1, 1)
	for prefix, factor := range prefixFactors {
		rest, prefixed := strings.CutPrefix(unit, prefix)
		if !prefixed {
			continue
		}
		// Modules mean 1,000 bytes by a kilobyte about as often as 1,024.
		if rest == "byte" && !strings.HasSuffix(prefix, "bi") {
			return "", nil
		}
		unit = rest
		size.Set(factor)
		break
	}
	if unitWord(unit) != unit || unit == "" {
		return "", nil
	}
	if multiple, ok := multiples[unit]; ok {
		return multiple.of, size.Mul(size, big.NewRat(multiple.count, 1))
	}
	return unit, size
}
