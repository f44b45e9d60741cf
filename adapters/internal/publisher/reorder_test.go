package publisher

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/inbox"
	"github.com/yangbridge/yangbridge/adapters/notif"
)

func TestReorderer(t *testing.T) {
	// "|" is the end of a wait.
	for arrivals, want := range map[string]string{
		"0 1 2":                           "0 1 2",
		"0 2 1 3":                         "0 1 2 3",
		"0 4 3 2 1":                       "0 1 2 3 4",
		"0 2 3 | 4":                       "0 | 2 3 4",
		"0 3 2 | 4":                       "0 | 2 3 4",
		"0 2 | 1 3":                       "0 | 2 1 3",
		"0 1 1 2":                         "0 1 1 2",
		"8 7 9 |":                         "| 7 8 9",
		"0 0 1 1 2 2":                     "0 0 1 1 2 2",
		"0 9000 1 | 9001 2":               "0 | 9000 1 9001 2",
		"9000 | 9001 2 3 |":               "| 9000 9001 | 2 3",
		"4294967294 | 4294967295 1 0":     "| 4294967294 4294967295 0 1",
		"9 19 29 39 49 59 69 79 | 89 500": "| 9 19 29 39 49 59 69 79 89 500",
	} {
		var got []string
		r := reorderer{deliver: func(m *inbox.Message, _ bool) { got = append(got, string(m.Body)) }}
		now := time.Now()
		for word := range strings.FieldsSeq(arrivals) {
			if word == "|" {
				got = append(got, word)
				now = now.Add(reorderWait)
				r.expire(now)
				continue
			}
			id, _ := strconv.ParseUint(word, 10, 32)
			body := fmt.Append(nil, id)
			r.add(&inbox.Message{Message: notif.Message{ID: uint32(id), HasID: true, Arrival: now, Body: body}})
			clear(body)
		}
		if text := strings.Join(got, " "); text != want {
			t.Errorf("%s: got %s, want %s", arrivals, text, want)
		}
	}
}
