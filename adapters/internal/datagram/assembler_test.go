package datagram_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/yangbridge/yangbridge/adapters/internal/datagram"
	"github.com/yangbridge/yangbridge/adapters/internal/notiftest"
	"github.com/yangbridge/yangbridge/adapters/notif"
)

// log has each body that was delivered, and "!reason" for all else.
type log struct {
	*datagram.Assembler
	events []string
	full   bool
}

func newLog() *log {
	l := new(log)
	l.Assembler = datagram.NewAssembler(netip.MustParseAddr("192.0.2.1"), l, func(reason string, n int) {
		for range n {
			l.Lost(reason)
		}
	})
	return l
}

func (l *log) Receive(m notif.Message) bool {
	if !l.full {
		l.events = append(l.events, string(m.Body))
	}
	return !l.full
}

func (l *log) Lost(reason string) { l.events = append(l.events, "!"+reason) }

func whole(body string, options ...byte) []byte {
	return notiftest.Frame(notif.JSON, 1, 1, body, options...)
}

func segment(id uint32, field int, body string) []byte {
	return notiftest.Frame(notif.JSON, 1, id, body, 1, 4, byte(field>>8), byte(field))
}

func withFirstByte(b byte, frame []byte) []byte { return append([]byte{b}, frame[1:]...) }

func TestDatagrams(t *testing.T) {
	type datagrams = [][]byte
	a, b, c := segment(7, 0, "a"), segment(7, 2, "b"), segment(7, 5, "c")
	for name, test := range map[string]struct {
		in   datagrams
		want string
	}{
		"version 0":             {datagrams{withFirstByte(0x01, whole("x"))}, "x"},
		"version 2":             {datagrams{withFirstByte(0x41, whole("x"))}, "!not-udp-notif"},
		"private media type":    {datagrams{withFirstByte(0x31, whole("x"))}, "!unknown-encoding"},
		"syslog":                {datagrams{[]byte("<14>1 2026-01-01T00:00:00Z r1")}, "!not-udp-notif"},
		"nothing":               {datagrams{nil}, "!not-udp-notif"},
		"unknown option":        {datagrams{whole("x", 9, 5, 1, 4, 0)}, "x"},
		"options around":        {datagrams{whole("a", 9, 2, 1, 4, 0, 0), whole("b", 1, 4, 0, 3, 9, 3, 0)}, "ab"},
		"option of no length":   {datagrams{whole("x", 9, 0)}, "!malformed-datagram"},
		"option past header":    {datagrams{whole("x", 9, 3)}, "!malformed-datagram"},
		"cut short":             {datagrams{whole("xyz")[:13], whole("y")}, "!malformed-datagram y"},
		"two messages":          {datagrams{slices.Concat(whole("x"), whole("y"))}, "x y"},
		"second is cut":         {datagrams{slices.Concat(whole("x"), whole("yz")[:13])}, "x !malformed-datagram"},
		"padding":               {datagrams{append(whole("x"), make([]byte, 20)...)}, "x"},
		"same id again":         {datagrams{whole("x"), whole("x"), a, b, c, a, b, c}, "x x abc abc"},
		"out of order":          {datagrams{c, a, b}, "abc"},
		"repeated segment":      {datagrams{a, b, b, c}, "!repeated-segment abc"},
		"repeat after the end":  {datagrams{a, b, c, b}, "abc !repeated-segment"},
		"repeat, then same id":  {datagrams{a, b, c, c, a, b, segment(7, 5, "d")}, "abc !repeated-segment abd"},
		"lost segment":          {datagrams{a, c, whole("x")}, "x !incomplete-message"},
		"lost end, same id":     {datagrams{a, b, segment(7, 0, "d"), segment(7, 3, "e")}, "!incomplete-message de"},
		"interleaved":           {datagrams{a, segment(8, 0, "d"), b, segment(8, 3, "e"), c}, "de abc"},
		"two line cards":        {datagrams{a, notiftest.Frame(notif.JSON, 2, 7, "d", 1, 4, 0, 0), b, c}, "abc !incomplete-message"},
		"one segment":           {datagrams{segment(1, 1, "x")}, "x"},
		"high flag":             {datagrams{a, segment(7, 1, "b"), segment(7, 2, "c"), segment(7, 3, "d"), segment(7, 0x8004, "e")}, "abcde"},
		"high flag, reordered":  {datagrams{segment(1, 0x8000, "x"), segment(7, 1, "b"), segment(7, 0x8002, "c"), a}, "x abc"},
		"high flag, lost":       {datagrams{a, segment(7, 0x8002, "c")}, "!incomplete-message"},
		"high flag, then fixed": {datagrams{segment(1, 0x8000, "x"), a, b, c}, "x abc"},
	} {
		t.Run(name, func(t *testing.T) {
			l, now := newLog(), time.Now()
			for _, d := range test.in {
				l.Add(1, d, now)
			}
			l.Flush(now)
			if got := strings.Join(l.events, " "); got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
		})
	}
}

func (l *log) want(t *testing.T, events ...string) {
	t.Helper()
	if diff := cmp.Diff(events, l.events); diff != "" {
		t.Fatalf("(-want +got):\n%.1000s", diff)
	}
	l.events = nil
}

func TestPortsKeepMessagesApart(t *testing.T) {
	l, now := newLog(), time.Now()
	l.Add(1, segment(0, 0, "a"), now)
	l.Add(2, segment(0, 0, "c"), now)
	l.Add(2, segment(0, 3, "d"), now)
	l.Add(1, segment(0, 3, "b"), now)
	l.want(t, "cd", "ab")
}

func TestTimeBoundsReassembly(t *testing.T) {
	l, now := newLog(), time.Now()
	l.Add(1, segment(1, 0, "a"), now)
	l.Expire(now.Add(datagram.Timeout - 1))
	l.want(t)
	l.Expire(now.Add(datagram.Timeout))
	l.want(t, "!incomplete-message")

	// The start of the next message does not complete the end of the last.
	l.Add(1, segment(2, 3, "old"), now)
	l.Add(1, segment(2, 0, "c"), now.Add(2*time.Second))
	l.Add(1, segment(2, 3, "d"), now.Add(2*time.Second))
	l.want(t, "!incomplete-message", "cd")
}

func TestBytesBoundReassembly(t *testing.T) {
	const size = 60_000
	l, now, body := newLog(), time.Now(), strings.Repeat("x", size)
	send := func(id uint32, bytes int) {
		for i := range bytes / size {
			l.Add(1, segment(id, 2*i, body), now)
		}
	}
	send(1, datagram.MaxMessage+10*size)
	l.Flush(now)
	l.want(t, "!message-too-large")

	for id := range uint32(3) {
		send(id, datagram.MaxPendingBytes*2/5)
	}
	l.want(t, "!reassembly-limit")

	l = newLog()
	for id := range uint32(datagram.MaxPending + 1) {
		l.Add(1, segment(id, 0, "a"), now)
	}
	l.Add(1, segment(1, 3, "b"), now)
	l.want(t, "!reassembly-limit", "ab")
}

func TestFullHandlerIsALoss(t *testing.T) {
	l := newLog()
	l.full = true
	l.Add(1, whole("x"), time.Now())
	l.want(t, "!queue-full")
}

func TestAnyOrderGivesTheWholeMessages(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var datagrams [][]byte
		var want []string
		for id := range rapid.Uint32Range(1, 5).Draw(t, "messages") {
			n := rapid.IntRange(2, 6).Draw(t, "segments")
			lost, body := rapid.IntRange(0, 2*n).Draw(t, "lost"), ""
			for i := range n {
				part := fmt.Sprintf("%d.%d;", id, i)
				body += part
				if i != lost {
					datagrams = append(datagrams, segment(id, 2*i+(i+1)/n, part))
				}
			}
			if lost < n {
				body = "!incomplete-message"
			}
			want = append(want, body)
		}
		l, now := newLog(), time.Now()
		for _, d := range rapid.Permutation(datagrams).Draw(t, "order") {
			l.Add(1, d, now)
		}
		l.Flush(now)
		slices.Sort(want)
		slices.Sort(l.events)
		if !slices.Equal(l.events, want) {
			t.Fatalf("got %q, want %q", l.events, want)
		}
	})
}

// FuzzDatagrams takes datagrams that each follow a byte of length.
func FuzzDatagrams(f *testing.F) {
	var seed []byte
	for _, d := range [][]byte{whole("x", 9, 2), segment(1, 0, "a"), segment(2, 0x8001, "c"), segment(1, 3, "b"), segment(2, 0, "d")} {
		seed = append(append(seed, byte(len(d))), d...)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, in []byte) {
		l, now := newLog(), time.Now()
		for rest := in; len(rest) > 0; now = now.Add(300 * time.Millisecond) {
			end := min(1+int(rest[0]), len(rest))
			l.Add(1, rest[1:end], now)
			rest = rest[end:]
		}
		l.Flush(now)
		bodies := slices.DeleteFunc(l.events, func(e string) bool { return strings.HasPrefix(e, "!") })
		if n := len(strings.Join(bodies, "")); n > len(in) {
			t.Fatalf("%d bytes came of %d", n, len(in))
		}
		// No input harms the messages that follow it.
		l.events = nil
		l.Add(2, segment(1, 0, "a"), now)
		l.Add(2, segment(1, 3, "b"), now)
		l.Flush(now)
		l.want(t, "ab")
	})
}
