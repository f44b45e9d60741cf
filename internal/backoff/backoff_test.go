package backoff_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/yangbridge/yangbridge/internal/backoff"
)

func TestPausesDoubleUpToTheLongest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := backoff.Backoff{Longest: time.Second}
		want := func(milliseconds ...time.Duration) {
			t.Helper()
			for _, most := range milliseconds {
				most *= time.Millisecond
				began := time.Now()
				b.Wait(t.Context(), nil)
				if took := time.Since(began); took < most/2 || took > most {
					t.Fatalf("paused for %s, want %s to %s", took, most/2, most)
				}
			}
		}
		want(100, 200, 400, 800, 1000, 1000)
		b.Lasted(time.Second)
		want(1000)
		b.Lasted(time.Minute)
		want(100, 200)
	})
}

func TestWaitEndsEarly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b backoff.Backoff
		began := time.Now()
		woken := make(chan struct{})
		close(woken)
		if !b.Wait(t.Context(), woken) {
			t.Error("a wake passed for the end of the context")
		}
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if b.Wait(ctx, nil) {
			t.Error("the end of the context went unreported")
		}
		if took := time.Since(began); took > 0 {
			t.Errorf("paused for %s", took)
		}
	})
}
