package judge

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/translate"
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
	// Mappings let a ~ pin or the lock hold for a schema that breaks it.
	Mappings *mapping.Rules
}

// Binding is an item that one schema does not refuse. It does not change.
type Binding struct {
	Item   request.Item
	Schema *source.Schema
	Policy *Policy
	// Selection is in the schema that clients get: with a Plan the pinned one, and else the device's.
	Selection *query.Selection
	// Plan is set if the data is translated, and Translation then says so to clients.
	Plan        *translate.Plan
	Translation *pb.SchemaChange
	// Revisions are pins for the device alone, on the revisions that Plan was made for.
	Revisions []pin.Pin
	// The pins that apply to the path.
	ClientPins, TargetPins []pin.Pin
	// Unverified is set while a pin or the lock has no evidence for or against it.
	Unverified *Unverified
	// ContentID and Modules are what clients are told. A doubt leaves them as they were.
	ContentID string
	Modules   []*pb.Module

	// beforeDoubt is the last binding to a confirmed schema, if Schema is in doubt.
	beforeDoubt *Binding
	// findings are what differs from the pinned schemas, and is not translated.
	findings []compare.Finding
}

// Device returns what the binding selects in the device's schema.
func (b *Binding) Device() *query.Selection {
	if b.Plan != nil {
		return b.Plan.Device
	}
	return b.Selection
}

// Filter returns what to ask the device for.
func (b *Binding) Filter() source.Path {
	if b.Plan != nil {
		return b.Plan.Filter
	}
	return b.Selection.Filter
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
	b.keepPins(old, func(module string) bool { return shapes(scope, module) })
	if scope == nil {
		b.ClientPins = slices.Clone(b.Item.Pins)
	}
}

func shapes(scope *query.Selection, module string) bool {
	return scope != nil && (scope.Whole() || scope.Shapes(module))
}

func (b *Binding) keepPins(old *Binding, shapes func(module string) bool) {
	var kept []pin.Pin
	if old != nil {
		kept = old.Pins()
	}
	idle := func(p pin.Pin) bool { return !shapes(p.Module) && !slices.Contains(kept, p) }
	b.ClientPins = slices.DeleteFunc(slices.Clone(b.Item.Pins), idle)
	b.TargetPins = slices.DeleteFunc(slices.Clone(b.Policy.Pins), idle)
}
