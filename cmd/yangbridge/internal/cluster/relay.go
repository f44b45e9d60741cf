package cluster

import (
	"cmp"
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/adapters/etcd"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/auth"
)

// identityKey carries the client's name. It counts only from another instance.
const identityKey = "yangbridge-client-bin"

// ownerWait is how long a request waits for a target to get an owner.
const ownerWait = 10 * time.Second

func fromInstance(ctx context.Context) bool {
	p, ok := peer.FromContext(ctx)
	if !ok {
		return false
	}
	// The handshake for that name succeeds only with a registered key.
	info, ok := p.AuthInfo.(credentials.TLSInfo)
	return ok && info.State.ServerName == peerName
}

func vouch(ctx context.Context) context.Context {
	if !fromInstance(ctx) {
		return ctx
	}
	return auth.WithIdentity(ctx, cmp.Or(metadata.ValueFromIncomingContext(ctx, identityKey)...))
}

// Stream is the interceptor that takes an instance's word for who its client is.
func Stream(srv any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	return handler(srv, auth.StreamWithContext(vouch(stream.Context()), stream))
}

// route is the way to an instance, or with no conn to nobody.
type route struct {
	self  string
	owner etcd.Instance
	conn  *grpc.ClientConn
	// Cluster.mu guards users.
	users int
}

func (c *Cluster) dial(owner etcd.Instance) (*route, error) {
	// A stalled client costs this instance a window for each target that it relays.
	const window = 512 << 10
	conn, err := grpc.NewClient("passthrough:///"+owner.Address,
		grpc.WithTransportCredentials(credentials.NewTLS(c.peerTLS(func(key string) bool { return key == owner.Key }))),
		grpc.WithAuthority(peerName), grpc.WithNoProxy(), grpc.WithInitialWindowSize(window), grpc.WithInitialConnWindowSize(32*window),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 10 * time.Second, Timeout: 10 * time.Second}),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: 2 * time.Second},
			MinConnectTimeout: 5 * time.Second,
		}))
	return &route{self: c.self.Name, owner: owner, conn: conn}, err
}

// outgoing relays a request once at most, so it cannot go round in a circle.
func (r *route) outgoing(ctx context.Context) (context.Context, error) {
	if r.conn == nil {
		// The gateway ends ctx, and tries again, as soon as there is an owner.
		select {
		case <-ctx.Done():
		case <-time.After(ownerWait):
		}
		return nil, status.Error(codes.Unavailable, "no instance of the cluster has the target at present; a passive one needs to have sent something, and one that calls home to have called")
	}
	if fromInstance(ctx) {
		return nil, status.Errorf(codes.Unavailable, "the target is moving from instance %s to %s", r.self, r.owner.Name)
	}
	name, _ := auth.Identity(ctx)
	return metadata.AppendToOutgoingContext(ctx, identityKey, name), nil
}

func (r *route) Invoke(ctx context.Context, method string, args, reply any, opts ...grpc.CallOption) error {
	ctx, err := r.outgoing(ctx)
	if err != nil {
		return err
	}
	return r.conn.Invoke(ctx, method, args, reply, opts...)
}

func (r *route) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, opts ...grpc.CallOption) (grpc.ClientStream, error) {
	ctx, err := r.outgoing(ctx)
	if err != nil {
		return nil, err
	}
	return r.conn.NewStream(ctx, desc, method, opts...)
}
