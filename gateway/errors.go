package gateway

import (
	"context"
	"errors"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/gateway/internal/judge"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

var codesOf = map[source.ErrorKind]codes.Code{
	source.Unavailable: codes.Unavailable,
	source.Invalid:     codes.InvalidArgument,
	source.Unsupported: codes.Unimplemented,
	source.NotFound:    codes.NotFound,
	source.Denied:      codes.PermissionDenied,
	source.Exhausted:   codes.ResourceExhausted,
}

// statusOf is the one place where an error becomes a gRPC status. One that is a
// status already stays as it is. The target may be empty.
func statusOf(target string, err error) *status.Status {
	if known, ok := err.(interface{ GRPCStatus() *status.Status }); ok {
		return known.GRPCStatus()
	}
	// Clients show only the start of a long message, and trailers have a size limit.
	const longest = 4096
	text := err.Error()
	if target != "" {
		text = "target " + target + ": " + text
	}
	text = strings.ToValidUTF8(text[:min(len(text), longest)], "\uFFFD")
	if v, ok := errors.AsType[*pin.Violation](err); ok {
		return withViolation(codes.FailedPrecondition, text, target, v)
	}
	if u, ok := errors.AsType[*judge.Unverified](err); ok {
		return withViolation(codes.Unavailable, text, target, &pin.Violation{Pin: u.Pin})
	}
	if errors.Is(err, judge.ErrLockBroken) {
		return status.New(codes.FailedPrecondition, text)
	}
	return status.New(codesOf[source.KindOf(err)], text)
}

func withViolation(code codes.Code, text, target string, v *pin.Violation) *status.Status {
	plain := status.New(code, text)
	detail := &pb.PinViolation{Target: target, Module: v.Pin.Module, Wanted: v.Wanted(), Found: v.Found, Identity: v.Identity}
	if v.Pin == (pin.Pin{}) {
		detail.Wanted = "the schema of the lock file"
	}
	detailed, err := plain.WithDetails(detail)
	if err != nil {
		return plain
	}
	return detailed
}

// retryable reports whether trying again may cure a status. An unverified pin,
// which has a detail, has had its time.
func retryable(st *status.Status) bool {
	return st.Code() == codes.Unavailable && len(st.Details()) == 0
}

// conclude returns what ends an RPC whose own context is ctx, and logs a refusal:
// some clients show their users nothing.
func (s *Server) conclude(ctx context.Context, rpc string, err error) error {
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return status.FromContextError(ctx.Err()).Err()
	}
	st := statusOf("", err)
	if !errors.Is(err, errShutdown) {
		s.refused(ctx, rpc, st)
	}
	return st.Err()
}

func (s *Server) refused(ctx context.Context, rpc string, st *status.Status) {
	s.metrics.Refused.WithLabelValues(st.Code().String()).Inc()
	s.log.Warn("request refused", "rpc", rpc, "client", clientOf(ctx), "code", st.Code().String(), "error", st.Message())
}

// clientOf is empty for a client in the same process.
func clientOf(ctx context.Context) string {
	if p, ok := peer.FromContext(ctx); ok && p.Addr != nil {
		return p.Addr.String()
	}
	return ""
}
