// Package capture runs the UDP-notif in a packet capture through the code that
// serves live devices.
package capture

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/datagram"
	"github.com/yangbridge/yangbridge/adapters/internal/publisher"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// maxDevices bounds the source addresses in one capture.
const maxDevices = 4096

// Options are the settings of Decode. All may be left out.
type Options struct {
	// YANGDirs hold the modules that type the data.
	YANGDirs []string
	Schemas  *schema.Store
	// Sink returns the sink for a device. It is called once for each address.
	Sink func(from netip.Addr) source.Sink
	// Monitor gets the warnings, and each drop with its reason.
	Monitor source.Monitor
}

// Counts says what a capture held.
type Counts struct {
	// Packets counts all, and Datagrams those of UDP-notif, after IP reassembly.
	Packets, Datagrams int
	// OtherUDP counts the datagrams of other protocols.
	OtherUDP int
	// Messages counts the whole ones, and Invalid those of them that could not be read.
	Messages, Invalid int
	// Incomplete counts the messages that lack a part.
	Incomplete int
}

// Decode reads a pcap or pcapng file, which may be gzipped, and gives the sinks
// what its messages say: no Sync, and no delete that a device did not send. It
// finds UDP-notif on any port. The only clock is the capture's, so a file always
// gives the same result. One that is damaged gives what comes before the damage,
// and an error.
func Decode(ctx context.Context, r io.Reader, opts Options) (Counts, error) {
	if opts.Schemas == nil {
		opts.Schemas = schema.NewStore("", nil)
	}
	// A wrong directory is an error even if no message needs it.
	if _, err := opts.Schemas.Open(schema.Spec{Dirs: opts.YANGDirs}); err != nil {
		return Counts{}, fmt.Errorf("reading the YANG directories: %w", err)
	}
	f, err := openFile(r)
	if err != nil {
		return Counts{}, err
	}
	d := &decoder{opts: opts, devices: map[netip.Addr]*device{}}
	d.monitor = &monitor{next: opts.Monitor, counts: &d.counts, log: slog.New(slog.DiscardHandler)}
	if opts.Monitor != nil {
		d.monitor.log = opts.Monitor.Logger()
	}
	d.network.dropped = d.monitor.Dropped
	err = d.run(ctx, f)
	for _, dev := range d.order {
		dev.assembler.Flush(d.now)
	}
	d.network.flush()
	return d.counts, err
}

type decoder struct {
	opts    Options
	monitor *monitor
	counts  Counts
	now     time.Time
	network network
	devices map[netip.Addr]*device
	order   []*device
}

func (d *decoder) run(ctx context.Context, f file) error {
	var linkErr error
	for ctx.Err() == nil {
		p, err := f.next()
		switch {
		case errors.Is(err, io.EOF):
			return linkErr
		case errors.Is(err, io.ErrUnexpectedEOF):
			return fmt.Errorf("the capture is cut short after %d whole packets", d.counts.Packets)
		case err != nil:
			return fmt.Errorf("the capture is damaged after %d packets: %w", d.counts.Packets, err)
		}
		d.counts.Packets++
		d.now = p.time
		ip, err := stripLink(p)
		if err != nil {
			// Another interface in the same file may be readable.
			linkErr = err
			d.monitor.Dropped("unknown-link-type", 1)
		} else if u, ok := d.network.udp(ip, p.time); ok {
			if err := d.datagram(ctx, u); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

func (d *decoder) datagram(ctx context.Context, u udp) (err error) {
	dev := d.devices[u.from.Addr()]
	// On a flow that has carried UDP-notif, anything else is damage.
	if !datagram.Recognize(u.padded()) && (dev == nil || !dev.flows[u.flow()]) {
		d.counts.OtherUDP++
		return nil
	}
	d.counts.Datagrams++
	if dev == nil {
		dev, err = d.addDevice(ctx, u.from.Addr())
		if dev == nil {
			return err
		}
	}
	if len(dev.flows) < maxFlows {
		dev.flows[u.flow()] = true
	}
	if u.missing > 0 {
		dev.monitor.warnCut()
		dev.Lost(cutPacket)
		return nil
	}
	dev.assembler.Add(u.from.Port(), u.payload, d.now)
	return nil
}

func (d *decoder) addDevice(ctx context.Context, from netip.Addr) (*device, error) {
	if len(d.devices) == maxDevices {
		d.monitor.Dropped("device-limit", 1)
		return nil, nil
	}
	tracker, err := publisher.New(publisher.Config{Mode: "passive", Schemas: d.opts.Schemas, YANGDirs: d.opts.YANGDirs, Verbatim: true})
	if err != nil {
		return nil, fmt.Errorf("reading the YANG directories: %w", err)
	}
	m := &monitor{next: d.opts.Monitor, counts: &d.counts, log: d.monitor.log.With("from", from)}
	tracker.Monitor = m
	if d.opts.Sink != nil {
		tracker.Attach(d.opts.Sink(from), "")
	}
	dev := &device{tracker: tracker, monitor: m, flows: map[flow]bool{}}
	dev.receive = func(m notif.Message) { tracker.Receive(ctx, m) }
	dev.assembler = datagram.NewAssembler(from, dev, m.Dropped)
	d.devices[from], d.order = dev, append(d.order, dev)
	return dev, nil
}
