package gateway_test

import (
	"context"
	"fmt"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

func oneModule(name, text string) *source.Schema {
	return &source.Schema{Listed: true, Set: must(schema.NewStore("", nil).Open(schema.Spec{
		Library: []schema.Module{{Name: name, Revision: "2026-01-01"}},
		Fetch:   func(context.Context, string, string) ([]byte, error) { return []byte(text), nil },
	}))}
}

// thermometer is a device with one leaf.
type thermometer struct{ schema *source.Schema }

func (*thermometer) Run(_ context.Context, m source.Monitor) { m.Connection(nil) }

func (t *thermometer) Schema(context.Context, string) (*source.Schema, error) { return t.schema, nil }

func (t *thermometer) Subscribe(ctx context.Context, req source.Request, sink source.Sink) error {
	celsius, err := t.schema.Set.Top(ctx, "room", "celsius")
	if err != nil {
		return err
	}
	sink.Schema(t.schema)
	batch := source.Batch{Time: time.Now().UnixNano()}
	batch.Edit(source.Merge)
	batch.AddLeaf(celsius, source.Root, source.AppendNumber(nil, source.Int, 21))
	sink.Data(&batch)
	sink.Sync(0)
	if req.Trigger != source.Once {
		<-ctx.Done()
	}
	return ctx.Err()
}

// A Source of one's own gets pins, sharing and every gNMI mode from the gateway.
func Example_source() {
	server := must(gateway.New(gateway.Options{}))
	defer server.Close()
	device := &thermometer{oneModule("room", `module room { namespace urn:room; prefix r; revision 2026-01-01; leaf celsius { type int8; } }`)}
	must(device, server.SetTarget(context.Background(), gateway.Target{Name: "attic", Source: device}))

	response := must(server.Get(context.Background(), &gnmi.GetRequest{UseModels: []*gnmi.ModelData{{Name: "room@2026-01-01"}}}))
	fmt.Printf("%s\n", response.GetNotification()[0].GetUpdate()[0].GetVal().GetJsonVal())
	// Output:
	// {"celsius":21}
}
