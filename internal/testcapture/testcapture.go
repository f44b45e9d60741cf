// Package testcapture reads the shared captures with none of the gateway's code.
package testcapture

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/need"
)

// Datagram is one UDP payload of a capture.
type Datagram struct {
	From    netip.AddrPort
	Time    time.Time
	Payload []byte
}

// Datagrams reads a shared capture with gopacket, leaving out its syslog.
func Datagrams(t testing.TB, capture string) (all []Datagram) {
	t.Helper()
	raw, err := os.ReadFile(need.Shared(t, "captures", capture, "capture.pcap"))
	gnmitest.Must(t, err)
	var packets *gopacket.PacketSource
	if classic, err := pcapgo.NewReader(bytes.NewReader(raw)); err == nil {
		packets = gopacket.NewPacketSource(classic, classic.LinkType())
	} else {
		ng, err := pcapgo.NewNgReader(bytes.NewReader(raw), pcapgo.DefaultNgReaderOptions)
		gnmitest.Must(t, err)
		packets = gopacket.NewPacketSource(ng, ng.LinkType())
	}
	for p := range packets.Packets() {
		const syslog = 514
		if u, ok := p.TransportLayer().(*layers.UDP); ok && u.DstPort != syslog {
			from, _ := netip.AddrFromSlice(p.NetworkLayer().NetworkFlow().Src().Raw())
			all = append(all, Datagram{netip.AddrPortFrom(from, uint16(u.SrcPort)), p.Metadata().Timestamp, u.Payload})
		}
	}
	return all
}

// Joiner reassembles UDP-notif whose segments come in order.
type Joiner map[netip.AddrPort][]byte

// Add returns a message once it is whole, and else nil.
func (j Joiner) Add(from netip.AddrPort, datagram []byte) []byte {
	const plainHeader = 12
	header, payload := datagram[:datagram[1]], datagram[datagram[1]:binary.BigEndian.Uint16(datagram[2:])]
	if len(header) == plainHeader {
		return payload
	}
	segment := binary.BigEndian.Uint16(header[plainHeader+2:])
	if segment>>1 == 0 {
		j[from] = nil
	}
	j[from] = append(j[from], payload...)
	if segment&1 == 0 {
		return nil
	}
	return j[from]
}
