package outbox_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/outbox"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
)

const (
	mib      = 1 << 20
	maxBytes = 64 * mib
	maxStall = time.Minute
)

func open(t *testing.T) (context.Context, *outbox.Outbox) {
	ctx, abort := context.WithCancelCause(t.Context())
	return ctx, outbox.New(maxBytes, maxStall, abort)
}

func says(text string) outbox.Item { return outbox.Item{Responses: wire.Single([]byte(text))} }

func TestDrain(t *testing.T) {
	withInfo := func(item outbox.Item, info string) outbox.Item {
		item.Info = []byte(info)
		return item
	}
	lazy := func(items ...outbox.Item) outbox.Item {
		return outbox.Item{Lazy: func() []outbox.Item { return items }}
	}
	for name, c := range map[string]struct {
		items []outbox.Item
		want  string
	}{
		"in order":                {[]outbox.Item{says("a"), says("b")}, "a b"},
		"lazy items keep a place": {[]outbox.Item{says("a"), lazy(says("b"), lazy(says("c"))), lazy(), says("d")}, "a b c d"},
		"info rides on its item":  {[]outbox.Item{withInfo(says("a"), "+1"), says("b")}, "a+1 b"},
		"bare info waits":         {[]outbox.Item{{Info: []byte("+1")}, withInfo(says("a"), "+2"), says("b")}, "a+1+2 b"},
	} {
		ctx, o := open(t)
		for _, item := range c.items {
			o.Put(item)
		}
		o.Close(io.EOF)
		o.Put(says("too late"))
		var got []string
		err := o.Drain(ctx, func(response []byte) error {
			got = append(got, string(response))
			return nil
		})
		if strings.Join(got, " ") != c.want || !errors.Is(err, io.EOF) {
			t.Errorf("%s: got %q and %v, want %q", name, got, err, c.want)
		}
	}
}

func TestLimits(t *testing.T) {
	for name, c := range map[string]struct {
		reserved, withheld int
		wait               time.Duration
		slow, crowded      bool
		limit              string
	}{
		"a small backlog":         {reserved: mib, wait: time.Hour},
		"a short burst":           {reserved: 5 * mib, wait: time.Second},
		"a backlog that stays":    {reserved: 5 * mib, wait: 2 * time.Second, slow: true},
		"a quarter of the limit":  {reserved: 17 * mib, slow: true, crowded: true},
		"over the limit":          {reserved: maxBytes + 1, slow: true, crowded: true, limit: "backlog-bytes"},
		"withheld is not slow":    {withheld: 17 * mib, wait: time.Hour, crowded: true},
		"withheld over the limit": {reserved: mib, withheld: maxBytes, crowded: true, limit: "confirmed is over the limit backlog-bytes"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx, o := open(t)
				o.Reserve(c.reserved)
				o.Withhold(c.withheld)
				time.Sleep(c.wait)
				o.Reserve(1)
				o.Withhold(1)
				cause := context.Cause(ctx)
				if o.Slow() != c.slow || o.Fits(0) == c.crowded || (cause == nil) != (c.limit == "") || !strings.Contains(fmt.Sprint(cause), c.limit) {
					t.Errorf("slow %t, crowded %t, ended with %v", o.Slow(), !o.Fits(0), cause)
				}
			})
		})
	}
}

// A writer has far more than the limit for a client that takes its time over each response.
func TestAPacedWriterAndAStall(t *testing.T) {
	for name, c := range map[string]struct {
		pause time.Duration
		want  string
		puts  int
	}{
		"the client is slow": {maxStall - 1, "<nil>", 100},
		"the client stalls":  {maxStall + 1, "stall-timeout", 1},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx, o := open(t)
				large, puts := says(strings.Repeat("x", mib)), make(chan int)
				go func() {
					n := 0
					for n < 100 && o.PutWhenReady(ctx, large) == nil && ctx.Err() == nil {
						n++
					}
					time.Sleep(time.Hour) // An idle client has not stalled.
					o.Close(nil)
					puts <- n
				}()
				err := o.Drain(ctx, func([]byte) error {
					time.Sleep(c.pause)
					return nil
				})
				if n := <-puts; n != c.puts || !strings.Contains(fmt.Sprint(err), c.want) {
					t.Errorf("%d items and %v, want %d and %s", n, err, c.puts, c.want)
				}
			})
		})
	}
}

func TestDrainWakesAndStopsAtAFailedSend(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, o := open(t)
		time.AfterFunc(time.Second, func() { o.Put(says("a")) })
		if err := o.Drain(ctx, func([]byte) error { return io.ErrClosedPipe }); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("got %v", err)
		}
	})
}
