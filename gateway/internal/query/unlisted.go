package query

import (
	"context"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// UnlistedModule returns the module in which q begins, if the device does not
// list it and only [schema.Set.Unlisted] has it. Otherwise it returns "".
func UnlistedModule(ctx context.Context, set *schema.Set, q Query) string {
	first := 1
	if q.Path.Origin == OriginEvents {
		first++
	}
	if set.Unlisted() == nil || len(q.Path.Elems) < first {
		return ""
	}
	q.Path.Elems = q.Path.Elems[:first]
	if _, err := Resolve(ctx, set, q); err == nil {
		return ""
	}
	top, err := Resolve(ctx, set.Unlisted(), q)
	if err != nil || len(top.Filter) == 0 || set.For(top.Filter[0].Module) == set {
		return ""
	}
	return top.Filter[0].Module
}
