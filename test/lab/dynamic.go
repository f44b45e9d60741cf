package lab

import (
	"slices"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

func (r *Router) establishSubscription(c *call) error {
	if c.session.listening {
		return unsupported("establish-subscription after create-subscription") // RFC 8640, section 3
	}
	t := terms{encoding: XML}
	refused := r.readTerms(&t, c.input, r.data)
	if encoding := c.input.Value("encoding"); encoding != "" && encoding != model.EncodeXML {
		refused = refuse(model.Subscribed, "encoding-unsupported", "NETCONF carries only XML")
	}
	if refused != nil {
		return r.refusalError(refused, termsErrorInfo("establish-subscription", t))
	}
	s := r.addDynamic(c.session, t)
	c.output = model.Subscribed.Uint32("id", s.id)
	c.then = func() {
		if r.cfg.DynamicStarted {
			r.notify(s, r.stateNotification("subscription-started", s.id, t))
		}
		r.run(s)
	}
	return nil
}

func (r *Router) addDynamic(owner *session, t terms) *subscription {
	for taken := true; taken; {
		r.lastDynamic++
		_, taken = r.configured[r.lastDynamic]
	}
	s := &subscription{id: r.lastDynamic, session: owner, terms: t}
	r.subs[s.id] = s
	return s
}

// own returns the subscription that a call names, if the same session established it.
func (r *Router) own(c *call, idLeaf string) *subscription {
	s := r.subs[uint32(number(c.input.Value(idLeaf)))]
	if s == nil || s.session != c.session || s.rfc5277 {
		return nil
	}
	return s
}

func noSuchSubscription() *refusal {
	return refuse(model.Subscribed, "no-such-subscription", "this session has no such subscription")
}

func (r *Router) modifySubscription(c *call) error {
	s := r.own(c, "id")
	if s == nil {
		return r.refusalError(noSuchSubscription(), termsErrorInfo("modify-subscription", terms{}))
	}
	t := s.terms
	if refused := r.readTerms(&t, c.input, r.data); refused != nil {
		return r.refusalError(refused, termsErrorInfo("modify-subscription", t))
	}
	c.then = func() {
		s.terms = t
		if r.cfg.DynamicStarted || s.unannounced {
			r.notify(s, r.stateNotification("subscription-modified", s.id, t))
		}
		r.run(s)
	}
	return nil
}

func (r *Router) deleteSubscription(c *call) error {
	s := r.own(c, "id")
	if s == nil {
		return r.refusalError(noSuchSubscription(), deleteErrorInfo)
	}
	r.remove(s)
	return nil
}

func (r *Router) resyncSubscription(c *call) error {
	s := r.own(c, "id")
	switch {
	case s == nil || !s.onChange:
		return r.refusalError(refuse(model.Push, "no-such-subscription-resync", "this session has no such on-change subscription"), resyncErrorInfo)
	case s.suspended:
		return tree.Errorf("operation-failed", "the subscription is suspended")
	}
	c.then = func() { r.synchronize(s) }
	return nil
}

func (r *Router) createSubscription(c *call) error {
	if c.session.listening {
		return tree.Errorf("operation-failed", "this session has a subscription already")
	}
	if !r.cfg.IOSXE && slices.ContainsFunc(r.live(), func(s *subscription) bool { return s.session == c.session }) {
		return unsupported("create-subscription after establish-subscription") // RFC 8640, section 3
	}
	if stream := c.input.Child("stream"); stream != nil && stream.Text != netconfStream {
		return tree.Errorf("invalid-value", "there is no stream %s", stream.Text)
	}
	filter, err := r.filterElement(c.input.Child("filter"), r.schema.Events)
	if err != nil {
		return err
	}
	c.session.listening = true
	r.addDynamic(c.session, terms{stream: netconfStream, filter: filter, encoding: XML}).rfc5277 = true
	return nil
}
