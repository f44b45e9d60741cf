package etcd

import (
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	// sameMoment is how far apart two instances may hear one message.
	sameMoment = 2 * time.Second
	// maxBidInterval spares etcd where a device sends to two instances for good.
	maxBidInterval = time.Minute
)

// hearing moves a passive target to where its messages arrive. An instance that
// hears another's target bids for it, and the owner yields unless it heard the
// device at the same moment. A refused bid stands, and names the successor.
type hearing struct {
	heard time.Time
	// The last bid of this instance, and the wait before the next.
	bidAt       time.Time
	bidInterval time.Duration
	// The last bid against this instance.
	challenge   int64
	challengeAt time.Time
}

// Heard says that a message from a passive target has arrived at this instance.
// Call it whoever owns the target; once a second is enough.
func (m *Member) Heard(target string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	s := m.slots[target]
	if s == nil {
		return
	}
	s.heard = time.Now()
	if s.owner == m.cfg.Self {
		s.bidInterval = 0
	} else if time.Since(s.bidAt) >= s.bidInterval {
		m.changed.Raise()
	}
}

// Challenged reports whether another instance has bid for a passive target of this
// one, which has not heard the target since. It has two seconds to do so.
func (m *Member) Challenged(target string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	s := m.slots[target]
	return s != nil && s.owner == m.cfg.Self && s.challengeAt.After(s.heard)
}

func (m *Member) shouldBid(s *slot) bool {
	// With no owner yet, a bid can come late without misleading one.
	fresh := s.owner == Instance{} && s.heard.After(s.bidAt) || time.Since(s.heard) < sameMoment/2
	return s.passive && s.listed && fresh && !m.leaving && time.Since(s.bidAt) >= s.bidInterval
}

func (m *Member) bid(target string) clientv3.Op {
	s := m.slots[target]
	s.bidAt, s.bidInterval = time.Now(), min(max(2*s.bidInterval, 2*sameMoment), maxBidInterval)
	return clientv3.OpTxn(nil, []clientv3.Op{m.sign(m.keys.key(bidKeys, target))}, nil)
}

// outbid reports whether another instance hears a target that this one owns, and this one does not.
func (m *Member) outbid(target string, s *slot, c mark) bool {
	if !s.passive {
		return false
	}
	bid := m.mirror.bids[target]
	if bidder, ok := m.mirror.author(bid); !ok || !bidder.Accepts || bid.lease == c.lease {
		return false
	}
	if s.challenge != bid.revision {
		s.challenge, s.challengeAt = bid.revision, time.Now()
	}
	return s.heard.IsZero() || time.Since(s.challengeAt) > sameMoment && s.challengeAt.Sub(s.heard) > sameMoment
}
