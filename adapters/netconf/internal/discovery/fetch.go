package discovery

import (
	"context"
	"errors"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// ErrSchemaChanged says that a module was asked for in a revision that the device has replaced.
var ErrSchemaChanged = errors.New("the device's schema changed meanwhile")

// fetcherOf returns the Fetcher for the Sets of a library. Once the device has moved
// on, a refusal is no verdict on those Sets: their users must turn to the new ones.
func (r *Reader) fetcherOf(l *Library) schema.Fetcher {
	return func(ctx context.Context, name, revision string) ([]byte, error) {
		text, err := r.Fetch(ctx, name, revision)
		if errors.Is(err, schema.ErrNoModule) && l.lists(name, revision) && !r.newest.Load().lists(name, revision) {
			return nil, ErrSchemaChanged
		}
		return text, err
	}
}

func (l *Library) lists(name, revision string) bool {
	for _, modules := range l.Schemas {
		if slices.ContainsFunc(modules, func(m schema.Module) bool { return m.Name == name && m.Revision == revision }) {
			return true
		}
	}
	return false
}
