package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/status"

	"github.com/yangbridge/yangbridge/gateway"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

const demoPath = "/interfaces/interface[name=eth0]/state/counters"

// demoClient is one of the demo's gNMI clients.
type demoClient struct {
	out     io.Writer
	wanted  string
	stream  gnmi.GNMI_SubscribeClient
	refused bool
	// gotNewName says that a leaf of the last release has come through.
	gotNewName bool
}

func newDemoClient(ctx context.Context, client gnmi.GNMIClient, out io.Writer, wanted string) (*demoClient, error) {
	stream, err := client.Subscribe(ctx)
	if err != nil {
		return nil, err
	}
	path := &gnmi.Path{Elem: []*gnmi.PathElem{{Name: "interfaces"}, {Name: "interface", Key: map[string]string{"name": "eth0"}}, {Name: "state"}, {Name: "counters"}}}
	return &demoClient{out: out, wanted: wanted, stream: stream}, stream.Send(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: &gnmi.SubscriptionList{
		Encoding:     gnmi.Encoding_PROTO,
		UseModels:    []*gnmi.ModelData{{Name: "lab-interfaces@" + wanted}},
		Subscription: []*gnmi.Subscription{{Path: path, Mode: gnmi.SubscriptionMode_SAMPLE, SampleInterval: uint64(500 * time.Millisecond)}},
	}}})
}

func (c *demoClient) say(format string, args ...any) {
	fmt.Fprintf(c.out, "@%-12s %s\n", c.wanted, fmt.Sprintf(format, args...))
}

// show prints what the client is told of a revision, and two samples of it.
func (c *demoClient) show(revision string) error {
	told := false
	for samples := 0; samples < 2 && !c.refused; {
		response, err := c.stream.Recv()
		c.refused = gateway.PinViolation(err) != nil
		if c.refused {
			c.say("ENDED %s: %s", status.Code(err), status.Convert(err).Message())
			return nil
		} else if err != nil {
			return err
		}
		for _, info := range gateway.SchemaInfos(response.GetExtension()) {
			at := slices.IndexFunc(info.GetModules(), func(m *pb.Module) bool { return m.GetName() == "lab-interfaces" && m.GetRevision() == revision })
			if at >= 0 && !told {
				told = true
				c.say("router: lab-interfaces %s, version %s", revision, info.GetModules()[at].GetVersion())
				if change := info.GetSchemaChange(); change != nil {
					c.say("change: %s", change.GetSummary())
				}
			}
		}
		var leaves []string
		for _, u := range response.GetUpdate().GetUpdate() {
			elems := u.GetPath().GetElem()
			c.gotNewName = c.gotNewName || elems[len(elems)-1].GetName() == "in-bytes"
			leaves = append(leaves, fmt.Sprintf("%s=%d", elems[len(elems)-1].GetName(), u.GetVal().GetUintVal()))
		}
		for _, gone := range response.GetUpdate().GetDelete() {
			c.say("delete: %s", gone.GetElem()[len(gone.GetElem())-1].GetName())
		}
		if told && len(leaves) > 0 {
			samples++
			c.say("update: %s", strings.Join(leaves, " "))
		}
	}
	return nil
}
