package framing

import (
	"io"
	"sync"
	"time"
)

// Activity tells a slow message from silence. It is safe for concurrent use.
type Activity struct {
	in io.Reader

	mu sync.Mutex
	// began is when the present message did, and is zero between messages.
	began, lastByte time.Time
	spent           time.Duration
}

func (a *Activity) Read(p []byte) (int, error) {
	n, err := a.in.Read(p)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.lastByte = time.Now()
	return n, err
}

func (a *Activity) begin() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.began = time.Now()
}

func (a *Activity) end() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.spent += time.Since(a.began)
	a.began = time.Time{}
}

// Silence starts to measure, and returns a function that says how long the peer
// has been silent. Inside a message that is the time since the last byte. Between
// messages it is all the time that no message took, so that notifications
// cannot hide that a request goes unanswered. A nil Activity is always silent.
func (a *Activity) Silence() func() time.Duration {
	if a == nil {
		a = new(Activity)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	start, spentBefore := time.Now(), a.spent
	if !a.began.IsZero() {
		spentBefore += start.Sub(a.began)
	}
	return func() time.Duration {
		a.mu.Lock()
		defer a.mu.Unlock()
		if !a.began.IsZero() {
			return time.Since(a.lastByte)
		}
		return time.Since(start) - (a.spent - spentBefore)
	}
}
