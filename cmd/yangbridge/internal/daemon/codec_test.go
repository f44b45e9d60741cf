package daemon

import (
	"bytes"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"
)

func TestTheCodecCopiesResponsesOfEverySize(t *testing.T) {
	c := newCodec()
	var held []mem.BufferSlice
	var want [][]byte
	for size := range maxPooled + 10 {
		plain := &gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: &gnmi.Notification{
			Prefix: &gnmi.Path{Target: strings.Repeat("x", size)},
		}}}
		encoded, err := proto.Marshal(plain)
		if err != nil {
			t.Fatal(err)
		}
		borrowed, opaque := bytes.Clone(encoded), new(gnmi.SubscribeResponse)
		opaque.ProtoReflect().SetUnknown(borrowed)
		for _, response := range []*gnmi.SubscribeResponse{plain, opaque} {
			sent, err := c.Marshal(response)
			if err != nil {
				t.Fatal(err)
			}
			if size%2 == 0 {
				sent.Free() // The next one may take its buffer.
				continue
			}
			held, want = append(held, sent), append(want, encoded)
		}
		clear(borrowed)
	}
	for i, sent := range held {
		if !bytes.Equal(sent.Materialize(), want[i]) {
			t.Errorf("a response of %d bytes has changed", len(want[i]))
		}
	}
}
