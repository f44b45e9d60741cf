package publisher

import (
	"testing"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/inbox"
	"github.com/yangbridge/yangbridge/adapters/notif"
)

func TestTooMuchBehindAGapEndsTheWait(t *testing.T) {
	for size, most := range map[int]int{1: maxHeld, 1 << 20: maxHeldBytes >> 20} {
		delivered, now := 0, time.Now()
		r := reorderer{deliver: func(*inbox.Message, bool) { delivered++ }}
		add := func(id int) {
			r.add(&inbox.Message{Message: notif.Message{ID: uint32(id), HasID: true, Arrival: now, Body: make([]byte, size)}})
		}
		add(0)
		for i := range most {
			add(2 + i)
		}
		waiting := delivered
		add(2 + most)
		if waiting != 1 || delivered != most+2 {
			t.Errorf("messages of %d bytes: %d were delivered at the limit, and %d past it", size, waiting, delivered)
		}
	}
}
