package feed

import (
	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
)

// delivery is one batch on its way to the members of a view. Each form of it is made once.
type delivery struct {
	view    *view
	changes []state.Change
	// origins has the store's entry for each change, if the changes are translated.
	origins []*state.Entry
	// before is the store's clock before the changes.
	before  uint64
	options wire.Options

	valueCounts []int
	deleted     *wire.Responses
}

// origin returns the store's entry behind a change.
func (d *delivery) origin(change int) *state.Entry {
	if d.origins != nil {
		return d.origins[change]
	}
	return d.changes[change].Entry
}

// counts returns how many values each change has for the view.
func (d *delivery) counts() []int {
	if d.valueCounts == nil {
		d.valueCounts = make([]int, len(d.changes))
		for i := range d.changes {
			d.valueCounts[i] = d.view.encoder.Count(&d.changes[i], d.options)
		}
	}
	return d.valueCounts
}

// deletes returns what last values cannot stand in for.
func (d *delivery) deletes() wire.Responses {
	if d.deleted == nil {
		d.deleted = new(d.view.encodeToKeep(d.changes, wire.Options{NoUpdates: true}))
	}
	return *d.deleted
}
