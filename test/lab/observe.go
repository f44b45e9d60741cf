package lab

import (
	"maps"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// Subscription describes a live subscription.
type Subscription struct {
	ID         uint32
	Configured bool
	Session    uint32 // the NETCONF session of a dynamic subscription
	Datastore  string // "operational" or "running"; empty for a stream
	Stream     string
	// Filter is an XPath with module names as prefixes, even if a subtree filter was sent.
	Filter    string
	Subtree   bool // a subtree filter was sent
	Period    time.Duration
	OnChange  bool
	Pins      []Pin
	Purpose   string
	Encoding  Encoding
	Suspended bool
	Updates   int // samples, patches or events sent so far
}

// Subscriptions returns the live subscriptions by id, those of RFC 5277 included.
func (r *Router) Subscriptions() []Subscription {
	r.mu.Lock()
	defer r.mu.Unlock()
	var all []Subscription
	for _, s := range r.live() {
		_, subtree := s.filter.(tree.Subtree)
		info := Subscription{
			ID: s.id, Configured: s.session == nil, Datastore: s.datastore, Stream: s.stream,
			Filter: s.filter.String(), Subtree: subtree, Period: s.period, OnChange: s.onChange,
			Pins: slices.Clone(s.pins), Purpose: s.purpose, Encoding: s.encoding,
			Suspended: s.suspended, Updates: s.updates,
		}
		if s.session != nil {
			info.Session = s.session.id
		}
		all = append(all, info)
	}
	return all
}

// RPC is a request as it was received.
type RPC struct {
	Session uint32
	Name    string // the operation, such as "get-data"; empty if the message was malformed
	XML     string
}

// maxRPCs bounds the memory of a router that is polled for a long time.
const maxRPCs = 4096

// RPCs returns the last 4,096 requests, oldest first, answered or not.
func (r *Router) RPCs() []RPC {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.rpcs)
}

// Stats are a router's counters.
type Stats struct {
	Sessions       int            // open now
	SessionsOpened int            // ever
	MaxOutstanding int            // the most RPCs that have awaited replies at once, over all sessions
	GetSchema      map[string]int // requests by module, refused ones included
}

// Stats returns the counters as they are now.
func (r *Router) Stats() Stats {
	r.mu.Lock()
	defer r.mu.Unlock()
	stats := r.stats
	stats.Sessions, stats.SessionsOpened = len(r.sessions), int(r.lastSession)
	stats.GetSchema = maps.Clone(stats.GetSchema)
	return stats
}

// record returns the fault that the request is to meet.
func (r *Router) record(s *session, rpc RPC) RequestFault {
	r.mu.Lock()
	defer r.unlock()
	r.rpcs = append(r.rpcs[max(0, len(r.rpcs)+1-maxRPCs):], rpc)
	s.outstanding++
	outstanding := 0
	for _, s := range r.sessions {
		outstanding += s.outstanding
	}
	r.stats.MaxOutstanding = max(r.stats.MaxOutstanding, outstanding)
	if r.requestFault == nil {
		return RequestFault{}
	}
	return r.requestFault(rpc)
}
