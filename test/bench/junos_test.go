package bench

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
	"github.com/yangbridge/yangbridge/test/lab"
)

// leafCounter is the sink and the monitor of a source that is read directly.
type leafCounter struct{ leaves int }

func (*leafCounter) Schema(*source.Schema)  {}
func (*leafCounter) State(source.State)     {}
func (*leafCounter) Sync(uint32)            {}
func (c *leafCounter) Data(b *source.Batch) { c.leaves = len(b.Leaves) }
func (*leafCounter) Logger() *slog.Logger   { return slog.New(slog.DiscardHandler) }
func (*leafCounter) Connection(error)       {}
func (*leafCounter) Dropped(string, int)    {}
func (*leafCounter) Irregular(string, int)  {}

// BenchmarkJunosExtensive reads 2,000 copies of a real router's first interface, through SSH.
func BenchmarkJunosExtensive(b *testing.B) {
	sample, err := os.ReadFile(need.Shared(b, "junos", "replies", "get-interface-information", "napalm-1.xml"))
	Must(b, err)
	entry := regexp.MustCompile(`(?s)<physical-interface>.*?</physical-interface>`).Find(sample)
	var entries strings.Builder
	for i := range 2000 {
		entries.WriteString(strings.ReplaceAll(string(entry), "ge-0/0/0", fmt.Sprintf("ge-%d/0/%d", i/48, i%48)))
	}
	router := Router(b, lab.Config{Junos: true})
	router.SetReply("get-interface-information", `<rpc-reply><interface-information>`+entries.String()+"</interface-information></rpc-reply>")
	device, err := netconf.New(netconf.Config{Address: router.Addr(), Username: "admin", Password: "admin", HostKey: HostKey(router)})
	Must(b, err)
	var counter leafCounter
	ctx, cancel := context.WithCancel(b.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	running.Go(func() { device.Run(ctx, &counter) })

	request := source.Request{Datastore: "operational", Trigger: source.Once, Path: source.Path{{Module: "yangbridge-junos", Name: "interface-information"}}}
	b.SetBytes(int64(entries.Len()))
	for b.Loop() {
		Must(b, device.Subscribe(ctx, request, &counter))
	}
	b.ReportMetric(float64(counter.leaves), "leaves/op")
}
