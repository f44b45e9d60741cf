package judge

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// Judge holds the requests to one target to their pins.
type Judge struct {
	Target string
	// Datastore is the target's own.
	Datastore string
	Baselines *compare.Baselines
}

// Policy is what the operator requires of a target's schema.
type Policy struct {
	Pins   []pin.Pin
	Locked *compare.Locked
}

// Binding is an item that one schema does not refuse. It does not change.
type Binding struct {
	Item      request.Item
	Schema    *source.Schema
	Policy    *Policy
	Selection *query.Selection
	// The pins that apply to the path.
	ClientPins, TargetPins []pin.Pin
	// Unverified is set while a pin or the lock has no evidence for or against it.
	Unverified *Unverified
	// ContentID and Modules are what clients are told. A doubt leaves them as they were.
	ContentID string
	Modules   []*pb.Module

	// beforeDoubt is the last binding to a confirmed schema, if Schema is in doubt.
	beforeDoubt *Binding
}

// Pins returns all that apply to the path.
func (b *Binding) Pins() []pin.Pin { return slices.Concat(b.ClientPins, b.TargetPins) }

// Pinned reports whether a pin or a lock applies.
func (b *Binding) Pinned() bool {
	return len(b.ClientPins)+len(b.TargetPins) > 0 || b.Policy.Locked != nil
}

// InDoubt reports whether data must wait for the schema to be confirmed.
func (b *Binding) InDoubt() bool { return b.Unverified != nil && b.Unverified.Doubt != nil }

// confirmed returns the last binding to a schema without doubt, or nil if there was none.
func (b *Binding) confirmed() *Binding {
	if b != nil && b.Schema.Doubt != nil {
		return b.beforeDoubt
	}
	return b
}

// choosePins finds the pins whose modules shape scope, which is nil for a path
// that names nothing. A pin that applied in old still does: its module may have
// stopped shaping the path by the very change that the pin is there to catch.
func (b *Binding) choosePins(scope *query.Selection, old *Binding) {
	var kept []pin.Pin
	if old != nil {
		kept = old.Pins()
	}
	if scope == nil {
		kept = append(kept, b.Item.Pins...)
	}
	idle := func(p pin.Pin) bool {
		shapes := scope != nil && (scope.Whole() || scope.Shapes(p.Module))
		return !shapes && !slices.Contains(kept, p)
	}
	b.ClientPins = slices.DeleteFunc(slices.Clone(b.Item.Pins), idle)
	b.TargetPins = slices.DeleteFunc(slices.Clone(b.Policy.Pins), idle)
}
