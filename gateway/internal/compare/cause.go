package compare

import (
	"reflect"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// causeOf names the statement of n, unless a kind of finding comes from elsewhere.
func causeOf(n *Node, kind string) string {
	switch {
	case strings.HasPrefix(kind, "identity-"):
		return "identities"
	case n.source == nil:
		return ""
	}
	return n.Kind + " " + n.source.Declaration().Module() + ":" + n.name
}

// changedTypedef names the innermost typedef of both nodes that explains a kind of finding, if one does.
func changedTypedef(was, is *Node, kind string) string {
	subject, _, _ := strings.Cut(kind, "-")
	if !slices.Contains([]string{"type", "range", "fraction", "enum", "units"}, subject) {
		return ""
	}
	present := typedefsOf(is.typ)
	for _, old := range typedefsOf(was.typ) {
		i := slices.IndexFunc(present, func(t *schema.Typedef) bool { return t.Name == old.Name })
		if i < 0 {
			continue
		}
		if subject == "units" && old.Units != present[i].Units || subject != "units" && !reflect.DeepEqual(membersOf(old.Type), membersOf(present[i].Type)) {
			return "typedef " + old.Name.Module + ":" + old.Name.Local
		}
	}
	return ""
}

// typedefsOf returns those behind t and its members, innermost first.
func typedefsOf(t *schema.Type) (all []*schema.Typedef) {
	if t == nil {
		return nil
	}
	for _, part := range append([]*schema.Type{t}, t.Members()...) {
		for def := part.Typedef(); def != nil; def = def.Type.Typedef() {
			all = append(all, def)
		}
	}
	slices.Reverse(all)
	return all
}
