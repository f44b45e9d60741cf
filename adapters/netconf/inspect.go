package netconf

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/configure"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/pins"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Inspection is what a device offers. Its texts are for people.
type Inspection struct {
	// Capabilities are those of the hello that name no module.
	Capabilities []string
	// Library says where the modules are listed.
	Library    string
	ContentID  string
	Datastores []string
	// Modules are those of the datastore operational. Their slices must not be changed.
	Modules []schema.Module

	// Mode is the one that subscriptions will try first, and Why says why.
	Mode Mode
	Why  string
	// Pins says how the device takes pins, or why it does not.
	Pins     string
	OnChange bool
	// MinPeriod and Periods are zero and empty if the device names none.
	MinPeriod time.Duration
	Periods   []time.Duration
}

// Inspect describes the device as a mode would use it, which need not be the
// Device's own. It changes nothing on the device. Run must have been called.
func (d *Device) Inspect(ctx context.Context, mode Mode) (*Inspection, error) {
	l, err := d.current(ctx)
	if err != nil {
		return nil, err
	}
	c := l.catalog.Load()
	kind := dialectOf(c)
	i := &Inspection{
		Capabilities: slices.Clone(c.Protocol), Library: string(c.Origin), ContentID: c.ContentID, Datastores: c.Datastores(),
		Modules: slices.Clone(c.Schema("operational").Set.Modules()), Mode: mode, Why: "the configuration says so",
		OnChange:  kind == early || c.Implements(rpc.Push, "on-change") && c.System.HasOnChange(),
		MinPeriod: c.System.MinPeriod, Periods: slices.Clone(c.System.Periods),
	}
	if i.Library == "" {
		i.Library = "none, only yang-dirs"
	}
	i.OnChange = i.OnChange && mode != Poll
	switch {
	case l.quirks.Builtin != "" && kind == none && (i.Mode == Auto || i.Mode == Poll):
		i.Mode, i.Why = Poll, "the device gives its state only by RPCs, which the module "+l.quirks.Builtin+" describes"
	case i.Mode == Auto && kind == none:
		i.Mode, i.Why = Poll, "the device has no YANG-Push"
	case i.Mode == Auto && kind == early:
		i.Mode, i.Why = Dynamic, "the device has the YANG-Push of the early drafts; paths that it refuses are polled"
	case i.Mode == Auto:
		i.Mode, i.Why = Dynamic, "the device has RFC 8641; paths that it refuses are polled"
	case i.Mode != Poll && kind == none:
		i.Why += ", but the device has no YANG-Push: use poll or auto"
	}
	_, set := c.Module(rpc.Subscribed)
	if set == nil || i.Mode == Poll || c.NoPins {
		i.Pins = "checked by the gateway alone"
		return i, nil
	}
	top, child := establishing, "input"
	if i.Mode == Configured {
		top, child = "subscriptions", "subscription"
		if _, err := configure.ShapeOf(ctx, set); source.KindOf(err) == source.Unsupported {
			i.Why += ", but " + err.Error()
		}
	}
	shape, whyNot, err := pins.ShapeOf(ctx, set, top, child)
	i.Pins = "checked by the gateway alone: " + whyNot
	if shape.Takes() {
		m, _ := set.Module(pins.Module)
		i.Pins = fmt.Sprintf("checked by the gateway, and sent to the device in the shape of %s@%s", pins.Module, m.Revision)
	}
	return i, err
}
