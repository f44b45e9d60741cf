package etcd

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	grpcbackoff "google.golang.org/grpc/backoff"

	"github.com/yangbridge/yangbridge/internal/backoff"
)

const (
	// tick is how often decisions that depend on time alone are looked at.
	tick = 500 * time.Millisecond
	// batchSize fits etcd's default of 128 operations in a transaction.
	batchSize = 64
)

// Run takes part in the cluster until ctx ends, then hands over its targets and
// leaves. It outlasts any failure of etcd. Call it once.
//
// It calls assign when a target gets another owner: Config.Self, another
// instance, or the zero Instance. Calls for one target come one at a time. When
// the target was this instance's, assign must return only once it has left the
// device alone, since the next owner starts then. When an owner disappears there
// is no call until there is another, as it may only have lost touch with etcd.
func (m *Member) Run(ctx context.Context, assign func(target string, owner Instance)) {
	client := m.connect(ctx)
	if client == nil {
		return
	}
	defer client.Close()

	// The lease must outlive ctx, for the devices to be cleaned up under it.
	session, endSession := context.WithCancel(context.WithoutCancel(ctx))
	var tasks sync.WaitGroup
	tasks.Go(func() { m.keepLease(session, client) })
	tasks.Go(func() { m.follow(session, client) })
	start := func(target string, s *slot, owner Instance) {
		tasks.Go(func() {
			assign(target, owner)
			m.mu.Lock()
			defer m.mu.Unlock()
			s.busy = false
			m.changed.Raise()
		})
	}

	retry := m.newBackoff()
	for done := ctx.Done(); ; {
		began, changed := time.Now(), m.changed.Next()
		m.mu.Lock()
		m.leaving = ctx.Err() != nil
		changes, active := m.decide(start)
		left := m.leaving && !active
		m.mu.Unlock()
		if left {
			break
		}
		// A pass looks at every target, so a large fleet gets fewer of them.
		rest := 4 * time.Since(began)
		if err := m.commit(session, client, changes); err != nil {
			m.warnOfFailure("cannot write the cluster's keys in etcd", err)
			retry.Wait(session, nil)
		} else {
			retry.Reset()
		}
		time.Sleep(min(rest, tick))
		select {
		case <-changed:
		case <-time.After(tick):
		case <-done:
			done = nil
		}
	}
	endSession()
	tasks.Wait()
	m.revoke(context.WithoutCancel(ctx), client)
}

// newBackoff keeps its pauses short: a restarted etcd extends each lease once,
// which a long one would miss.
func (m *Member) newBackoff() backoff.Backoff { return backoff.Backoff{Longest: m.cfg.Lease / 10} }

// connect returns nil if ctx ends first.
func (m *Member) connect(ctx context.Context) *clientv3.Client {
	retry := m.newBackoff()
	redial := grpc.ConnectParams{
		Backoff:           grpcbackoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: retry.Longest},
		MinConnectTimeout: m.cfg.Lease,
	}
	user := login{username: m.cfg.Username, password: m.cfg.Password}
	options := append(user.dialOptions(), grpc.WithConnectParams(redial), grpc.WithChainUnaryInterceptor(m.noteCause))
	for ctx.Err() == nil {
		client, err := clientv3.New(clientv3.Config{
			Endpoints: m.cfg.Endpoints, TLS: m.cfg.TLS, Logger: zap.NewNop(), DialOptions: options,
			DialKeepAliveTime: 10 * time.Second, DialKeepAliveTimeout: m.cfg.Lease,
		})
		if err == nil {
			return client
		}
		m.warnOfFailure("cannot connect to etcd", err)
		retry.Wait(ctx, nil)
	}
	return nil
}

// commit makes conditional changes. The next pass repeats those that fail.
func (m *Member) commit(ctx context.Context, client *clientv3.Client, changes []clientv3.Op) error {
	for batch := range slices.Chunk(changes, batchSize) {
		m.mu.Lock()
		term := m.mirror.term
		m.mu.Unlock()
		writing, cancel := context.WithTimeout(ctx, m.cfg.Lease)
		result, err := client.Txn(writing).Then(batch...).Commit()
		cancel()
		if err != nil {
			return err
		}
		m.mu.Lock()
		for _, r := range result.Responses {
			if r.GetResponseTxn().GetSucceeded() && m.mirror.term == term {
				m.mirror.written = result.Header.Revision
			}
		}
		m.mu.Unlock()
	}
	return nil
}

// revoke removes whatever this instance still has in etcd.
func (m *Member) revoke(ctx context.Context, client *clientv3.Client) {
	m.mu.Lock()
	id := m.lease.id
	m.lease.until = time.Time{}
	m.mu.Unlock()
	if id == clientv3.NoLease {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, m.cfg.Lease/2)
	defer cancel()
	if _, err := client.Revoke(ctx, id); err != nil {
		m.log.Warn("cannot revoke the etcd lease; it will expire", "error", err)
	}
}

func (m *Member) warnOfFailure(message string, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.cause != nil && errors.Is(err, context.DeadlineExceeded) {
		err = m.cause
	}
	m.warn(message, "etcd", m.cfg.Endpoints, "error", err)
}

// noteCause keeps what gRPC says of a failure, such as a certificate that is not
// trusted. The etcd client reports only that time ran out.
func (m *Member) noteCause(ctx context.Context, method string, req, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, opts ...grpc.CallOption) error {
	err := invoke(ctx, method, req, reply, conn, opts...)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.cause = err
	return err
}
