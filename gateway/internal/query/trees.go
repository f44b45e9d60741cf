package query

import (
	"context"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Schema is what a path is resolved in: a schema.Set, whose methods these are, or Trees.
type Schema interface {
	Modules() []schema.Module
	Module(name string) (schema.Module, bool)
	BoundModules() []string
	Header(ctx context.Context, module string) (schema.Header, error)
	TopNames(ctx context.Context, module string) ([]schema.Name, error)
	Top(ctx context.Context, module, name string) (*schema.Node, error)
}

// Trees is a Schema of which only the nodes are left.
type Trees struct {
	// Names are those of the modules.
	Names []string
	Tops  []*schema.Node
}

// Modules implements Schema.
func (t Trees) Modules() (modules []schema.Module) {
	for _, name := range t.Names {
		modules = append(modules, schema.Module{Name: name})
	}
	return modules
}

// Module implements Schema.
func (t Trees) Module(name string) (schema.Module, bool) {
	if !slices.Contains(t.Names, name) {
		return schema.Module{}, false
	}
	return schema.Module{Name: name}, true
}

// BoundModules implements Schema.
func (Trees) BoundModules() []string { return nil }

// Header implements Schema.
func (Trees) Header(context.Context, string) (schema.Header, error) { return schema.Header{}, nil }

// TopNames implements Schema.
func (t Trees) TopNames(_ context.Context, module string) (names []schema.Name, err error) {
	for _, top := range t.Tops {
		if top.Kind() != schema.Notification && (module == "" || top.Module() == module) {
			names = append(names, schema.Name{Module: top.Module(), Local: top.Name()})
		}
	}
	return names, nil
}

// Top implements Schema.
func (t Trees) Top(_ context.Context, module, name string) (*schema.Node, error) {
	for _, top := range t.Tops {
		if top.Module() == module && top.Name() == name {
			return top, nil
		}
	}
	return nil, nil
}
