package compare

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Member is one member of a union, or a type that is none.
type Member struct {
	// Type is as in Node.Types.
	Type        string   `json:"type"`
	Names       []string `json:"names,omitempty"`
	Match       []string `json:"match,omitempty"`
	InvertMatch []string `json:"invert-match,omitempty"`
}

// valueTypes gives each built-in type the gNMI value that it goes out as. The
// type empty stands apart from boolean: it is never false.
var valueTypes = map[string]string{
	"int8": "int", "int16": "int", "int32": "int", "int64": "int",
	"uint8": "uint", "uint16": "uint", "uint32": "uint", "uint64": "uint",
	"enumeration": "string", "bits": "string", "identityref": "string", "instance-identifier": "string",
}

// base is like "uint8" or "decimal64/2".
func (m Member) base() string {
	base, _, _ := strings.Cut(m.Type, " ")
	return base
}

func (m Member) valueType() string { return cmp.Or(valueTypes[m.base()], m.base()) }

func (m Member) takesAll() bool {
	return m.Type == "string" && len(m.Match)+len(m.InvertMatch) == 0
}

func flatten(t *schema.Type) []*schema.Type {
	switch {
	case t == nil:
		return nil
	case t.Base() == schema.Union:
		return t.Members()
	}
	return []*schema.Type{t}
}

func membersOf(t *schema.Type) (members []Member) {
	for _, t := range flatten(t) {
		m := Member{Type: t.Base().String()}
		if digits := t.FractionDigits(); digits > 0 {
			m.Type += "/" + strconv.Itoa(digits)
		}
		if limits := t.Range(); limits != "" {
			m.Type += " " + limits
		}
		for _, item := range t.Items() {
			m.Names = append(m.Names, item.Name)
		}
		m.Match, m.InvertMatch = t.Patterns()
		members = append(members, m)
	}
	return members
}

// setType takes nil for a node that has none.
func (n *Node) setType(t *schema.Type) {
	n.typ, n.Types, n.Members, n.Names, n.Identities = t, nil, nil, nil, nil
	members := membersOf(t)
	for _, m := range members {
		if !slices.Contains(n.Types, m.Type) {
			n.Types = append(n.Types, m.Type)
		}
		n.Names = append(n.Names, m.Names...)
	}
	for _, member := range flatten(t) {
		for _, identity := range member.Identities() {
			n.Identities = append(n.Identities, identity.Module+":"+identity.Local)
		}
	}
	slices.Sort(n.Names)
	slices.Sort(n.Identities)
	n.Names, n.Identities = slices.Compact(n.Names), slices.Compact(n.Identities)
	isString := func(m Member) bool { return m.base() == "string" }
	if slices.ContainsFunc(members, isString) && len(valueTypesOf(members)) > 1 {
		n.Members = members
	}
}

// members takes the patterns that a lock has not stored to be those of like.
func (n *Node) members(like []Member) []Member {
	if n.Members != nil {
		return n.Members
	}
	if n.typ != nil {
		return membersOf(n.typ)
	}
	var members []Member
	for _, text := range n.Types {
		before := len(members)
		for _, m := range like {
			if m.Type == text && m.base() == "string" {
				members = append(members, m)
			}
		}
		if len(members) == before {
			members = append(members, Member{Type: text, Names: n.Names})
		}
	}
	return members
}

// valueTypesOf returns each once.
func valueTypesOf(members []Member) (types []string) {
	for _, m := range members {
		if !slices.Contains(types, m.valueType()) {
			types = append(types, m.valueType())
		}
	}
	return types
}

// reachable leaves out the members after one that takes every value.
func reachable(members []Member) []Member {
	if last := slices.IndexFunc(members, Member.takesAll); last >= 0 {
		return members[:last+1]
	}
	return members
}
