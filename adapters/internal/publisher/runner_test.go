package publisher_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/inbox"
	"github.com/yangbridge/yangbridge/adapters/internal/publisher"
	"github.com/yangbridge/yangbridge/adapters/notif"
)

func TestRunnerIsBoundedAndKeepsTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, publisher.Config{})
		runner := publisher.NewRunner(r.Tracker)
		m := notif.Message{Encoding: notif.JSON, Arrival: time.Now()}
		m.Body = []byte(`{"m:push-update":{"id":1,"datastore-contents":{"lab-system:system":{"hostname":"r"}}}}`)
		if !runner.Receive(m) {
			t.Fatal("an empty inbox has no room")
		}
		clear(m.Body)
		m.Body = make([]byte, inbox.MaxBytes)
		if runner.Receive(m) {
			t.Fatal("the inbox took more than its limit")
		}
		runner.Lost("queue-full")
		runner.Lost("queue-full")

		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go runner.Run(ctx)
		time.Sleep(2 * time.Second)
		synctest.Wait()
		r.want("sync 1")
		r.wantDrops(map[string]int{"queue-full": 2})
	})
}
