package gateway

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/yangbridge/yangbridge/gateway/internal/request"
	"github.com/yangbridge/yangbridge/gateway/internal/status"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Capabilities is the RPC without a socket. Its request has no field for a
// target, so among several that comes from the gRPC metadata; with none, the
// only model is the gateway's own. An error is a gRPC status.
func (s *Server) Capabilities(ctx context.Context, req *gnmi.CapabilityRequest) (*gnmi.CapabilityResponse, error) {
	response, err := s.capabilities(ctx, req)
	return response, s.conclude(ctx, "Capabilities", err)
}

func (s *Server) capabilities(ctx context.Context, req *gnmi.CapabilityRequest) (*gnmi.CapabilityResponse, error) {
	ctx, end := s.bound(ctx)
	defer end(nil)
	for _, extension := range req.GetExtension() {
		if extension.GetDepth() != nil {
			return nil, source.Errorf(source.Invalid, "the Depth extension is for Get and Subscribe")
		}
	}
	models := []*gnmi.ModelData{{Name: status.Module.Name, Organization: "yangbridge", Version: status.Module.Revision}}
	if s.named(ctx, nil) != "" {
		sc, err := s.scopeOf(ctx, nil)
		if err != nil {
			return nil, err
		}
		names, _ := s.names(ctx, sc)
		parts := make([][]*gnmi.ModelData, len(names))
		if _, err := s.each(ctx, "Capabilities", names, func(ctx context.Context, i int, t *target) (err error) {
			parts[i], err = t.models(ctx)
			return err
		}); err != nil {
			return nil, err
		}
		models = append(models, slices.Concat(parts...)...)
	}
	order := func(a, b *gnmi.ModelData) int {
		return cmp.Or(strings.Compare(a.GetName(), b.GetName()), strings.Compare(a.GetVersion(), b.GetVersion()))
	}
	slices.SortFunc(models, order)
	version, _ := proto.GetExtension(gnmi.File_github_com_openconfig_gnmi_proto_gnmi_gnmi_proto.Options(), gnmi.E_GnmiService).(string)
	return &gnmi.CapabilityResponse{
		SupportedModels:    slices.CompactFunc(models, func(a, b *gnmi.ModelData) bool { return order(a, b) == 0 }),
		SupportedEncodings: slices.Clone(request.Encodings), GNMIVersion: version,
	}, nil
}

// models gives each a version that holds as a pin, since clients send it back in
// use_models. A module that is known only from a file has none.
func (t *target) models(ctx context.Context) (models []*gnmi.ModelData, err error) {
	if t.peer != nil {
		response, err := gnmi.NewGNMIClient(t.peer).Capabilities(t.outgoing(ctx), new(gnmi.CapabilityRequest))
		return response.GetSupportedModels(), fromPeer(err)
	}
	s, err := t.data.Schema(ctx)
	if err != nil {
		return nil, err
	}
	for _, m := range s.Set.Modules() {
		stated, _ := s.Evidence(m.Name)
		models = append(models, &gnmi.ModelData{Name: strings.ToValidUTF8(m.Name, "?"), Version: strings.ToValidUTF8(stated.Revision, "?")})
	}
	return models, nil
}
