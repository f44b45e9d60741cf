package lab

import (
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"time"
)

const (
	udpVersion       = 1
	udpHeader        = 12
	udpSegmentOption = 4
	udpPublisherID   = 1

	defaultSegmentSize = 1400
	// minSegmentSize leaves room for a payload behind the header and its option.
	minSegmentSize = 64
)

// Datagram describes a UDP-notif datagram that is about to be sent.
type Datagram struct {
	Subscription uint32
	Notification string // such as "push-update" or "subscription-modified"
	MessageID    uint32 // also the sequence-number; counts from 1 for each receiver
	Segment      int    // from 0
	Segments     int
}

// DropDatagrams loses the datagrams for which drop returns true; nil loses none.
// The router is locked during drop, which therefore must not call its methods.
func (r *Router) DropDatagrams(drop func(Datagram) bool) {
	r.mu.Lock()
	defer r.unlock()
	r.udp.drop = drop
}

// DelayDatagrams sends one copy of each datagram for each delay that is returned,
// so a delay reorders, two repeat, and none loses it. Nil sends each once, at once.
// As with DropDatagrams, delays must not call the router's methods.
func (r *Router) DelayDatagrams(delays func(Datagram) []time.Duration) {
	r.mu.Lock()
	defer r.unlock()
	r.udp.delay = delays
}

// RestartPublisher makes Message IDs and sequence numbers begin again. Unlike
// Down and Up, it keeps sessions and subscriptions, and announces nothing.
func (r *Router) RestartPublisher() {
	r.mu.Lock()
	defer r.unlock()
	r.udp.sent = nil
}

type receiver struct {
	addr        netip.AddrPort
	segmentSize int // the largest datagram, header included; 0 never segments
}

// udpSender is the router's one UDP socket, opened when a subscription first needs it.
type udpSender struct {
	source  netip.Addr
	conn    *net.UDPConn
	sent    map[netip.AddrPort]uint32
	drop    func(Datagram) bool
	delay   func(Datagram) []time.Duration
	deliver func(Message) // replaces the socket of a router in memory
}

func (u *udpSender) open() (err error) {
	if u.conn == nil && u.deliver == nil {
		u.conn, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(u.source, 0)))
	}
	return err
}

func (u *udpSender) close() {
	if u.conn != nil {
		u.conn.Close()
	}
	u.conn, u.sent = nil, nil
}

func (u *udpSender) next(to netip.AddrPort) uint32 {
	if u.sent == nil {
		u.sent = map[netip.AddrPort]uint32{}
	}
	u.sent[to]++
	return u.sent[to]
}

// sendDatagrams loses what it cannot send, as a router would: an unsegmented message may be too long.
func (r *Router) sendDatagrams(to receiver, e Encoding, message []byte, d Datagram) {
	u := &r.udp
	message = r.cfg.Quirks.rewrite(message)
	if u.deliver != nil {
		d.Segments = 1
		m := Message{Datagram: d, Sent: time.Now(), Encoding: e, Body: message}
		r.transmit(d, func() { u.deliver(m) })
		return
	}
	if u.open() != nil {
		return
	}
	segments, header := [][]byte{message}, udpHeader
	if to.segmentSize != 0 && header+len(message) > to.segmentSize {
		header += udpSegmentOption
		segments = slices.Collect(slices.Chunk(message, to.segmentSize-header))
	}
	conn := u.conn
	for i, segment := range segments {
		d.Segment, d.Segments = i, len(segments)
		b := []byte{udpVersion<<5 | encodings[e].mediaType, byte(header)}
		b = binary.BigEndian.AppendUint16(b, uint16(header+len(segment)))
		b = binary.BigEndian.AppendUint32(b, udpPublisherID)
		b = binary.BigEndian.AppendUint32(b, d.MessageID)
		if header > udpHeader {
			const optionType = 1
			last := only(i == len(segments)-1, uint16(1))
			b = binary.BigEndian.AppendUint16(append(b, optionType, udpSegmentOption), uint16(i)<<1|last)
		}
		b = append(b, segment...)
		r.transmit(d, func() { _, _ = conn.WriteToUDPAddrPort(b, to.addr) })
	}
}

// transmit calls write, under mu, for each copy of d that the network lets through.
func (r *Router) transmit(d Datagram, write func()) {
	if r.udp.drop != nil && r.udp.drop(d) {
		return
	}
	delays := []time.Duration{0}
	if r.udp.delay != nil {
		delays = r.udp.delay(d)
	}
	for _, delay := range delays {
		if delay <= 0 {
			write()
			continue
		}
		time.AfterFunc(delay, func() {
			r.mu.Lock()
			defer r.unlock()
			if !r.closed {
				write()
			}
		})
	}
}
