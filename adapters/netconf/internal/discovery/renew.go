package discovery

import (
	"context"
	"maps"
)

// renewal is a catalog, and its copy with modules that the device had refused.
type renewal struct{ of, next *Catalog }

// Renew asks the device again for the modules of c that it has refused, and
// reports whether it has supplied any. The next Reread of c then returns a
// Catalog that has them. Renew may run beside Reread, so that no data waits for it.
func (r *Reader) Renew(ctx context.Context, c *Catalog) bool {
	next := *c
	next.schemas = maps.Clone(c.schemas)
	for name, s := range c.schemas {
		if set := s.Set.Renew(ctx); set != s.Set {
			renewed := *s
			renewed.Set = set
			next.schemas[name] = &renewed
		}
	}
	if maps.Equal(next.schemas, c.schemas) {
		return false
	}
	r.renewal.Store(&renewal{of: c, next: &next})
	return true
}

// takeRenewal returns c, unless Renew has a successor for it.
func (r *Reader) takeRenewal(c *Catalog) *Catalog {
	if waiting := r.renewal.Swap(nil); waiting != nil && waiting.of == c {
		return waiting.next
	}
	return c
}
