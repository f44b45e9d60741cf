// Package discovery finds out which modules a device has and what it can do,
// and notices when that changes.
package discovery

import (
	"maps"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Catalog is what a device offers at one time. It is never changed.
type Catalog struct {
	Origin    Origin
	ContentID string
	// Protocol has the capabilities in the hello that name no module.
	Protocol []string
	Capabilities

	datastores map[string]string
	// schemas share their modules with other devices, so a Catalog is small.
	schemas map[string]*source.Schema
}

// Schema returns the schema of a datastore, or else the widest one.
func (c *Catalog) Schema(datastore string) *source.Schema {
	name, ok := c.datastores[datastore]
	if !ok {
		name = c.datastores["operational"]
	}
	return c.schemas[name]
}

// Datastores returns those that the YANG library names, sorted.
func (c *Catalog) Datastores() []string { return slices.Sorted(maps.Keys(c.datastores)) }

// Module returns a module that the device says it implements, and a set that has it.
func (c *Catalog) Module(name string) (schema.Module, *schema.Set) {
	for _, datastore := range [...]string{"operational", "running"} {
		s := c.Schema(datastore)
		if m, ok := s.Set.Module(name); ok && s.Listed && !m.ImportOnly {
			return m, s.Set
		}
	}
	return schema.Module{}, nil
}

// Implements reports whether the device implements a module with these features.
func (c *Catalog) Implements(module string, features ...string) bool {
	m, set := c.Module(module)
	return set != nil && !slices.ContainsFunc(features, func(f string) bool { return !slices.Contains(m.Features, f) })
}

// OnlyOffers reports a module that is known from /netconf-state/schemas alone. That
// also lists those which the device only imports.
func (c *Catalog) OnlyOffers(module string) bool { return c.Implements(module, schema.AllFeatures) }

// Can reports whether the hello has a standard capability, like "xpath:1.0".
func (c *Catalog) Can(capability string) bool { return can(c.Protocol, capability) }

func can(capabilities []string, name string) bool {
	return slices.ContainsFunc(capabilities, func(c string) bool {
		return strings.HasPrefix(c, "urn:ietf:params:netconf:capability:"+name)
	})
}

// reuse keeps the pointers of what has not changed: subscribers compare them,
// and a Set remembers which modules the device has been asked for.
func (c *Catalog) reuse(old *Catalog) (same bool) {
	if old == nil {
		return false
	}
	for name, s := range c.schemas {
		if before := old.schemas[name]; before != nil && before.Set.Same(s.Set) {
			s.Set = before.Set
			if s.ContentID == before.ContentID && s.Listed == before.Listed {
				c.schemas[name] = before
			}
		}
	}
	return maps.Equal(c.schemas, old.schemas) && maps.Equal(c.datastores, old.datastores)
}
