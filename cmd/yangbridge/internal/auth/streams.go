package auth

import (
	"context"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// AsStreams registers unary methods as streams of one message each way, which is
// the same on the wire. gRPC reads, decompresses and decodes a unary request
// before any interceptor sees it, and that of a stream only when it is asked to.
// So a client that is not let in costs no more than its headers.
func AsStreams(r grpc.ServiceRegistrar) grpc.ServiceRegistrar { return streamRegistrar{r} }

// RefuseUnary is the interceptor for a method that was registered without
// AsStreams, and so would be unguarded.
func RefuseUnary(_ context.Context, _ any, info *grpc.UnaryServerInfo, _ grpc.UnaryHandler) (any, error) {
	return nil, status.Errorf(codes.Internal, "%s was registered without a check of the login", info.FullMethod)
}

type streamRegistrar struct{ grpc.ServiceRegistrar }

func (r streamRegistrar) RegisterService(desc *grpc.ServiceDesc, service any) {
	streams := *desc
	streams.Methods, streams.Streams = nil, slices.Clone(desc.Streams)
	for _, method := range desc.Methods {
		streams.Streams = append(streams.Streams, grpc.StreamDesc{
			StreamName: method.MethodName,
			// With neither side streaming, gRPC would pass over the stream interceptors.
			ServerStreams: true,
			Handler: func(service any, stream grpc.ServerStream) error {
				response, err := method.Handler(service, stream.Context(), stream.RecvMsg, nil)
				if err != nil {
					return err
				}
				return stream.SendMsg(response)
			},
		})
	}
	r.ServiceRegistrar.RegisterService(&streams, service)
}
