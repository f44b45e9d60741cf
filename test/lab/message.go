package lab

import (
	"cmp"
	"fmt"
	"net/netip"
	"time"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// Encoding is the encoding of a configured subscription's notifications.
type Encoding int

// The encodings.
const (
	JSON Encoding = iota
	XML
	CBOR // RFC 9254, with names as keys
)

type codec struct {
	identity  string
	mediaType byte // in the UDP-notif header
	encode    func(*tree.Node) []byte
}

var encodings = []codec{
	JSON: {model.EncodeJSON, 1, tree.JSON},
	XML:  {model.EncodeXML, 2, func(n *tree.Node) []byte { return tree.XML(n) }},
	CBOR: {model.EncodeCBOR, 3, tree.CBOR},
}

func timestamp(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

func (r *Router) eventTime() string {
	if r.cfg.IOSXE {
		return time.Now().UTC().Format("2006-01-02T15:04:05.00Z07:00")
	}
	return timestamp(time.Now())
}

// notify sends a notification to wherever s leads.
func (r *Router) notify(s *subscription, notification *tree.Node) {
	notification = r.mark(notification)
	if s.session != nil {
		n := model.Notifications
		s.session.send(tree.XML(n.Container("notification", n.String("eventTime", r.eventTime()), notification)))
	}
	for _, to := range s.receivers {
		sequence := r.udp.next(to.addr)
		r.sendDatagrams(to, s.encoding, r.envelope(s.encoding, sequence, notification),
			Datagram{Subscription: s.id, Notification: notification.Def.Name, MessageID: sequence})
	}
}

func (r *Router) envelope(e Encoding, sequence uint32, notification *tree.Node) []byte {
	env := model.Envelope
	return encodings[e].encode(env.Container("envelope",
		env.String("event-time", timestamp(time.Now())),
		env.String("hostname", r.cfg.Hostname),
		only(!r.cfg.NoSequenceNumbers, env.Uint32("sequence-number", sequence)),
		env.Container("contents", notification)))
}

// SubscriptionStarted returns the subscription-started that c would send now,
// in its envelope. Nothing is configured or sent, and c needs no Receiver.
// Such messages, and those of PushUpdate, share one run of sequence numbers.
func (r *Router) SubscriptionStarted(c Configured) ([]byte, error) {
	return r.render(c, func(s *subscription) *tree.Node {
		return r.stateNotification("subscription-started", s.id, s.terms)
	})
}

// PushUpdate takes a sample for c and returns it as one push-update. See SubscriptionStarted.
func (r *Router) PushUpdate(c Configured) ([]byte, error) {
	return r.render(c, func(s *subscription) *tree.Node {
		if s.onChange {
			return s.pushUpdate(s.filter.Select(r.contents(s.datastore)), false, initialState)
		}
		return s.pushUpdate(r.sample(s.datastore, s.filter), false, currentAccounting)
	})
}

func (r *Router) render(c Configured, build func(*subscription) *tree.Node) ([]byte, error) {
	r.mu.Lock()
	defer r.unlock()
	s := &subscription{id: cmp.Or(c.ID, 1), terms: terms{encoding: c.Encoding}}
	entry, err := r.configEntry(s.id, c)
	if err != nil {
		return nil, fmt.Errorf("lab: %w", err)
	}
	if refused := r.readTerms(&s.terms, entry, nil); refused != nil {
		return nil, fmt.Errorf("lab: %w", r.configError(refused, s.terms))
	}
	return r.envelope(c.Encoding, r.udp.next(netip.AddrPort{}), r.mark(build(s))), nil
}
