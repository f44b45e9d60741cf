package netconf

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/discovery"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// subscription is one call of Subscribe. It passes the evidence gate with each
// message, and so keeps its sink's schema true.
type subscription struct {
	*link
	req    source.Request
	sink   source.Sink
	filter rpc.Filter
	plan   readPlan
	caller caller
	// subtreeOnly says that the device has refused to be polled with an XPath.
	subtreeOnly bool
	// partial says that the last reply had an error beside its data.
	partial bool
	// node is what the path names, or nil for everything.
	node *schema.Node

	outlet evidence.Outlet
	// passed is the latest stamp that has been through the gate, and verdict the gate's.
	passed  evidence.Stamp
	verdict evidence.Verdict
	// changed is closed when the gate has another verdict.
	changed <-chan struct{}
	catalog *discovery.Catalog
	// listed is the library's schema, and schema that with what was announced since.
	listed, schema *source.Schema
	decoder        yangpush.Reader
	state          source.State
	// accepted says that the sink has been told a state.
	accepted bool
}

// pass is one of the ways through the gate.
type pass func(context.Context, evidence.Stamp) (evidence.Verdict, error)

func (l *link) newSubscription(req source.Request, sink source.Sink) *subscription {
	s := &subscription{link: l, req: req, sink: sink, caller: caller{link: l}}
	s.outlet.Send = sink.Schema
	s.decoder.Data.AddKeys, s.decoder.Data.Events = true, req.EventStream != ""
	s.decoder.Data.AnyModule = l.quirks.AnyModule
	if s.merged() {
		s.req.Path = req.Paths[0]
	}
	s.decoder.Data.Module = s.topModule()
	return s
}

func (s *subscription) prepare(ctx context.Context) error {
	through := s.gate.Wait
	if s.req.Trigger == source.Once {
		through = s.gate.Settle
	}
	if err := s.confirm(ctx, through, s.gate.Stamp()); err != nil {
		return err
	}
	return s.resolve(ctx)
}

// confirm takes what arrived at a stamp through the gate, and gives the sink its schema.
func (s *subscription) confirm(ctx context.Context, through pass, at evidence.Stamp) (err error) {
	s.passed = max(s.passed, at)
	s.changed = s.gate.Changed()
	s.verdict, err = through(ctx, s.passed)
	if err != nil {
		return err
	}
	// A device that is away is no reason to call a pin unverified.
	if s.verdict.Doubt != nil && s.session.Err() != nil {
		return s.session.Err()
	}
	s.catalog = s.verdict.Library.(*discovery.Catalog)
	if listed := s.catalog.Schema(s.req.Datastore); listed != s.listed {
		s.listed = listed
		s.use(listed)
	}
	s.outlet.Update(s.schema, s.verdict)
	return ctx.Err()
}

// refresh tells the sink what the gate has learned since the last message.
func (s *subscription) refresh(ctx context.Context) error { return s.confirm(ctx, s.gate.Wait, 0) }

// recheck has the library read, where that costs little.
func (s *subscription) recheck(ctx context.Context) error {
	return s.confirm(ctx, s.gate.Wait, s.doubtIfCheap(evidence.Request))
}

// evidence returns the schema with the gate's doubt, if there is one.
func (s *subscription) evidence() *source.Schema {
	doubted := *s.schema
	doubted.Doubt = cmp.Or(s.verdict.Doubt, doubted.Doubt)
	return &doubted
}

func (s *subscription) use(next *source.Schema) {
	if s.schema == nil || next.Set != s.schema.Set {
		s.decoder.Use(next.Set)
	}
	s.schema = next
}

// announce takes the modules that a state change names. They outrank the
// library, which a device may update later.
func (s *subscription) announce(ctx context.Context, modules []schema.Module) error {
	if len(modules) == 0 {
		return nil
	}
	next, err := s.reader.Announce(s.listed, modules)
	if err != nil {
		return fmt.Errorf("yang-dirs: %w", err)
	}
	s.use(next)
	s.outlet.Update(next, s.verdict)
	return ctx.Err()
}

// vouch reports whether the data that has just been decoded may go to the sink.
// The device produced it between two stamps.
func (s *subscription) vouch(ctx context.Context, through pass, earliest, arrival evidence.Stamp) (bool, error) {
	decodedBy := s.schema.Set
	if len(s.decoder.Data.Report.Warnings) > 0 {
		s.gate.Doubt(evidence.Departure, arrival)
	}
	if err := s.confirm(ctx, through, arrival); err != nil {
		return false, err
	}
	if s.schema.Set != decodedBy || earliest < s.verdict.Since {
		s.monitor.Dropped("schema-change", 1)
		return false, nil
	}
	s.outlet.Pass(earliest)
	s.decoder.Account(s.monitor)
	return true, nil
}

func (s *subscription) report(phase source.Phase, reason string) {
	s.state.Phase, s.state.Reason, s.accepted = phase, reason, true
	s.state.Partial = phase == source.Suspended && strings.HasSuffix(reason, "-too-big")
	s.sink.State(s.state)
}
