package netconf

import (
	"context"
	"fmt"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// events serves an event stream on a session of its own. An event names no
// subscription, so on a shared session nothing would tell whose it is.
func (s *subscription) events(ctx context.Context) error {
	modern := s.catalog.Implements(rpc.Subscribed)
	if !modern && !s.catalog.Can("notification:1.0") {
		return source.Errorf(source.Unsupported, "the device has no event streams")
	}
	if err := s.spareRadio(); err != nil {
		return err
	}
	defer s.watch.join(ctx, false)()
	y := s.newDynamic(0)
	// A filter on events selects whole ones, so the top of the path is all that it needs.
	terms := rpc.Terms{Stream: s.req.EventStream, XPath: s.catalog.Implements(rpc.Subscribed, "xpath")}
	if len(s.filter) > 0 {
		terms.Filter = rpc.Filter{{{Module: s.filter[0][0].Module, Namespace: s.filter[0][0].Namespace, Name: s.filter[0][0].Name}}}
	}
	var err error
	y.on, err = s.device.sessions.openAnother(ctx, s.monitor, y.takeAll)
	if err != nil {
		return fmt.Errorf("event stream %s: %w", terms.Stream, err)
	}
	defer y.on.Close()

	if modern {
		var operation string
		operation, err = y.request(ctx, standard, terms)
		if err != nil {
			return err
		}
		_, err = y.on.Call(ctx, operation)
		err = s.refused(ctx, err, terms, y.sent)
	}
	kind := source.KindOf(err)
	if !modern || (kind == source.Unsupported || kind == source.Denied) && s.catalog.Can("notification:1.0") {
		y.terms, y.sent = terms, nil
		_, err = y.on.Call(ctx, rpc.CreateSubscription(terms.Stream, terms.Filter))
		err = s.explain(err, terms, nil)
	}
	if err != nil {
		return err
	}
	if err := s.recheck(ctx); err != nil {
		return err
	}
	s.state.Trigger = source.OnChange
	return y.follow(ctx)
}
