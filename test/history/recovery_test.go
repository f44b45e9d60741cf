package history

import (
	"testing"
	"time"

	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

// These tests keep what a rare history has shown, since another generator may not come upon it.

func (r *rig) lose(name kind) {
	r.router.DropDatagrams(func(d lab.Datagram) bool { return d.Notification == string(name) })
}

func TestASubscriptionWhoseEndWasLostIsRenewed(t *testing.T) {
	inModes(t, []mode{configured}, lab.Config{}, func(t *testing.T, r *rig) {
		s := Subscribe(t, r.conn, Sample(period, mtu))
		s.Synced()
		r.lose(terminated)
		Must(t, r.router.Terminate(r.only()))
		r.set(mtu, "9000")
		s.Has(mtu, "uint 9000")
	})
}

func TestASuspendedSubscriptionWhoseEndWasLostIsRenewed(t *testing.T) {
	inModes(t, []mode{configured}, lab.Config{}, func(t *testing.T, r *rig) {
		s := Subscribe(t, r.conn, Sample(period, mtu))
		s.Synced()
		id := r.only()
		Must(t, r.router.Suspend(id))
		s.State(pb.State_STATE_SUSPENDED)
		time.Sleep(time.Minute)
		r.lose(terminated)
		// The gateway has left it alone so far.
		Must(t, r.router.Terminate(id))
		r.set(mtu, "9000")
		time.Sleep(time.Minute)
		s.Has(mtu, "uint 9000")
	})
}

func TestAnUpgradeWhileSubscribingKeepsAVersionPin(t *testing.T) {
	inModes(t, []mode{dynamic, configured}, lab.Config{}, func(t *testing.T, r *rig) {
		s := r.follow("yang-pin", versionPin)
		Must(t, r.router.Terminate(r.only()))
		// The gateway has read the library, and pauses before it subscribes again.
		time.Sleep(4 * sessionLatency)
		Must(t, r.router.UpgradeWith(lab.Release1_1, 0))
		s.Converges(Leaves(r.router, "", interfaces))
	})
}

func TestARestartThatComesBackToTheSameMessageID(t *testing.T) {
	inModes(t, []mode{passiveAlone}, lab.Config{NoSequenceNumbers: true}, func(t *testing.T, r *rig) {
		s := r.follow("yang-pin", exactPin(lab.Release1))
		r.router.Down()
		Must(t, r.router.Upgrade(lab.Release2))
		r.lose(started)
		Must(t, r.router.Up())
		if got := s.State(pb.State_STATE_UNVERIFIED).View[mtu]; got != "uint 1500" {
			t.Errorf("the client has the mtu %q", got)
		}
	})
}

func TestDataInDoubtDoesNotOutlastItsSubscription(t *testing.T) {
	inModes(t, []mode{dynamic, configured}, lab.Config{OnUpgrade: lab.Announce, MarkValues: true}, func(t *testing.T, r *rig) {
		// What overtakes the library event would pass before any sign.
		r.latency = 2 * sessionLatency
		c := r.join("the client", request{onChange, descriptions, versionPin})
		time.Sleep(period)
		r.router.SetLibraryFault(lab.LibraryFault{Fail: true})
		Must(t, r.router.UpgradeWith(lab.Release2, lab.LibraryEvent))
		time.Sleep(upgradesApart)
		r.router.Down()
		Must(t, r.router.Upgrade(lab.Release1_1))
		r.router.SetLibraryFault(lab.LibraryFault{})
		Must(t, r.router.Up())
		time.Sleep(retry)
		got := map[lab.Release]bool{}
		for mark := range c.outcome().marks {
			got[mark.Release] = true
		}
		if got[lab.Release2] || !got[lab.Release1_1] {
			t.Errorf("the client got values of the releases %v", got)
		}
	})
}
