package compare

import (
	"cmp"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// causeOf names the definition behind a kind of finding at n: a typedef where the
// type has changed and comes from one, and else the node's own statement.
func causeOf(n *Node, kind string) string {
	if n.source == nil {
		return ""
	}
	var typedef schema.Name
	switch subject, _, _ := strings.Cut(kind, "-"); subject {
	case "identity":
		return "identities"
	case "enum":
		members := flatten(n.typ)
		if i := slices.IndexFunc(members, func(t *schema.Type) bool { return len(t.Items()) > 0 }); i >= 0 {
			typedef = cmp.Or(members[i].Typedef(), n.typ.Typedef())
		}
	case "type", "range", "fraction", "units":
		if n.typ != nil {
			typedef = n.typ.Typedef()
		}
	}
	if typedef != (schema.Name{}) {
		return "typedef " + typedef.Module + ":" + typedef.Local
	}
	return n.Kind + " " + n.source.Declaration().Module() + ":" + n.name
}
