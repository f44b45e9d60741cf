package mapping

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Converter turns values of a device's type into those of a pinned one. It does not change.
type Converter struct {
	rule     *Rule
	from, to *schema.Type
	// table is by the canonical text of the device's value.
	table map[string]source.Value
	// scalers has one for each numeric member of the pinned type.
	scalers []*scaler
	// retag is the kind to give an integer, for a Converter with no rule.
	retag source.ValueKind
}

// NewConverter fails for a rule that no value of the device's could satisfy, or that gives one outside the pinned type.
func NewConverter(r *Rule, from, to *schema.Type) (*Converter, error) {
	c := &Converter{rule: r, from: from, to: to}
	if r.Values != nil {
		return c, c.fillTable()
	}
	for _, member := range members(to) {
		if isNumeric(member.Base()) {
			c.scalers = append(c.scalers, newScaler(cmp.Or(r.Scale, big.NewRat(1, 1)), member))
		}
	}
	if r.Scale != nil && c.scalers == nil {
		return nil, fmt.Errorf("it has scale, but the pinned type %s is no number", to.Base())
	}
	for _, a := range members(from) {
		if slices.ContainsFunc(members(to), func(b *schema.Type) bool { return convertible(a, b) }) {
			return c, nil
		}
	}
	return nil, fmt.Errorf("no value of the device's %s is one of the pinned %s: it needs values", from.Base(), to.Base())
}

// Retag returns what gives the integers of a wider or narrower type the pinned
// form, which differs in JSON_IETF. It returns nil where nothing needs doing.
func Retag(from, to *schema.Type) *Converter {
	was, is := builtinLimits[to.Base()], builtinLimits[from.Base()]
	if was.kind == is.kind || was.kind == 0 || is.kind == 0 || was.kind == source.Decimal || is.kind == source.Decimal || (was.lowest == 0) != (is.lowest == 0) {
		return nil
	}
	return &Converter{retag: was.kind}
}

func members(t *schema.Type) []*schema.Type {
	if t.Base() == schema.Union {
		return t.Members()
	}
	return []*schema.Type{t}
}

// convertible reports whether some value of one type may be one of the other, with no table.
func convertible(from, to *schema.Type) bool {
	isFlag := func(t *schema.Type) bool { return t.Base() == schema.Boolean || t.Base() == schema.Empty }
	switch {
	case from.Base() == schema.Enumeration || from.Base() == schema.Bits:
		return slices.ContainsFunc(from.Items(), func(item schema.Item) bool { return fits(to, item.Name) })
	case from.Base() == schema.IdentityRef && to.Base() == schema.Enumeration:
		return false
	case to.Base() == schema.Enumeration:
		return slices.ContainsFunc(to.Items(), func(item schema.Item) bool { return fits(from, item.Name) })
	}
	return from.Base() == to.Base() || from.Base() == schema.String || to.Base() == schema.String ||
		isNumeric(from.Base()) && isNumeric(to.Base()) || isFlag(from) && isFlag(to)
}

// ownNames takes a prefix for the name of a module, as canonical text has it.
type ownNames struct{}

func (ownNames) Module(prefix []byte) string { return string(prefix) }

// AppendStrict is source.AppendParsed for text that must be within the type's
// range, patterns and identities too.
func AppendStrict(dst []byte, t *schema.Type, text []byte) (source.Value, bool) {
	for _, member := range members(t) {
		out, ok := source.AppendParsed(dst, member, text, ownNames{})
		if ok && member.Accepts(text) && (member.Base() != schema.IdentityRef || hasIdentity(member, out[len(dst):])) {
			return out, true
		}
	}
	return dst, false
}

func fits(t *schema.Type, text string) bool {
	_, ok := AppendStrict(nil, t, []byte(text))
	return ok
}

func hasIdentity(t *schema.Type, v source.Value) bool {
	module, local, _ := bytes.Cut(v.Bytes(), []byte(":"))
	return slices.ContainsFunc(t.Identities(), func(n schema.Name) bool { return n.Local == string(local) && n.Module == string(module) })
}

// fillTable passes over rows for values that this device does not have: another release may.
func (c *Converter) fillTable() error {
	c.table = map[string]source.Value{}
	for _, row := range c.rule.Values {
		pinned, ok := AppendStrict(nil, c.to, []byte(row.Pinned))
		if !ok {
			return fmt.Errorf("%q in its values is no value of the pinned %s", row.Pinned, c.to.Base())
		}
		device, ok := AppendStrict(nil, c.from, []byte(row.Device))
		if !ok {
			continue
		}
		text := string(device.AppendText(nil))
		if other := c.table[text]; other != nil && !bytes.Equal(other, pinned) {
			return fmt.Errorf("its values has two rows for %q", text)
		}
		c.table[text] = pinned
	}
	if len(c.table) == 0 {
		return fmt.Errorf("none of its values is one of the device's %s", c.from.Base())
	}
	return nil
}

// Append appends the pinned value for v, or returns false if there is none.
func (c *Converter) Append(dst []byte, v source.Value) (source.Value, bool) {
	if v.Kind() != source.List {
		return c.appendItem(dst, v)
	}
	list := source.AppendBytes(dst, source.List, nil)
	var scratch [32]byte
	for item := range v.Items() {
		converted, ok := c.appendItem(scratch[:0], item)
		if !ok {
			return dst, false
		}
		list = source.AppendItem(list, converted)
	}
	return list, true
}

func (c *Converter) appendItem(dst []byte, v source.Value) (source.Value, bool) {
	switch {
	case c.rule == nil && v.Kind() <= source.Uint64:
		return source.AppendBytes(dst, c.retag, v.Bytes()), true
	case c.rule == nil:
		return append(dst, v...), true
	case v.Kind() == source.JSON:
		return dst, false // It did not fit the device's own type.
	case c.table != nil:
		var scratch [64]byte
		pinned := c.table[string(v.AppendText(scratch[:0]))]
		return append(dst, pinned...), pinned != nil
	}
	// A string is taken for a number only if the rule or the pinned type leaves no other way.
	if v.Kind() != source.String || c.rule.Scale != nil || isNumeric(c.to.Base()) {
		if n, ok := numberOf(v); ok && c.scalers != nil && c.mayBeNumber(v) {
			return c.appendNumber(dst, n)
		}
	}
	return c.appendAsText(dst, v)
}

// mayBeNumber rules out a value that is a string only because it did not fit the device's type.
func (c *Converter) mayBeNumber(v source.Value) bool {
	return v.Kind() != source.String || !isNumeric(c.from.Base())
}

func (c *Converter) appendNumber(dst []byte, n number) (source.Value, bool) {
	for _, s := range c.scalers {
		if out, ok := s.append(dst, n); ok {
			return out, true
		}
	}
	return dst, false
}

func (c *Converter) appendAsText(dst []byte, v source.Value) (source.Value, bool) {
	text := v.AppendText(nil)
	switch {
	case v.Kind() == source.Empty && c.to.Base() == schema.Boolean:
		text = []byte("true")
	case v.Kind() == source.Bool && v.Number() == 1 && c.to.Base() == schema.Empty:
		text = nil
	}
	out, ok := AppendStrict(dst, c.to, text)
	// Under a scale, nothing that is or looks like a number may go out unscaled.
	if ok && c.rule.Scale != nil {
		return out, !bytes.ContainsAny(text, "0123456789") || c.isName(text)
	}
	return out, ok
}

func (c *Converter) isName(text []byte) bool {
	return slices.ContainsFunc(members(c.to), func(t *schema.Type) bool { return t.Base() == schema.Enumeration && t.Accepts(text) })
}

// Merges reports whether two values of the device's may give the same pinned one.
func (c *Converter) Merges() bool { return c.OneToOne() != nil || c.readsText() }

// readsText reports whether strings are parsed, among which 1 and 01 differ.
func (c *Converter) readsText() bool {
	isText := func(t *schema.Type) bool { return t.Base() == schema.String || t.Base() == schema.Enumeration }
	return c.rule != nil && c.table == nil && slices.ContainsFunc(members(c.from), isText)
}

// OneToOne returns why the Converter cannot translate a key, or nil.
func (c *Converter) OneToOne() error {
	first := map[string]string{}
	for _, device := range sortedKeys(c.table) {
		pinned := string(c.table[device].AppendText(nil))
		if other, taken := first[pinned]; taken {
			return fmt.Errorf("both %q and %q would become %q", other, device, pinned)
		}
		first[pinned] = device
	}
	if c.scalers == nil {
		return nil
	}
	if c.rule.Scale != nil && !isNumeric(c.from.Base()) {
		return errors.New("only a key that is a number can be scaled")
	}
	for _, member := range members(c.from) {
		rounds := func(s *scaler) bool { return !s.exactFor(member.FractionDigits()) }
		if isNumeric(member.Base()) && slices.ContainsFunc(c.scalers, rounds) {
			return errors.New("values would be rounded")
		}
	}
	return nil
}
