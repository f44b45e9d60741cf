package lab_test

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/yangbridge/yangbridge/test/lab"
)

const getContentID = `<get><filter><yang-library xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-library"><content-id/></yang-library></filter></get>`

// inMemory runs a test on the fake clock, with a session and the router's datagrams.
func inMemory(t *testing.T, cfg lab.Config, test func(*testing.T, *lab.Router, *client, chan lab.Message)) {
	synctest.Test(t, func(t *testing.T) {
		messages := make(chan lab.Message, 100)
		r, err := lab.StartInMemory(cfg, func(m lab.Message) { messages <- m })
		must(t, err)
		defer r.Close()
		stream, err := r.Dial()
		must(t, err)
		test(t, r, greet(t, stream, stream), messages)
	})
}

func TestRebootInMemory(t *testing.T) {
	inMemory(t, lab.Config{}, func(t *testing.T, r *lab.Router, c *client, _ chan lab.Message) {
		r.Down()
		c.wantClosed()
		if _, err := r.Dial(); err == nil {
			t.Fatal("a router that is down took a session")
		}
		must(t, r.Up())
		stream, err := r.Dial()
		must(t, err)
		greet(t, stream, stream).rpc(getContentID, "1001")
	})
}

func TestLibraryFaults(t *testing.T) {
	inMemory(t, lab.Config{}, func(t *testing.T, r *lab.Router, c *client, _ chan lab.Message) {
		r.SetLibraryFault(lab.LibraryFault{Fail: true})
		c.rpc(getContentID, "operation-failed")
		c.rpc(getXPath("/i:interfaces"), "eth0")
		r.SetLibraryFault(lab.LibraryFault{Empty: true})
		c.rpc(getContentID, "<data", "!content-id")

		r.SetLibraryFault(lab.LibraryFault{Delay: time.Minute})
		c.rpc(events)
		began := time.Now()
		c.write(envelop(getContentID))
		synctest.Wait()
		must(t, r.UpgradeWith(lab.Release2, lab.LibraryEvent))
		c.next("yang-library-update", ">1002<")
		c.next("rpc-reply", ">1001<")
		if took := time.Since(began); took != time.Minute {
			t.Errorf("the read took %v", took)
		}
	})
}

func TestUpgradeWithAndMarks(t *testing.T) {
	inMemory(t, lab.Config{MarkValues: true, FreezeCounters: true}, func(t *testing.T, r *lab.Router, c *client, _ chan lab.Message) {
		var last uint64
		wantMark := func(message string, want lab.Release) {
			t.Helper()
			_, mark, _ := lab.CutMark(message)
			if mark.Release != want || mark.Message <= last {
				t.Fatalf("got %+v after message %d, want release %d in %s", mark, last, want, message)
			}
			last = mark.Message
		}
		c.rpc(events)
		c.rpc(establish("/i:interfaces", onChange))
		wantMark(c.next(), lab.Release1)
		must(t, r.UpgradeWith(lab.Release2, 0))
		wantMark(c.next(), lab.Release2)
		must(t, r.UpgradeWith(lab.Release1_1, lab.StateChanges))
		c.next("subscription-modified", "<stream>")
		c.next("subscription-modified", "<datastore ")
		wantMark(c.next(), lab.Release1_1)
		must(t, r.UpgradeWith(lab.Release2, lab.LibraryEvent))
		c.next("yang-library-update")
		wantMark(c.next(), lab.Release2)
		wantMark(c.rpc(getXPath("/i:interfaces")), lab.Release2)
	})
}

func TestDelayedDatagramsAndRestart(t *testing.T) {
	inMemory(t, lab.Config{NoSequenceNumbers: true}, func(t *testing.T, r *lab.Router, _ *client, messages chan lab.Message) {
		delays := map[uint32][]time.Duration{1: {0}, 2: {1500 * time.Millisecond}, 3: {0, time.Millisecond}, 5: {0}}
		r.DelayDatagrams(func(d lab.Datagram) []time.Duration { return delays[d.MessageID] })
		_, err := r.Configure(lab.Configured{Receiver: "127.0.0.1:9"})
		must(t, err)
		var got []uint32
		for range 5 {
			m := <-messages
			contains(t, string(m.Body), "!sequence-number")
			got = append(got, m.MessageID)
		}
		r.RestartPublisher()
		got = append(got, (<-messages).MessageID)
		if want := []uint32{1, 3, 3, 2, 5, 1}; !slices.Equal(got, want) {
			t.Errorf("got the Message IDs %v, want %v", got, want)
		}
	})
}

func TestUntidyOnChange(t *testing.T) {
	cfg := lab.Config{OnlyConfigChanges: true, MinDampening: time.Second, ClockPatchIDs: true}
	inMemory(t, cfg, func(t *testing.T, r *lab.Router, c *client, _ chan lab.Message) {
		c.rpc(`<get/>`, "<on-change-supported>config-changes<", "<minimum-dampening-period>100<")
		c.rpc(establish("/i:interfaces", onChange), "period-unsupported")
		c.rpc(establish("/i:interfaces", `<on-change `+nsYP+`><dampening-period>100</dampening-period></on-change>`), "!rpc-error")
		c.next("push-update")
		must(t, r.Set(lab.InterfacePath("eth0")+"/state/signal", "-1"))
		must(t, r.Set(lab.InterfacePath("eth0")+"/mtu", "9000"))
		c.next(fmt.Sprintf("<patch-id>%d<", time.Now().Unix()), "9000", "!signal")
		must(t, r.Resync(firstDynamic))
		c.next("push-update", "<signal>-1<")
	})
}

func TestDenySubscriptions(t *testing.T) {
	inMemory(t, lab.Config{DenySubscriptions: true}, func(_ *testing.T, _ *lab.Router, c *client, _ chan lab.Message) {
		c.rpc(establish("/i:interfaces", hourly), "access-denied")
		c.rpc(getXPath("/i:interfaces"), "eth0")
	})
}
