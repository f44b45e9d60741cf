package session

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/framing"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/need"
)

// strict fails the test at anything that is counted.
type strict struct{ t *testing.T }

func (strict) Logger() *slog.Logger             { return slog.New(slog.DiscardHandler) }
func (strict) Connection(error)                 {}
func (m strict) Dropped(reason string, _ int)   { m.t.Errorf("dropped: %s", reason) }
func (m strict) Irregular(reason string, _ int) { m.t.Errorf("irregular: %s", reason) }

var (
	endOfMessage = regexp.MustCompile(`(?s).*?(\]\]>\]\]>|\n##\n|$)`)
	messageID    = regexp.MustCompile(`message-id="[^"]*"`)
)

// replay sends a transcript's hello after the client's, and each of its replies after a request.
func replay(server net.Conn, transcript string) {
	defer server.Close()
	requests := framing.NewReader(server, framing.MaxMessage)
	sent := 0
	for _, message := range endOfMessage.FindAllString(transcript, -1) {
		switch {
		case sent == 0 && !strings.HasSuffix(message, "]]>]]>"):
			message += "]]>]]>"
		case sent > 0 && !strings.Contains(message, "rpc-reply"):
			continue
		case !strings.HasSuffix(message, "\n##\n"):
			message = messageID.ReplaceAllString(message, fmt.Sprintf(`message-id="%d"`, sent))
		}
		if _, err := requests.Read(); err != nil {
			return
		}
		_, _ = io.WriteString(server, message) // The client reports what it misses.
		sent++
	}
	_, _ = requests.Read() // The end of the session must not overtake the last reply.
}

func TestJunosTranscripts(t *testing.T) {
	refused := fmt.Sprintf("refused, kind %d", source.Unsupported)
	for file, want := range map[string][]string{
		"hello-go-netconf.txt":         nil,
		"hello-pyez.txt":               nil,
		"evolved-23.2-get-refused.txt": {refused},
		"vsrx-24.4-session.txt":        {"route-summary-information", "output", "output", "route-engine-information", "ok"},
		"vjunos-26.2-chunked.txt":      {"ok", "ok", refused, "commit-results ok", "rpc-error", ""},
	} {
		t.Run(file, func(t *testing.T) {
			transcript, err := os.ReadFile(need.Shared(t, "junos", "session", file))
			if err != nil {
				t.Fatal(err)
			}
			client, server := net.Pipe()
			var replaying sync.WaitGroup
			defer replaying.Wait()
			replaying.Go(func() { replay(server, string(transcript)) })
			s, hello, err := Open(t.Context(), framing.NewStream(client), Options{Timeout: time.Minute, MaxInFlight: 1, Monitor: strict{t}})
			if err != nil {
				t.Fatal(err)
			}
			defer s.Close()
			if !slices.Contains(hello, "http://xml.juniper.net/netconf/junos/1.0") {
				t.Errorf("the capabilities are %q", hello)
			}
			for i := range want {
				if got := describe(s.Call(t.Context(), "<any/>")); got != want[i] {
					t.Errorf("reply %d: got %q, want %q", i+1, got, want[i])
				}
			}
		})
	}
}

// describe returns the names at the top of a reply.
func describe(reply []byte, err error) string {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return fmt.Sprintf("refused, kind %d", refusal.Kind())
	}
	whole, malformed := ParseReply(reply)
	if err := errors.Join(err, malformed); err != nil {
		return err.Error()
	}
	var names []string
	for _, e := range whole.Children {
		names = append(names, e.Name)
	}
	return strings.Join(names, " ")
}
