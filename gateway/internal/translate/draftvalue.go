package translate

import (
	"cmp"
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// draft is a rule that is offered to a person.
type draft struct {
	serve, from string
	// keys are the lines after those.
	keys    []string
	reasons []string
	// live says that the schemas settle the matter. Any other is commented out.
	live bool
}

func (d *draft) because(format string, args ...any) {
	d.reasons = append(d.reasons, fmt.Sprintf(format, args...))
}

func isNumber(t *schema.Type) bool { return t.Base() >= schema.Int8 && t.Base() <= schema.Decimal64 }

func describeNode(n *compare.Node) string {
	return describeLeaf(mapping.Expect{Type: strings.Join(n.Types, " | "), Units: n.Units})
}

// convert adds what turns the values of a device's leaf into those of a pinned one.
func (d *draft) convert(s *served, device *compare.Node) {
	pinned, from := s.pinned, device.Type()
	expect := "expect: {type: " + from.Base().String()
	if device.Units != "" {
		expect += ", units: " + quoted(device.Units)
	}
	d.keys = append(d.keys, expect+"}")
	d.because("It was %s, and is now %s.", describeNode(pinned), describeNode(device))
	if lost := slices.DeleteFunc(slices.Clone(pinned.Names), func(name string) bool { return slices.Contains(device.Names, name) }); len(valuesOf(device)) == 0 && len(lost) > 0 {
		d.because("These names are gone: %s.", strings.Join(lost, ", "))
	}
	switch {
	case isNumber(from) && isNumber(pinned.Type()):
		d.scale(s, device)
	case len(valuesOf(device)) > 0:
		d.table(pinned, device)
	default:
		d.because("Values go through as they are, where the pinned type can hold them. Check that they mean the same, or add values or scale.")
	}
}

func (d *draft) scale(s *served, device *compare.Node) {
	pinned, factor := s.pinned, big.NewRat(1, 1)
	if !compare.SameUnits(pinned.Units, device.Units) {
		factor = compare.UnitFactor(device.Units, pinned.Units)
	}
	if factor == nil {
		d.because("The schemas do not say how the units relate. Read both descriptions, and put the factor in place of the ?.")
		d.keys = append(d.keys, `scale: "?"`)
		return
	}
	if factor.Cmp(big.NewRat(1, 1)) != 0 {
		d.keys = append(d.keys, "scale: "+factor.RatString())
	}
	convert, err := mapping.NewConverter(&mapping.Rule{Scale: factor}, device.Type(), pinned.Type())
	rounds := err != nil || convert.OneToOne() != nil
	switch {
	case rounds && s.isKey():
		d.because("This would round a key, which the gateway refuses.")
	case rounds && pinned.Units == "":
		d.because("Values would be rounded, and no units say that the quantity is the same.")
	case rounds:
		d.because("The units give the factor. Values are rounded to the nearest.")
		d.live = true
	default:
		d.because("Each value that the pinned type can hold converts exactly.")
		d.live = true
	}
}

// valuesOf returns all that a leaf can have, or nil if they are not few.
func valuesOf(n *compare.Node) []string {
	switch n.Type().Base() {
	case schema.Boolean:
		return []string{"false", "true"}
	case schema.Enumeration, schema.IdentityRef:
		return slices.Concat(n.Names, n.Identities)
	default:
		return nil
	}
}

// table pairs the values whose names match, and leaves a ? for each other.
func (d *draft) table(pinned, device *compare.Node) {
	had, has := valuesOf(pinned), valuesOf(device)
	var rows []string
	unpaired, open := slices.Clone(had), 0
	for _, value := range has {
		at := slices.Index(had, value)
		if at < 0 {
			at = slices.IndexFunc(had, func(old string) bool { return plain(old) == plain(value) })
		}
		if at < 0 {
			rows, open = append(rows, quoted(value)+`: "?"`), open+1
			continue
		}
		rows = append(rows, quoted(value)+": "+quoted(had[at]))
		unpaired = slices.DeleteFunc(unpaired, func(old string) bool { return old == had[at] })
	}
	d.keys = append(d.keys, "values: {"+strings.Join(rows, ", ")+"}")
	if open == 0 {
		d.because("Every value has a namesake. Check that each means the same.")
		return
	}
	d.because("Put a pinned value in place of each ?, or remove the row: its value then deletes the leaf.")
	if had != nil {
		d.because("Pinned values with no namesake: %s.", cmp.Or(strings.Join(unpaired, ", "), "none"))
	}
}

var needsNoQuotes = regexp.MustCompile(`^[A-Za-z0-9_]([A-Za-z0-9_./-]*[A-Za-z0-9_])?$`)

func quoted(text string) string {
	if needsNoQuotes.MatchString(text) {
		return text
	}
	return strconv.Quote(text)
}
