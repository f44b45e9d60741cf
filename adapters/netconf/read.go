package netconf

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/yangbridge/yangbridge/adapters/internal/payload"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/calls"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// readPlan is how a subscription's paths are read in one schema.
type readPlan struct {
	set *schema.Set
	// calls fill the containers that are bound to RPCs.
	calls []calls.Call
	// filter has the other paths, for an ordinary read. It counts only if hasOthers.
	filter    rpc.Filter
	hasOthers bool
}

// outcome is how a read went. Its data is in the decoder.
type outcome struct {
	// refusal, if set, says why some data may be missing.
	refusal *session.Error
	// usable says that the data is worth sending even so.
	usable bool
}

func (s *subscription) planReads(ctx context.Context) error {
	if s.plan.set == s.schema.Set {
		return nil
	}
	bound, rest, err := calls.Plan(ctx, s.schema.Set, s.filter)
	if err != nil {
		return err
	}
	s.plan = readPlan{set: s.schema.Set, calls: bound, filter: rest, hasOthers: len(rest) > 0 || len(s.filter) == 0}
	if s.req.Datastore == "operational" {
		return nil
	}
	// RPCs give state. Another datastore has only what is configuration.
	s.plan.calls = nil
	for _, call := range bound {
		if call.Container.Config() {
			s.plan.filter, s.plan.hasOthers = s.filter, true
		}
	}
	return nil
}

// read decodes one sample.
func (s *subscription) read(ctx context.Context) (o outcome, err error) {
	if err := s.planReads(ctx); err != nil {
		return o, err
	}
	s.decoder.Data.Reset()
	if s.plan.hasOthers {
		o, err = s.readDatastore(ctx)
		if err != nil || o.refusal != nil && !o.usable && !s.isSweep() {
			return o, err
		}
	}
	for i, call := range s.plan.calls {
		next, err := s.readCall(ctx, &s.plan.calls[i])
		switch {
		case err != nil:
			return o, err
		case next.refusal == nil:
		case !next.usable && !s.isSweep():
			return next, nil
		case !next.usable && next.refusal.Kind() != source.Unavailable:
			s.monitor.Logger().Debug("leaving out a container", "container", call.Container.String(), "error", next.refusal)
			s.monitor.Dropped("refused-rpc", 1)
		default:
			o.refusal = cmp.Or(o.refusal, next.refusal)
		}
	}
	if len(s.plan.calls) > 0 {
		o.usable = len(s.decoder.Data.Batch.Leaves) > 0
	}
	return o, nil
}

// isSweep reports a read of everything, which one RPC that fails must not spoil.
func (s *subscription) isSweep() bool { return len(s.filter) == 0 && len(s.plan.calls) > 0 }

func (s *subscription) readDatastore(ctx context.Context) (outcome, error) {
	for {
		operation, err := s.getOperation()
		if err != nil {
			return outcome{}, err
		}
		reply, err := s.caller.call(ctx, operation)
		if reply == nil {
			return outcome{}, err
		}
		refusal, _ := errors.AsType[*session.Error](err)
		err = s.decoder.ReadReply(ctx, reply)
		if e := s.decoder.FirstError(); refusal == nil && e != nil {
			refusal = session.ReadError("get", e)
		}
		if err != nil && refusal == nil {
			return outcome{}, s.unreadable(err)
		}
		// A single read has no way to say that it is partial.
		usable := err == nil && len(s.decoder.Data.Batch.Leaves) > 0 && s.req.Trigger != source.Once
		if refusal == nil || usable {
			return outcome{refusal, true}, nil
		}
		s.decoder.Data.Reset()
		if !s.usesXPath() || refusal.Busy() {
			return outcome{refusal: refusal}, nil
		}
		// Some servers cannot resolve prefixes in every operation. All have subtree filters.
		s.subtreeOnly = true
	}
}

// readCall takes data that comes beside an error even for a single read: Junos
// adds one to every reply for as long as a backup engine is away.
func (s *subscription) readCall(ctx context.Context, call *calls.Call) (outcome, error) {
	data := &s.decoder.Data
	for {
		reply, err := s.caller.call(ctx, call.Operation)
		if reply == nil {
			return outcome{}, err
		}
		problems := len(data.Report.Errors)
		hasData, err := s.decoder.ReadRPCReply(reply, call.Container)
		if err != nil {
			return outcome{}, s.unreadable(err)
		}
		o := outcome{usable: hasData}
		for _, e := range data.Report.Errors[problems:] {
			if problem := session.ReadError(call.Container.Bindings("call")[0], e); problem.Severity != "warning" {
				o.refusal = cmp.Or(o.refusal, problem)
			}
		}
		if o.refusal == nil || o.usable || call.Unkeyed == "" || o.refusal.Busy() {
			return o, nil
		}
		// The device may not take this key for a name. The gateway picks the entry itself.
		data.Report.Errors = data.Report.Errors[:problems]
		call.Operation, call.Unkeyed = call.Unkeyed, ""
	}
}

func (s *subscription) unreadable(err error) error {
	if errors.Is(err, payload.ErrBinding) {
		return source.Errorf(source.Unsupported, "%w", err)
	}
	s.monitor.Dropped("invalid-message", 1)
	return fmt.Errorf("reading a reply: %w", err)
}

func (s *subscription) usesXPath() bool { return !s.subtreeOnly && s.catalog.Can("xpath:1.0") }

func (s *subscription) getOperation() (string, error) {
	xpath, filter := s.usesXPath(), s.plan.filter
	name := s.req.Datastore
	if name == "operational" && s.quirks.NoState {
		name = "running"
	}
	switch {
	case s.catalog.Implements(rpc.NMDA) && (!s.catalog.OnlyOffers(rpc.NMDA) || name != "operational" && name != "running"):
		return rpc.GetData(name, filter, xpath), nil
	case name == "operational":
		return rpc.Get(filter, xpath), nil
	case name == "running", s.catalog.Can(name + ":1.0"):
		return rpc.GetConfig(name, filter, xpath), nil
	default:
		return "", source.Errorf(source.Unsupported, "the device has no datastore %s", name)
	}
}

// needsPolling reports whether RPCs fill the paths, which no subscription of YANG-Push would cover.
func (s *subscription) needsPolling(ctx context.Context) (bool, error) {
	if len(s.filter) == 0 || len(s.schema.Set.BoundModules()) == 0 {
		return false, nil
	}
	if err := s.planReads(ctx); err != nil {
		return false, err
	}
	if len(s.plan.calls) > 0 && s.plan.hasOthers && s.device.config.Mode != Poll && dialectOf(s.catalog) != none {
		return false, source.Errorf(source.Unsupported, "paths that RPCs fill cannot share a subscription with others")
	}
	return len(s.plan.calls) > 0, nil
}
