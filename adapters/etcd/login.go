package etcd

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/internal/backoff"
)

// login puts a token on each call to etcd. The client's own login sends the old
// token along when it asks for a new one, which etcd 3.4 refuses for good. It also
// makes etcd hash the password for every renewal of the lease.
type login struct {
	username, password string
	token              atomic.Pointer[string]
}

func (l *login) dialOptions() []grpc.DialOption {
	if l.username == "" {
		return nil
	}
	return []grpc.DialOption{grpc.WithChainUnaryInterceptor(l.call), grpc.WithChainStreamInterceptor(l.stream)}
}

func (l *login) call(ctx context.Context, method string, req, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, opts ...grpc.CallOption) error {
	if _, isLogin := req.(*etcdserverpb.AuthenticateRequest); isLogin {
		return invoke(ctx, method, req, reply, conn, opts...)
	}
	ctx, err := l.sign(ctx, conn)
	if err != nil {
		return err
	}
	// The client repeats a call whose token was refused.
	return l.check(invoke(ctx, method, req, reply, conn, opts...))
}

func (l *login) stream(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer, opts ...grpc.CallOption) (grpc.ClientStream, error) {
	// A watch reports a refused token inside a response, where check does not see it.
	if method == etcdserverpb.Watch_Watch_FullMethodName {
		l.token.Store(nil)
	}
	ctx, err := l.sign(ctx, conn)
	if err != nil {
		return nil, err
	}
	stream, err := open(ctx, desc, conn, method, opts...)
	if err != nil {
		return nil, err
	}
	return checkedStream{stream, l}, nil
}

func (l *login) sign(ctx context.Context, conn *grpc.ClientConn) (context.Context, error) {
	token := l.token.Load()
	if token == nil {
		request := &etcdserverpb.AuthenticateRequest{Name: l.username, Password: l.password}
		granted, err := etcdserverpb.NewAuthClient(conn).Authenticate(ctx, request, grpc.WaitForReady(true))
		switch cause := rpctypes.Error(err); {
		case errors.Is(cause, rpctypes.ErrAuthNotEnabled):
			return ctx, nil
		case errors.Is(cause, rpctypes.ErrAuthFailed):
			backoff.Pause(ctx, time.Second, nil) // Each try costs etcd a hash.
			return nil, err
		case err != nil:
			return nil, err
		}
		token = &granted.Token
		l.token.Store(token)
	}
	return metadata.AppendToOutgoingContext(ctx, rpctypes.TokenFieldNameGRPC, *token), nil
}

// check returns err, and forgets the token if that may be the cause. An etcd that
// was restored from a backup waits for the later log entry that a token names.
func (l *login) check(err error) error {
	if tokenRefused(err) || status.Code(err) == codes.DeadlineExceeded {
		l.token.Store(nil)
	}
	return err
}

func tokenRefused(err error) bool {
	err = rpctypes.Error(err)
	return errors.Is(err, rpctypes.ErrInvalidAuthToken) || errors.Is(err, rpctypes.ErrAuthOldRevision)
}

type checkedStream struct {
	grpc.ClientStream
	login *login
}

func (s checkedStream) RecvMsg(m any) error { return s.login.check(s.ClientStream.RecvMsg(m)) }
