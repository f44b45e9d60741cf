package evidence

import "github.com/yangbridge/yangbridge/gateway/source"

// Outlet turns verdicts into the schemas that a sink gets, as source.Schema's
// Doubt describes them. It is for one goroutine.
type Outlet struct {
	// Send gives the sink a schema.
	Send func(*source.Schema)

	sent *source.Schema
	// held is the oldest data that has passed since a schema with Doubt was sent.
	held Stamp
}

// Schema returns the last one that was sent, or nil.
func (o *Outlet) Schema() *source.Schema { return o.sent }

// Update sends s, with the verdict's Doubt, unless the sink knows all that.
func (o *Outlet) Update(s *source.Schema, v Verdict) {
	heldBefore := func(at Stamp) bool { return o.held != 0 && o.held < at }
	switch {
	case v.Doubt == nil && s == o.sent:
	case v.Doubt == nil:
		if heldBefore(v.Since) {
			// The new library does not vouch for what is held.
			o.sendDoubted(o.sent, o.sent.Doubt)
		}
		o.send(s)
	case o.sent == nil, o.sent.Doubt == nil, o.sent.Set != s.Set, heldBefore(v.Boundary):
		o.sendDoubted(s, v.Doubt)
	}
}

// Pass notes data that goes to the sink.
func (o *Outlet) Pass(arrival Stamp) {
	if o.held == 0 && o.sent.Doubt != nil {
		o.held = arrival
	}
}

func (o *Outlet) sendDoubted(s *source.Schema, doubt error) {
	doubted := *s
	doubted.Doubt = doubt
	o.send(&doubted)
}

func (o *Outlet) send(s *source.Schema) {
	o.sent, o.held = s, 0
	o.Send(s)
}
