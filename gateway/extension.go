package gateway

import (
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/pin"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// PinExtension returns the extension that pins a SubscribeRequest or a GetRequest.
func PinExtension(pins ...pin.Pin) *gnmi_ext.Extension {
	r := new(pb.SchemaRequest)
	for _, p := range pins {
		wanted := &pb.Pin{Module: p.Module}
		switch p.Kind {
		case pin.Revision:
			wanted.Requirement = &pb.Pin_Revision{Revision: p.Value}
		case pin.Version:
			wanted.Requirement = &pb.Pin_Version{Version: p.Value}
		case pin.Compatible:
			wanted.Requirement = &pb.Pin_CompatibleWith{CompatibleWith: p.Value}
		}
		r.Pins = append(r.Pins, wanted)
	}
	return RequestExtension(r)
}

// RequestExtension wraps r, and fills in its marker. A request may have several.
func RequestExtension(r *pb.SchemaRequest) *gnmi_ext.Extension {
	marked := &pb.SchemaRequest{}
	proto.Merge(marked, r)
	marked.Marker = wire.Marker
	return wire.Extension(marked)
}

// SchemaInfos returns the schema metadata among the extensions of a response,
// one for each path whose metadata has changed.
func SchemaInfos(extensions []*gnmi_ext.Extension) (infos []*pb.SchemaInfo) {
	for _, extension := range extensions {
		info, registered := new(pb.SchemaInfo), extension.GetRegisteredExt()
		if registered.GetId() == wire.ExtensionID && proto.Unmarshal(registered.GetMsg(), info) == nil && info.GetMarker() == wire.Marker {
			infos = append(infos, info)
		}
	}
	return infos
}

// PinViolation returns the pin that ended an RPC, or nil if none did. For one
// that stayed unverified, Found and Identity are empty.
func PinViolation(err error) *pb.PinViolation {
	for _, detail := range status.Convert(err).Details() {
		if violation, ok := detail.(*pb.PinViolation); ok {
			return violation
		}
	}
	return nil
}
