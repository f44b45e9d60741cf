package etcd

import (
	"encoding/json"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
)

// slot is this instance's dealings with one target.
type slot struct {
	listed, passive bool
	// owner is what assign was last told, and busy says that it has not returned.
	owner Instance
	busy  bool
	// yielded is the revision of a claim that is being given up, and released is
	// the same once the device has been left alone.
	yielded, released int64
	hearing
}

// decide starts the assignments that are due, and returns the changes to make in
// etcd. Active says that a target is served or being assigned. The caller holds m.mu.
func (m *Member) decide(start func(string, *slot, Instance)) (changes []clientv3.Op, active bool) {
	known, self := m.mirror, m.cfg.Self
	current := m.lease.valid() && known.term == m.lease.term && known.revision >= known.written
	if current {
		changes, current = m.register()
	}
	if current && m.accepts() && !m.awaitsPeers() {
		for _, target := range m.balance() {
			changes = append(changes, m.claim(target))
		}
	}
	for target, s := range m.slots {
		c, claimed := known.claims[target]
		mine := claimed && c.lease == m.lease.id
		if mine && (!s.listed || m.leaving || m.outbid(target, s, c)) {
			s.yielded = c.revision
		}
		if owner := m.ownerOf(s, c, mine); owner != s.owner && !s.busy {
			s.owner, s.busy = owner, true
			start(target, s, owner)
		}
		active = active || s.busy || s.owner == self
		switch {
		case !mine && !s.listed && !s.busy:
			delete(m.slots, target)
		case !current:
		case mine && s.yielded == c.revision && !s.busy:
			s.released = c.revision
			changes = append(changes, m.release(target, c))
		case !claimed && s.owner == self:
			changes = append(changes, m.claim(target))
		case !mine && m.shouldBid(s):
			changes = append(changes, m.bid(target))
		}
	}
	return changes, active
}

// ownerOf says whom the target should be assigned to now.
func (m *Member) ownerOf(s *slot, c mark, mine bool) Instance {
	r, known := m.mirror.author(c)
	switch {
	case !s.listed, mine && s.yielded == c.revision:
		return Instance{}
	case mine && m.lease.valid():
		return m.cfg.Self
	case known && c.instance != m.cfg.Self.Name:
		return r.instance(c.instance)
	case m.leaving && s.owner == m.cfg.Self:
		return Instance{}
	}
	return s.owner
}

func (m *Member) accepts() bool { return !m.leaving && time.Now().After(m.lease.graceEnds) }

// awaitsPeers keeps the first instance of a cold start from connecting to every
// device, only to hand most of them on.
func (m *Member) awaitsPeers() bool {
	return len(m.mirror.claims) == 0 && time.Since(m.joined) < m.cfg.Lease/2
}

// register reports whether etcd has this instance's record as it should be.
func (m *Member) register() (changes []clientv3.Op, registered bool) {
	self := m.cfg.Self
	want := record{Address: self.Address, Key: self.Key, Targets: m.digest, Accepts: m.accepts()}
	key := m.keys.key(instanceKeys, self.Name)
	condition := clientv3.Compare(clientv3.LeaseValue(key), "=", m.lease.id)
	switch r, exists := m.mirror.instances[self.Name]; {
	case !exists:
		condition = absent(key)
	case r.lease != m.lease.id:
		m.warn("another instance has this one's name; waiting for it to leave or for its lease to expire", "instance", self.Name, "address", r.Address)
		return nil, false
	case r.record == want:
		if m.joined.IsZero() {
			m.joined = time.Now()
			m.log.Info("joined the cluster", "cluster", m.cfg.Cluster, "instance", self.Name)
		}
		return nil, true
	}
	value, _ := json.Marshal(want) // Strings and a bool cannot fail.
	return []clientv3.Op{when(condition, clientv3.OpPut(key, string(value), clientv3.WithLease(m.lease.id)))}, false
}

func (m *Member) claim(target string) clientv3.Op {
	key := m.keys.key(ownerKeys, target)
	ops := []clientv3.Op{m.sign(key)}
	// Another's bid must stand: it may be for a message that is not repeated.
	if bid, ok := m.mirror.bids[target]; ok && bid.lease == m.lease.id {
		ops = append(ops, clientv3.OpDelete(m.keys.key(bidKeys, target)))
	}
	return when(absent(key), ops...)
}

func (m *Member) release(target string, c mark) clientv3.Op {
	key := m.keys.key(ownerKeys, target)
	return when(clientv3.Compare(clientv3.ModRevision(key), "=", c.revision), clientv3.OpDelete(key))
}

func (m *Member) sign(key string) clientv3.Op {
	return clientv3.OpPut(key, m.cfg.Self.Name, clientv3.WithLease(m.lease.id))
}

func absent(key string) clientv3.Cmp { return clientv3.Compare(clientv3.CreateRevision(key), "=", 0) }

func when(condition clientv3.Cmp, then ...clientv3.Op) clientv3.Op {
	return clientv3.OpTxn([]clientv3.Cmp{condition}, then, nil)
}
