package web

import (
	"context"
	"errors"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

const hostileModule = `module m { namespace urn:m; prefix m; revision 2020-01-01;
	leaf v { type string; units "<i>"; description "<script>alert(1)</script>"; } }`

func targetWith(t *testing.T, name string, fetch schema.Fetcher) gateway.TargetStatus {
	modules := []schema.Module{{Name: "m", Revision: "2020-01-01"}}
	set, err := schema.NewStore("", nil).Open(schema.Spec{Library: modules, Fetch: fetch})
	if err != nil {
		t.Fatal(err)
	}
	return gateway.TargetStatus{Name: name, Modules: modules, Schema: set}
}

// browse returns a function that fails the test unless a target's page holds all of parts.
func browse(t *testing.T, targets ...gateway.TargetStatus) func(query string, parts ...string) {
	b := NewBrowser(t.Context(), func() []gateway.TargetStatus { return targets }, Endpoint{Address: "[::]:57400", NeedsLogin: func() bool { return true }})
	t.Cleanup(b.Wait)
	return func(query string, parts ...string) {
		t.Helper()
		w := httptest.NewRecorder()
		b.ServeHTTP(w, httptest.NewRequest("GET", "http://gateway.example:8080/paths?target="+query, nil))
		for _, part := range parts {
			if !strings.Contains(w.Body.String(), part) {
				t.Errorf("%q is not in:\n%s", part, w.Body)
			}
		}
	}
}

func TestADevicesTextIsShownAsText(t *testing.T) {
	shows := browse(t, targetWith(t, "r$1", func(context.Context, string, string) ([]byte, error) { return []byte(hostileModule), nil }))
	shows("r$1&search=%3Cscript", "&lt;script&gt;alert(1)", "<td>&lt;i&gt;", `value="&lt;script"`,
		"gnmic -a gateway.example:57400 --tls-ca CA_FILE -u USER -p PASSWORD --log subscribe --target &#39;r$1&#39;")
}

func TestOneTargetIsReadAtATimeAndAFailureIsLeftAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var askedSlow, askedFine atomic.Int32
		answer := make(chan struct{})
		shows := browse(t,
			targetWith(t, "slow", func(context.Context, string, string) ([]byte, error) {
				askedSlow.Add(1)
				<-answer
				return nil, errors.New("the session has ended")
			}),
			targetWith(t, "fine", func(context.Context, string, string) ([]byte, error) {
				askedFine.Add(1)
				return []byte(hostileModule), nil
			}))
		asked := func(slow, fine int32) {
			t.Helper()
			if askedSlow.Load() != slow || askedFine.Load() != fine {
				t.Errorf("the devices were asked %d and %d times, want %d and %d", askedSlow.Load(), askedFine.Load(), slow, fine)
			}
		}
		for range 3 {
			shows("slow", "reading the target", "refresh")
			shows("fine", "waiting until")
		}
		asked(1, 0)
		close(answer)
		for range 3 {
			shows("slow", "the session has ended")
			shows("fine", "/m:v")
		}
		asked(1, 1)
		time.Sleep(retryAfter)
		shows("slow", "the session has ended")
		asked(2, 1)
	})
}
