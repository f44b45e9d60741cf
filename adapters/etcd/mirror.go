package etcd

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	pageSize    = 5000
	pageTimeout = 10 * time.Second
)

// mirror is a copy of the cluster's keys.
type mirror struct {
	instances    map[string]registration
	claims, bids map[string]mark
	revision     int64
	// written is the revision of this instance's last change. Deciding before
	// the mirror has reached it would repeat the decision.
	written int64
	// term is the lease's term in which the mirror was read.
	term int
}

type registration struct {
	record
	lease clientv3.LeaseID
}

// mark is an instance's name on a target.
type mark struct {
	instance string
	lease    clientv3.LeaseID
	revision int64
}

func newMirror() *mirror {
	return &mirror{instances: map[string]registration{}, claims: map[string]mark{}, bids: map[string]mark{}}
}

func (known *mirror) apply(keys layout, kv *mvccpb.KeyValue, deleted bool) {
	kind, name := keys.split(kv.Key)
	marks := known.claims
	switch kind {
	case instanceKeys:
		if deleted {
			delete(known.instances, name)
			return
		}
		// A record that does not parse takes its name, but no targets.
		r := registration{lease: clientv3.LeaseID(kv.Lease)}
		_ = json.Unmarshal(kv.Value, &r.record)
		known.instances[name] = r
	case bidKeys:
		marks = known.bids
		fallthrough
	case ownerKeys:
		if deleted {
			delete(marks, name)
			return
		}
		marks[name] = mark{string(kv.Value), clientv3.LeaseID(kv.Lease), kv.ModRevision}
	}
}

// author returns the registration that a mark was made under.
func (known *mirror) author(k mark) (registration, bool) {
	r, ok := known.instances[k.instance]
	return r, ok && r.lease == k.lease
}

// follow keeps the mirror up to date until ctx ends.
func (m *Member) follow(ctx context.Context, client *clientv3.Client) {
	retry := m.newBackoff()
	for ctx.Err() == nil {
		// A member of etcd that is cut off from its leader would show no changes.
		watching, cancel := context.WithCancel(clientv3.WithRequireLeader(ctx))
		m.mu.Lock()
		m.reload = cancel
		term := m.lease.term
		m.mu.Unlock()
		began := time.Now()
		err := m.watch(watching, client, term)
		retry.Lasted(time.Since(began))
		if watching.Err() == nil {
			m.warnOfFailure("cannot read the cluster's keys in etcd", err)
			retry.Wait(watching, nil)
		}
		cancel()
	}
}

func (m *Member) watch(ctx context.Context, client *clientv3.Client, term int) error {
	known, err := m.read(ctx, client)
	if err != nil {
		return err
	}
	known.term = term
	from := known.revision + 1
	m.mu.Lock()
	known.written = min(m.mirror.written, known.revision)
	m.mirror = known
	m.mu.Unlock()
	m.changed.Raise()

	// A watcher of its own opens a new stream, with the present auth token.
	watcher := clientv3.NewWatcher(client)
	defer watcher.Close()
	for changes := range watcher.Watch(ctx, string(m.keys), clientv3.WithPrefix(), clientv3.WithRev(from)) {
		if err := changes.Err(); err != nil {
			return err
		}
		m.mu.Lock()
		for _, e := range changes.Events {
			known.apply(m.keys, e.Kv, e.Type == mvccpb.DELETE)
			known.revision = e.Kv.ModRevision
		}
		m.mu.Unlock()
		m.changed.Raise()
	}
	return errors.New("etcd ended the watch")
}

func (m *Member) read(ctx context.Context, client *clientv3.Client) (*mirror, error) {
	known := newMirror()
	for from := string(m.keys); ; {
		paging, cancel := context.WithTimeout(ctx, pageTimeout)
		page, err := client.Get(paging, from, clientv3.WithRange(clientv3.GetPrefixRangeEnd(string(m.keys))),
			clientv3.WithLimit(pageSize), clientv3.WithRev(known.revision))
		cancel()
		if err != nil {
			return nil, err
		}
		if known.revision == 0 {
			known.revision = page.Header.Revision
		}
		for _, kv := range page.Kvs {
			known.apply(m.keys, kv, false)
			from = string(kv.Key) + "\x00"
		}
		if !page.More {
			return known, nil
		}
	}
}
