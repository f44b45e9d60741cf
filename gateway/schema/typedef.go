package schema

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/yangbridge/yangbridge/gateway/internal/xsdregexp"
)

// maxMembers bounds a flattened union, which can double with each typedef.
const maxMembers = 1024

// A typing is a Type and what was learnt on the way to it.
type typing struct {
	*Type
	units    string
	via      []string
	problems []string
	// ups is how many levels above its leaf a leafref reaches.
	ups int
	// deviators are the modules with optional deviations of a leafref's target.
	deviators []string
	// declared includes the items that features remove, since a derived type
	// takes its values from them.
	declared map[string]int64
}

// plainTypes are the built-in types that need no substatement. Most leaves have one of them.
var plainTypes = func() map[string]*typing {
	plain := map[string]*typing{}
	for _, base := range []Base{Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64, Boolean, Empty, String, Binary} {
		plain[base.String()] = &typing{Type: &Type{base: base}}
	}
	return plain
}()

func unresolved(problem string) *typing {
	return &typing{Type: &Type{}, problems: []string{problem}}
}

func (t *typing) addProblem(problem string) {
	if len(t.problems) < maxProblems {
		t.problems = with(t.problems, problem)
	}
}

// clone returns a copy that may be changed, though not the slices in it.
func (t *typing) clone() *typing {
	copied, typ := *t, *t.Type
	copied.Type = &typ
	return &copied
}

// addMember appends m, or its members, to a union.
func (t *typing) addMember(m *typing) {
	more := m.members
	if m.base != Union {
		more = []*Type{m.Type}
	}
	if len(t.members)+len(more) > maxMembers {
		t.addProblem("a union has too many members; the rest are left out")
	} else {
		t.members = append(t.members, more...)
	}
	t.ups = max(t.ups, m.ups)
	t.via, t.deviators = with(t.via, m.via...), with(t.deviators, m.deviators...)
	for _, problem := range m.problems {
		t.addProblem(problem)
	}
}

// resolveType resolves a type statement, but for leafrefs, which depend on the leaf.
func (b *builder) resolveType(st located) *typing {
	if st.Statement == nil {
		return unresolved("a type statement is missing")
	}
	if t := plainTypes[st.Argument]; t != nil && len(st.SubStatements()) == 0 {
		return t
	}
	t, begun := b.types[st.Statement]
	switch {
	case t != nil:
		return t
	case begun || b.typeNesting >= maxNesting:
		return unresolved(fmt.Sprintf("type %s is defined by itself or nested too deeply", st.Argument))
	}
	b.types[st.Statement] = nil
	b.typeNesting++
	if i := slices.Index(baseNames[:], st.Argument); i > int(Unresolved) {
		t = b.builtin(Base(i), st)
	} else {
		t = b.derived(st)
	}
	b.restrict(t, st)
	b.typeNesting--
	b.types[st.Statement] = t
	return t
}

func (b *builder) derived(st located) *typing {
	def, err := b.definition("typedef", st)
	if err != nil {
		t := unresolved(err.Error())
		if module := st.scope.src.qualify(st.Argument).Module; module != "" {
			t.via = []string{module}
		}
		return t
	}
	b.typedefNesting++
	named := b.resolveType(located{substatement(def.Statement, "type"), def.scope})
	b.typedefNesting--
	t := named.clone()
	t.via = with(t.via, def.scope.src.module)
	t.units = cmp.Or(argument(def.Statement, "units"), t.units)
	t.typedef = &Typedef{Name: Name{def.scope.src.module, def.Argument}, Type: named.Type, Units: t.units}
	return t
}

func (b *builder) builtin(base Base, st located) *typing {
	t := &typing{Type: &Type{base: base}}
	src := st.scope.src
	switch base {
	case Decimal64:
		digits, err := strconv.Atoi(argument(st.Statement, "fraction-digits"))
		if err != nil || digits < 1 || digits > 18 {
			return unresolved("decimal64 needs fraction-digits from 1 to 18")
		}
		t.digits = digits
	case Union:
		for member := range substatements(st.Statement, "type") {
			t.addMember(b.resolveType(located{member, st.scope}))
		}
		t.members = slices.Clip(t.members)
		if len(t.members) == 0 {
			return unresolved("a union has no members")
		}
	case leafRef:
		t.path = &leafrefPath{text: argument(st.Statement, "path"), src: src, ownNames: b.typedefNesting > 0 && !src.yang11}
	case IdentityRef:
		t.identities = &derivation{index: b.identities}
		for base := range substatements(st.Statement, "base") {
			name := src.qualify(base.Argument)
			t.identities.bases = append(t.identities.bases, name)
			if name.Module != "" {
				t.via = with(t.via, name.Module)
			}
			if err := b.checkIdentity(name); err != nil {
				t.addProblem(fmt.Sprintf("identity %s: %v", base.Argument, err))
			}
		}
	}
	return t
}

func (b *builder) restrict(t *typing, st located) {
	switch {
	case t.base == Enumeration:
		b.listItems(t, st, "enum", "value")
	case t.base == Bits:
		b.listItems(t, st, "bit", "position")
	case t.base.numeric():
		t.limit(argument(st.Statement, "range"))
	case t.base == String || t.base == Binary:
		t.limit(argument(st.Statement, "length"))
		for p := range substatements(st.Statement, "pattern") {
			text := p.Argument
			t.patterns = append(slices.Clip(t.patterns), pattern{
				text:     text,
				compiled: sync.OnceValues(func() (*regexp.Regexp, error) { return xsdregexp.Compile(text) }),
				inverted: argument(p, "modifier") == "invert-match",
			})
		}
	}
}

func (t *typing) limit(expr string) {
	if expr == "" {
		return
	}
	switch limits, ok := t.bounds().restrict(expr, t.digits); {
	case !ok:
		t.addProblem(fmt.Sprintf("%.100q does not restrict its %s, and is ignored", expr, t.base))
	case !slices.Equal(limits, builtinBounds[t.base]):
		t.limits = limits
	}
}

func (b *builder) listItems(t *typing, st located, keyword, numberKeyword string) {
	if substatement(st.Statement, keyword) == nil {
		return
	}
	inherited, offered := t.declared, make(map[string]bool, len(t.items))
	for _, item := range t.items {
		offered[item.Name] = true
	}
	t.items, t.declared = nil, map[string]int64{}
	var next int64
	for item := range substatements(st.Statement, keyword) {
		value, isInherited := inherited[item.Argument]
		if !isInherited {
			value = next
		}
		if given := substatement(item, numberKeyword); given != nil {
			var err error
			value, err = strconv.ParseInt(strings.TrimSpace(given.Argument), 10, 64)
			if err != nil {
				t.addProblem(fmt.Sprintf("%s %s has an invalid %s", keyword, item.Argument, numberKeyword))
			}
		}
		if len(t.declared) == 0 || value >= next {
			next = value + 1
		}
		t.declared[item.Argument] = value
		if (!isInherited || offered[item.Argument]) && b.enabled(st.scope.src, item, t.addProblem) {
			t.items = append(t.items, Item{item.Argument, value})
		}
	}
	t.items = slices.Clip(t.items)
}
