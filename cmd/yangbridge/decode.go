package main

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/netip"
	"os"
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/yangbridge/yangbridge/adapters/capture"
	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

func decodeCommand() *cobra.Command {
	var dirs []string
	var serveSecrets bool
	cmd := &cobra.Command{
		Use:   "decode CAPTURE",
		Short: "Print the UDP-notif in a pcap or pcapng file as gNMI responses",
		Long:  "Print the UDP-notif in a pcap or pcapng file as gNMI responses, one a line. CAPTURE may be - for standard input.",
		Args:  cobra.ExactArgs(1),
		RunE:  func(cmd *cobra.Command, args []string) error { return decode(cmd, args[0], dirs, serveSecrets) },
	}
	cmd.Flags().StringArrayVar(&dirs, "yang-dir", nil, "a `DIR` of the modules that type the data; may be repeated")
	cmd.Flags().BoolVar(&serveSecrets, "serve-secrets", false, "also print values that are marked nacm:default-deny-all")
	return cmd
}

func decode(cmd *cobra.Command, path string, dirs []string, serveSecrets bool) error {
	in := cmd.InOrStdin()
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		in = file
	}
	p := &printer{out: bufio.NewWriter(cmd.OutOrStdout()), log: plainLogger(cmd.ErrOrStderr()), reasons: map[string]int{}}
	options := gateway.TranscriberOptions{Withheld: p.withheld}
	if serveSecrets {
		options.ServeSecrets = gateway.SecretsAlways
	}
	counts, err := capture.Decode(cmd.Context(), in, capture.Options{
		YANGDirs: dirs, Schemas: schema.NewStore("", p.log), Monitor: p,
		Sink: func(from netip.Addr) source.Sink { return gateway.NewTranscriberWith(from.String(), p.print, options) },
	})
	if counts.Packets > 0 || err == nil {
		p.summarize(cmd.ErrOrStderr(), counts)
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return cmp.Or(p.out.Flush(), err)
}

// plainLogger leaves out the time, which says nothing about a file.
func plainLogger(out io.Writer) *slog.Logger {
	return slog.New(slog.NewTextHandler(out, &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}}))
}

// printer is the output of decode, and its source.Monitor.
type printer struct {
	out              *bufio.Writer
	log              *slog.Logger
	updates, deletes int
	reasons          map[string]int
}

func (p *printer) Logger() *slog.Logger           { return p.log }
func (p *printer) Connection(error)               {}
func (p *printer) Dropped(reason string, n int)   { p.reasons["dropped "+reason] += n }
func (p *printer) Irregular(reason string, n int) { p.reasons["irregular "+reason] += n }

func (p *printer) withheld(values int) {
	if p.reasons["dropped secret"] == 0 {
		p.log.Info("leaving out values that are marked nacm:default-deny-all; --serve-secrets prints them")
	}
	p.Dropped("secret", values)
}

func (p *printer) print(response *gnmi.SubscribeResponse, err error) {
	var text []byte
	var line bytes.Buffer
	if err == nil {
		text, err = protojson.Marshal(response)
	}
	if err == nil {
		// protojson varies its spaces on purpose.
		err = json.Compact(&line, text)
	}
	if err != nil {
		p.Dropped("unprintable", 1)
		p.log.Warn("dropping data", "error", err)
		return
	}
	p.updates += len(response.GetUpdate().GetUpdate())
	p.deletes += len(response.GetUpdate().GetDelete())
	fmt.Fprintln(p.out, &line)
}

func (p *printer) summarize(out io.Writer, c capture.Counts) {
	fmt.Fprintf(out, "packets: %d (%d UDP-notif, %d other UDP)\n", c.Packets, c.Datagrams, c.OtherUDP)
	fmt.Fprintf(out, "messages: %d (%d invalid), and %d incomplete\n", c.Messages, c.Invalid, c.Incomplete)
	fmt.Fprintf(out, "updates: %d, deletes: %d\n", p.updates, p.deletes)
	for _, reason := range slices.Sorted(maps.Keys(p.reasons)) {
		fmt.Fprintf(out, "%s: %d\n", reason, p.reasons[reason])
	}
}
