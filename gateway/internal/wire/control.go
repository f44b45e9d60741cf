package wire

import (
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// The id of the gateway's extension, and what tells it from others with that id.
const (
	ExtensionID = gnmi_ext.ExtensionID_EID_EXPERIMENTAL
	Marker      = "yangbridge.v1"
)

// MaxResponse is what gRPC clients accept unless they are told otherwise.
const MaxResponse = 4 << 20

// Single returns one encoded response as Responses.
func Single(data []byte) Responses { return Responses{data: data, ends: []int{len(data)}} }

// Sync returns a sync_response.
func Sync() Responses { return Single(appendVarint(nil, responseSync, 1)) }

// Notification returns an empty one, which gives an extension something to ride
// on: a bare response ends some clients.
func Notification(target string) Responses {
	n := &gnmi.Notification{Timestamp: time.Now().UnixNano()}
	if target != "" {
		n.Prefix = &gnmi.Path{Target: target}
	}
	return Single(appendBytes(nil, responseUpdate, marshal(n)))
}

// Extension wraps a SchemaRequest or a SchemaInfo.
func Extension(m proto.Message) *gnmi_ext.Extension {
	return &gnmi_ext.Extension{Ext: &gnmi_ext.Extension_RegisteredExt{
		RegisteredExt: &gnmi_ext.RegisteredExtension{Id: ExtensionID, Msg: marshal(m)},
	}}
}

// InfoField returns the bytes that add info to the response that they follow.
func InfoField(info *pb.SchemaInfo) []byte {
	return appendBytes(nil, responseExtension, marshal(Extension(info)))
}

// marshal can fail only on text that is not UTF-8, which its callers rule out.
func marshal(m proto.Message) []byte {
	data, _ := proto.Marshal(m)
	return data
}

// CutSync reports whether an encoded response is a sync_response, and if so
// returns its other fields.
func CutSync(response []byte) (rest []byte, isSync bool) {
	for at := 0; at < len(response); {
		field, _, size := protowire.ConsumeField(response[at:])
		if size < 0 || field == responseUpdate {
			break
		}
		if field == responseSync {
			return append(response[:at:at], response[at+size:]...), true
		}
		at += size
	}
	return nil, false
}
