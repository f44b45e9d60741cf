package wake_test

import (
	"testing"

	"github.com/yangbridge/yangbridge/internal/wake"
)

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func TestRaiseWakesOnlyThoseWhoCameBefore(t *testing.T) {
	var signal wake.Signal
	signal.Raise()
	first, second := signal.Next(), signal.Next()
	if closed(first) || closed(second) {
		t.Fatal("an earlier Raise woke a later waiter")
	}
	signal.Raise()
	if !closed(first) || !closed(second) {
		t.Error("Raise left a waiter asleep")
	}
	if closed(signal.Next()) {
		t.Error("one Raise woke twice")
	}
}
