package publisher_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/publisher"
	"github.com/yangbridge/yangbridge/gateway/source"
)

func TestUpdatesUnderAnotherIDAreAdopted(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.start(12345678, everyMinute)
	r.update(2, "eth0")
	r.wait(2 * time.Second)
	r.want("sync 1")
	r.send("subscription-terminated", 12345678, `,"reason":"m:no-such-subscription"`)
	if state := r.states[1]; len(r.states) != 1 || state.Phase != source.Terminated || state.Reason != "no-such-subscription" {
		t.Errorf("got %+v", r.states)
	}
}

func TestUpdatesThatAreNotAdopted(t *testing.T) {
	for name, send := range map[string]func(*rig){
		"the announced id is in use": func(r *rig) { r.update(1, "eth0"); r.update(2, "eth0") },
		"another port":               func(r *rig) { r.port++; r.update(2, "eth0") },
		"other data":                 func(r *rig) { r.send("push-update", 2, `,"datastore-contents":{"lab-system:system":{"hostname":"r"}}`) },
	} {
		r := newRig(t, publisher.Config{})
		r.start(1, everyMinute)
		send(r)
		if len(r.states) != 2 || r.states[2].Phase != source.Active {
			t.Errorf("%s: got %+v", name, r.states)
		}
	}
}

func TestDataOutsideTheFilterWidensTheStream(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.start(1, everyMinute)
	r.send("push-update", 1, `,"datastore-contents":{"lab-system:system":{"hostname":"r"}}`)
	if got := fmt.Sprint(r.states[1].Paths); got != "[/lab-interfaces:interfaces /lab-system:system]" || !slices.Equal(r.lines, []string{"/system/hostname string:r"}) {
		t.Errorf("got the paths %s and %q", got, r.lines)
	}
}

func TestWhatNoClientCanGetIsCounted(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.start(1, everyMinute, `,"datastore":"ietf-datastores:candidate"`)
	r.update(1, "eth0")
	r.send("link-flap", 0, "")
	r.Attach(nil, "")
	r.update(2, "eth0")
	r.wantDrops(map[string]int{publisher.OtherDatastore: 1, publisher.Event: 1, publisher.NoSubscriber: 1})
	if r.lines != nil {
		t.Errorf("delivered %q", r.lines)
	}
}

func TestStreamLimit(t *testing.T) {
	r := newRig(t, publisher.Config{})
	for id := range publisher.MaxStreams + 1 {
		r.update(id, "eth0")
	}
	r.send("subscription-completed", 4, "")
	r.update(5000, "new")
	r.wantDrops(map[string]int{publisher.StreamLimit: 1})
	if len(r.states) != publisher.MaxStreams || r.states[5].Phase != source.Active {
		t.Errorf("%d streams, and the fifth is %+v", len(r.states), r.states[5])
	}
}

func TestClaimHasRoomAmongStreamsThatNeverEnded(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.Attach(nil, "")
	for id := range publisher.MaxStreams {
		r.update(id, "eth0")
	}
	r.Claim(5000, time.Minute, sink{r})
	r.update(5000, "eth0")
	if state := r.states[0]; state.Phase != source.Active || state.Period != time.Minute {
		t.Errorf("got %+v", state)
	}
}

func TestClaimThatBeginsWithAChangeHasMissedItsState(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.Claim(7, 0, sink{r})
	r.patch(7, 0)
	r.patch(7, 1)
	if !slices.Equal(r.missed, []uint32{7}) {
		t.Errorf("asked to resync %v", r.missed)
	}
}

func TestOnlyTheAttachedDatastoreIsServed(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.Attach(sink{r}, "running")
	r.start(1, onChange, `,"datastore":"ietf-datastores:operational"`)
	r.update(1, "eth0")
	r.wantDrops(map[string]int{publisher.OtherDatastore: 1})
	r.start(2, onChange, `,"datastore":"ietf-datastores:running"`)
	r.update(2, "eth0")
	r.update(3, "eth0")
	r.want()

	// What came before its datastore was known is taken back.
	r.send("subscription-modified", 3, `,"datastore":"ietf-datastores:operational"`)
	r.want("sweep 3", "sync 3")
	if len(r.states) != 2 || r.states[2].Phase != source.Active || r.states[3].Phase != source.Terminated {
		t.Errorf("got %+v", r.states)
	}
}
