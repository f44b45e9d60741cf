// Package auth finds out who a gNMI client is, and which targets it may read.
package auth

import (
	"cmp"
	"context"
	"crypto/x509"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"
)

const healthService = "/grpc.health.v1.Health/"

// Options says how clients authenticate. With neither ClientCA nor Users,
// anyone may read every target.
type Options struct {
	// ClientCA says that the listener verifies the certificates it is shown.
	ClientCA   bool
	Users      map[string]User
	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Guard authenticates and authorizes the requests of one gRPC server.
type Guard struct {
	clientCA  bool
	log       *slog.Logger
	refusals  *prometheus.CounterVec
	passwords *verifier

	replacing sync.Mutex
	users     atomic.Pointer[directory]
}

// New fails if a user's entry cannot work.
func New(o Options) (*Guard, error) {
	g := &Guard{clientCA: o.ClientCA, log: cmp.Or(o.Logger, slog.New(slog.DiscardHandler)), passwords: newVerifier()}
	g.users.Store(&directory{})
	if err := g.SetUsers(o.Users); err != nil {
		return nil, err
	}
	g.refusals = promauto.With(o.Registerer).NewCounterVec(prometheus.CounterOpts{
		Name: "yangbridge_auth_refusals_total",
		Help: "Requests whose client was not authenticated, by reason.",
	}, []string{"reason"})
	return g, nil
}

// Stream is a grpc.StreamServerInterceptor. It ends a stream whose user loses
// rights. It guards unary methods only if they are registered through AsStreams.
func (g *Guard) Stream(srv any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	ctx, granted, err := g.admit(stream.Context(), info.FullMethod)
	if err != nil {
		return err
	}
	if granted == nil {
		return handler(srv, StreamWithContext(ctx, stream))
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(granted.inForce, cancel)()
	err = handler(srv, StreamWithContext(ctx, stream))
	if granted.inForce.Err() != nil {
		return g.refuse(ctx, info.FullMethod, &refusal{"revoked", codes.Unauthenticated, "the gateway's users have changed; connect again"})
	}
	return err
}

// Authorize returns PermissionDenied unless the client in ctx may read target.
func (g *Guard) Authorize(ctx context.Context, target string) error {
	users := g.users.Load()
	name, authenticated := Identity(ctx)
	if users.accounts == nil && (authenticated || !g.clientCA) {
		return nil
	}
	if a := users.accounts[name]; a != nil && a.mayRead(target) {
		return nil
	}
	return status.Errorf(codes.PermissionDenied, "user %q may not read target %q; see its targets under users in the gateway's configuration", name, target)
}

// refusal is why a client is not let in. The reason is for operators alone.
type refusal struct {
	reason  string
	code    codes.Code
	message string
}

func (g *Guard) refuse(ctx context.Context, method string, r *refusal) error {
	g.refusals.WithLabelValues(r.reason).Inc()
	attrs := []any{"reason", r.reason, "method", method}
	if p, ok := peer.FromContext(ctx); ok {
		attrs = append(attrs, "client", p.Addr.String())
	}
	if name, _ := Identity(ctx); name != "" {
		attrs = append(attrs, "user", name)
	}
	g.log.Warn("refused a client", attrs...)
	return status.Error(r.code, r.message)
}

// admit returns no grant for a request that this instance does not authenticate.
func (g *Guard) admit(ctx context.Context, method string) (context.Context, *grant, error) {
	if _, vouchedFor := Identity(ctx); vouchedFor || strings.HasPrefix(method, healthService) {
		return ctx, nil, nil
	}
	name, granted, refused := g.identify(ctx)
	ctx = WithIdentity(ctx, name)
	if refused != nil {
		return nil, nil, g.refuse(ctx, method, refused)
	}
	return ctx, granted, nil
}

// identify returns a name with a refusal only where it is safe to log: an
// unknown username may be a password typed in the wrong place.
func (g *Guard) identify(ctx context.Context) (string, *grant, *refusal) {
	users := g.users.Load()
	names := certificateNames(ctx)
	username := firstValue(ctx, "username")
	switch {
	case users.accounts == nil && !g.clientCA:
		return "", users.everyone, nil
	case users.accounts == nil && names != nil:
		return names[0], users.everyone, nil
	case users.decoy != nil && username != "":
		a := users.accounts[username]
		refused := g.passwords.verify(ctx, a, users.decoy, firstValue(ctx, "password"))
		if a == nil {
			return "", nil, refused
		}
		return username, a.grant, refused
	case g.clientCA && names != nil:
		for _, name := range names {
			if a := users.accounts[name]; a != nil {
				return name, a.grant, nil
			}
		}
		return names[0], nil, &refusal{"unknown-certificate", codes.Unauthenticated, "no name in the client certificate is among the gateway's users"}
	}
	if !g.clientCA && users.decoy == nil {
		return "", nil, &refusal{"no-users", codes.Unauthenticated, "the gateway has no users who may log in"}
	}
	var ways []string
	if g.clientCA {
		ways = append(ways, "a client certificate from its CA")
	}
	if users.decoy != nil {
		ways = append(ways, "a username and password")
	}
	return "", nil, &refusal{"no-credentials", codes.Unauthenticated, "the gateway needs " + strings.Join(ways, ", or ")}
}

func firstValue(ctx context.Context, key string) string {
	return cmp.Or(metadata.ValueFromIncomingContext(ctx, key)...)
}

// certificateNames is nil unless the client's certificate was verified.
func certificateNames(ctx context.Context) []string {
	p, ok := peer.FromContext(ctx)
	if !ok {
		return nil
	}
	info, ok := p.AuthInfo.(credentials.TLSInfo)
	if !ok || len(info.State.VerifiedChains) == 0 {
		return nil
	}
	return namesOf(info.State.VerifiedChains[0][0])
}

func namesOf(c *x509.Certificate) []string {
	names := slices.Concat([]string{c.Subject.CommonName}, c.DNSNames, c.EmailAddresses)
	for _, uri := range c.URIs {
		names = append(names, uri.String())
	}
	for _, ip := range c.IPAddresses {
		names = append(names, ip.String())
	}
	if names[0] == "" && len(names) > 1 {
		return names[1:]
	}
	return names
}
