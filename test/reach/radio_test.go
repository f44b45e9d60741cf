package reach

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"sync"
	"testing"

	"google.golang.org/grpc/codes"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	. "github.com/yangbridge/yangbridge/internal/testproc"
	"github.com/yangbridge/yangbridge/test/lab"
)

var toStream = regexp.MustCompile(`(?s)-subscription .*<stream>.*`)

func TestNoSubscriptionStartsARadiosWatchdog(t *testing.T) {
	dir := t.TempDir()
	Must(t, os.WriteFile(filepath.Join(dir, "o-ran-supervision.yang"),
		[]byte(`module o-ran-supervision { namespace "urn:test:supervision"; prefix s; notification supervision-notification; }`), 0o600))
	for name, legacy := range map[string]bool{"RFC 5277": true, "RFC 8639": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var mu sync.Mutex
			subscriptions := 0
			radio := Router(t, lab.Config{Legacy: legacy, Library: lab.HelloOnly, Quirks: lab.Quirks{
				Rewrite: func(message []byte) []byte {
					return bytes.Replace(message, []byte("</capabilities>"), []byte("<capability>urn:test:supervision?module=o-ran-supervision</capability></capabilities>"), 1)
				},
				RewriteRequest: func(request []byte) []byte {
					mu.Lock()
					defer mu.Unlock()
					if toStream.Match(request) {
						subscriptions++
						if !bytes.Contains(request, []byte("filter")) || bytes.Contains(request, []byte("supervision")) {
							t.Errorf("the radio got %s", request)
						}
					}
					return request
				},
			}})
			conn := Dial(t, Serve(t, Plain+"targets:\n"+Target("ru1", radio, fmt.Sprintf("yang-dirs: [%q]", dir))).GNMI)
			for _, path := range []string{"/NETCONF", "/NETCONF/*", "/NETCONF/...", "/NETCONF/o-ran-supervision:supervision-notification", "/other"} {
				Subscribe(t, conn, OnChange("events:"+path)).Ends(codes.PermissionDenied, "resets the radio")
			}
			Subscribe(t, conn, OnChange("/")).Synced()
			const flap = "events:/NETCONF/lab-interfaces:link-flap"
			events := Subscribe(t, conn, OnChange(flap))
			events.Synced()
			radio.LinkFlap("eth0")
			events.Has(flap+"/name", "string eth0")
			mu.Lock()
			defer mu.Unlock()
			if subscriptions < 2 {
				t.Errorf("%d subscriptions were looked at, not the client's and the gateway's own", subscriptions)
			}
		})
	}
}
