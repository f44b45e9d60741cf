package etcd

import (
	"context"
	"errors"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
)

type lease struct {
	id clientv3.LeaseID
	// until counts from when the last renewal was sent, so it passes before
	// etcd lets the lease expire.
	until time.Time
	// term counts the unbroken spells of validity.
	term int
	// graceEnds is when an instance that was out of touch may take more targets. The
	// others may have been out of touch too, and get time to claim theirs again.
	graceEnds time.Time
}

// valid asks the wall clock too, since the monotonic one stops in a suspended host.
func (l lease) valid() bool {
	now := time.Now()
	return now.Before(l.until) && now.Round(0).Before(l.until)
}

// keepLease does not use the client's KeepAlive, which gives a lease up when etcd
// is silent, although a restarted etcd honours it.
func (m *Member) keepLease(ctx context.Context, client *clientv3.Client) {
	var id clientv3.LeaseID
	retry, renewals := m.newBackoff(), time.NewTicker(m.cfg.Lease/5)
	defer renewals.Stop()
	for ctx.Err() == nil {
		sent := time.Now()
		var err error
		id, err = m.renew(ctx, client, id)
		switch {
		case err == nil:
			m.renewed(id, sent)
			retry.Reset()
			select {
			case <-renewals.C:
			case <-ctx.Done():
			}
		case errors.Is(err, rpctypes.ErrLeaseNotFound):
			m.log.Warn("the etcd lease has expired; other instances may have taken this one's targets")
			m.mu.Lock()
			id, m.lease.until = clientv3.NoLease, time.Time{}
			m.mu.Unlock()
		case ctx.Err() == nil:
			m.warnOfFailure("cannot renew the etcd lease; streams go on, but no device is configured without one", err)
			retry.Wait(ctx, nil)
		}
	}
}

func (m *Member) renew(ctx context.Context, client *clientv3.Client, id clientv3.LeaseID) (clientv3.LeaseID, error) {
	// There is time to try other endpoints before the lease ends.
	ctx, cancel := context.WithTimeout(ctx, m.cfg.Lease/3)
	defer cancel()
	if id != clientv3.NoLease {
		_, err := client.KeepAliveOnce(ctx, id)
		// The client repeats no stream, and an expired token is no trouble to log.
		if tokenRefused(err) {
			_, err = client.KeepAliveOnce(ctx, id)
		}
		return id, err
	}
	granted, err := client.Grant(ctx, int64(m.cfg.Lease/time.Second))
	if err != nil {
		return id, err
	}
	return granted.ID, nil
}

func (m *Member) renewed(id clientv3.LeaseID, sent time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.lease.valid() {
		m.lease.term++
		if !m.joined.IsZero() {
			m.lease.graceEnds = time.Now().Add(m.cfg.Lease)
			m.log.Info("the etcd lease is valid again")
		}
		// Had etcd come back empty, the watch would wait for a far revision.
		m.reload()
	}
	// The margin is for clocks that run at different rates.
	m.lease.id, m.lease.until = id, sent.Add(m.cfg.Lease-m.cfg.Lease/20)
}
