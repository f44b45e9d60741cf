package feed

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// requestFor returns the request that a binding's client has in mind. Clients with equal ones share a feed.
func requestFor(b *judge.Binding) source.Request {
	return source.Request{
		Datastore: b.Item.Datastore, EventStream: b.Selection.EventStream, Path: b.Selection.Filter,
		Trigger: b.Item.Trigger, Period: b.Item.Period,
	}
}

// deviceRequest returns what the device is asked, to serve the bindings of a feed.
// Translation can make its path another than that of the feed's own request.
func deviceRequest(req source.Request, bindings []*judge.Binding, passive bool) source.Request {
	req.Pins = devicePins(bindings)
	if passive || len(bindings) == 0 {
		return req
	}
	req.Path = bindings[0].Filter()
	for _, b := range bindings[1:] {
		req.Path = coverOf(req.Path, b.Filter())
	}
	return req
}

// devicePins leaves out the pins that only the gateway can judge.
func devicePins(bindings []*judge.Binding) (pins []pin.Pin) {
	for _, b := range bindings {
		pins = slices.Concat(pins, b.Pins(), b.Revisions)
	}
	return request.SortPins(slices.DeleteFunc(pins, func(p pin.Pin) bool { return p.Kind == pin.Compatible }))
}

func planPins(bindings []*judge.Binding) (pins []pin.Pin) {
	for _, b := range bindings {
		pins = append(pins, b.Revisions...)
	}
	return request.SortPins(pins)
}

// coverOf returns the narrowest path that selects all that two do.
func coverOf(a, b source.Path) (both source.Path) {
	for i := range min(len(a), len(b)) {
		if a[i].Module != b[i].Module || a[i].Name != b[i].Name {
			break
		}
		step := a[i]
		step.Keys = slices.DeleteFunc(slices.Clone(step.Keys), func(k source.Key) bool { return !slices.Contains(b[i].Keys, k) })
		both = append(both, step)
	}
	return both
}

// selectsAll reports whether a path selects all that another does.
func selectsAll(wide, narrow source.Path) bool {
	return coverOf(wide, narrow).String() == wide.String()
}
