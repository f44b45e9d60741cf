package e2e

import (
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc/codes"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

const (
	failure = "<rpc-error><error-tag>operation-failed</error-tag><error-message>a card is away</error-message></rpc-error>"
	warning = "<rpc-error><error-severity>warning</error-severity><error-message>a card is away</error-message></rpc-error>"
)

func TestErrorAnywhereDeletesNothing(t *testing.T) {
	t.Parallel()
	lastEntry := regexp.MustCompile(`(?s)<interface><name>eth1</name>.*</interface>`)
	for name, c := range map[string]struct {
		kind          kind
		pattern, with string
	}{
		"in a wrapper":        {polled, `</data>`, "$0<errors>" + failure + "</errors>"},
		"a warning alone":     {polled, `(?s)<data.*</data>`, warning},
		"before the contents": {dynamic, `<datastore-contents`, failure + "$0"},
		"after the contents":  {dynamic, `</datastore-contents>`, "$0" + failure},
		"after the update":    {dynamic, `</push-update>`, "$0" + failure},
	} {
		t.Run(name, func(t *testing.T) {
			var broken atomic.Bool
			var spoilt atomic.Int32
			r := start(t, c.kind.quirky(lab.Quirks{Rewrite: func(m []byte) []byte {
				if !broken.Load() || !lastEntry.Match(m) {
					return m
				}
				spoilt.Add(1)
				return regexp.MustCompile(c.pattern).ReplaceAll(lastEntry.ReplaceAll(m, nil), []byte(c.with))
			}}))
			s := r.subscribe(Sample(tick, "/interfaces"))
			s.Synced()
			broken.Store(true)
			Eventually(t, "three errors", func() bool { return spoilt.Load() >= 3 })
			broken.Store(false)
			r.set(mtu, "9000")
			same(t, s.Has(mtu, "uint 9000").Deletes, nil)
		})
	}
}

func TestEmptyPageIsNotTheLast(t *testing.T) {
	page := regexp.MustCompile(`(?s)(set-id=.*?)<data.*<name>eth0</name>.*</data>`)
	r := start(t, polled.quirky(lab.Quirks{PageSize: 1, Rewrite: func(m []byte) []byte { return page.ReplaceAll(m, []byte("$1<data/>")) }}))
	r.subscribe(Once("/interfaces")).Has(lab.InterfacePath("eth1")+"/mtu", "uint 1500")
}

func TestEmptyPagesWithoutEnd(t *testing.T) {
	r := start(t, polled)
	r.subscribe(Once(mtu)).Ends(codes.OK)
	for _, operation := range []string{"get", "get-data", "get-next"} {
		r.router.SetReply(operation, `<rpc-reply set-id="1"><data/></rpc-reply>`)
	}
	r.subscribe(Once(mtu)).Ends(codes.Unavailable, "empty pages")
}

func TestPageThatHangsIsBlamedOnItsRequest(t *testing.T) {
	k := polled.quirky(lab.Quirks{PageSize: 1})
	k.device.Timeout = 5 * tick
	r := start(t, k)
	r.subscribe(Once(mtu)).Ends(codes.OK)
	var reading atomic.Bool
	r.router.SetRequestFault(func(rpc lab.RPC) lab.RequestFault {
		if rpc.Name != "get-next" {
			reading.Store(strings.Contains(rpc.XML, "lab-interfaces"))
		}
		return lab.RequestFault{Hang: rpc.Name == "get-next" && reading.Load()}
	})
	Eventually(t, "a pause before the request", func() bool {
		got := r.subscribe(Once("/interfaces")).Await("the end", func(got *Record) bool { return got.Ended })
		return got.Err != nil && strings.Contains(got.Err.Error(), "is not sent again before")
	})
}

func TestErrorBesideTheTextOfAModule(t *testing.T) {
	t.Parallel()
	text := regexp.MustCompile(`(?s)(module lab-interfaces.{100}).*</data>`)
	denied := strings.Replace(failure, "operation-failed", "access-denied", 1)
	for name, with := range map[string]string{"in its place": denied + "</data>", "inside": "$1" + denied + "</data>", "after": "$1</data>" + denied} {
		t.Run(name, func(t *testing.T) {
			r := start(t, polled.quirky(lab.Quirks{Rewrite: func(m []byte) []byte { return text.ReplaceAll(m, []byte(with)) }}))
			r.subscribe(Once("/lab-interfaces:interfaces")).Ends(codes.Unimplemented, "access-denied", "a card is away")
		})
	}
}
