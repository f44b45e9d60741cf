package inbox_test

import (
	"testing"

	"github.com/yangbridge/yangbridge/adapters/internal/inbox"
	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/notif"
)

func message(kind yangpush.Kind, id uint32, body []byte) inbox.Message {
	return inbox.Message{Message: notif.Message{Body: body}, Kind: kind, Subscription: id}
}

func TestCopiesOutlastTheirSource(t *testing.T) {
	var box inbox.Inbox
	ready := box.Ready()
	body := []byte{0}
	for round := range byte(4) {
		body[0] = 2 * round
		box.PutCopy(message(0, 0, body))
		first, _ := box.Next()
		body[0]++
		box.PutCopy(message(0, 0, body))
		if first.Body[0] != 2*round {
			t.Fatalf("round %d began with %d", round, first.Body[0])
		}
		if second, _ := box.Next(); second.Body[0] != body[0] {
			t.Fatalf("round %d ended with %d", round, second.Body[0])
		}
	}
	<-ready
}

func TestFullInboxCountsItsLosses(t *testing.T) {
	var box inbox.Inbox
	large := make([]byte, inbox.MaxBytes+1)
	for _, m := range []inbox.Message{
		message(yangpush.Update, 1, large),
		message(yangpush.Update, 1, nil),
		message(yangpush.Change, 1, nil),
		message(yangpush.Modified, 1, nil),
		message(yangpush.Terminated, 1, large),
	} {
		box.PutOrLose(m)
	}
	for i, want := range []struct {
		lost  int
		fatal bool
	}{{0, false}, {2, false}, {0, false}, {1, true}} {
		if m, ok := box.Next(); !ok || m.Lost != want.lost || (m.Err != nil) != want.fatal {
			t.Fatalf("message %d stands for %d, with the error %v", i, m.Lost, m.Err)
		}
	}
	if box.Len() != 0 || !box.Put(message(yangpush.Update, 1, large)) {
		t.Error("the inbox is not empty")
	}
}

func TestRouterKeepsWhatOvertakesAReply(t *testing.T) {
	dropped := 0
	router := inbox.NewRouter(func(_ string, n int) { dropped += n })
	var box inbox.Inbox
	router.Expect()
	router.Route(message(yangpush.Update, 1, nil))
	router.Route(message(yangpush.Update, 2, nil))
	router.Claim(1, &box)
	router.Route(message(yangpush.Change, 1, nil))
	router.Release(1, &box)
	router.Route(message(yangpush.Change, 1, nil))
	if box.Len() != 2 || dropped != 2 {
		t.Errorf("%d were delivered and %d dropped", box.Len(), dropped)
	}
}
