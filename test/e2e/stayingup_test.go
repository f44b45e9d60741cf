package e2e

import (
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
	"github.com/yangbridge/yangbridge/test/lab"
)

func TestPartialReplyDeletesNothing(t *testing.T) {
	r := start(t, polled.frozen())
	s := r.subscribe(OnChange("/interfaces"))
	s.Synced()
	r.router.SetRequestFault(func(rpc lab.RPC) lab.RequestFault {
		return lab.RequestFault{BreakOff: strings.Contains(rpc.XML, "lab-interfaces")}
	})
	for _, value := range []string{"1600", "1700"} {
		r.set(mtu, value)
		s.Has(mtu, "uint "+value)
	}
	if deletes := s.Now().Deletes; len(deletes) > 0 || r.metric("dropped_total", "partial-reply") == 0 {
		t.Errorf("deleted %v, and counted %v partial replies", deletes, r.metric("dropped_total", "partial-reply"))
	}
	r.subscribe(Once("/interfaces")).Ends(codes.Unavailable, "a line card does not answer")

	Must(t, r.router.Delete(lab.InterfacePath("eth1")))
	r.router.SetRequestFault(nil)
	s.Converges(r.leaves("/interfaces"))
}

func TestRefusalOfWhatHasWorkedIsAnInterruption(t *testing.T) {
	t.Parallel()
	for _, k := range everyKind {
		t.Run(k.name, func(t *testing.T) {
			r := start(t, k.frozen())
			s := r.subscribe(Sample(time.Second, mtu))
			s.Synced()
			r.router.SetRequestFault(func(rpc lab.RPC) (fault lab.RequestFault) {
				if rpc.Name != "get-schema" && strings.Contains(rpc.XML, "mtu") {
					fault.Refuse = "invalid-value"
				}
				return fault
			})
			for _, sub := range DataSubscriptions(r.router) {
				Must(t, r.router.Terminate(sub.ID))
			}
			r.router.DropSessions()
			s.Await("the refusal as a reason", func(got *Record) bool { return strings.Contains(got.Info().String(), "invalid-value") })
			r.router.SetRequestFault(nil)
			r.set(mtu, "9000")
			s.Has(mtu, "uint 9000")
		})
	}
}

func TestTimeoutBoundsSilence(t *testing.T) {
	k := polled.quirky(lab.Quirks{Trickle: 250 * time.Millisecond})
	k.device.Timeout = 1500 * time.Millisecond
	start(t, k).subscribe(Once(mtu)).Has(mtu, "uint 1500")
}

func TestRequestThatHangsIsKeptApart(t *testing.T) {
	t.Parallel()
	const hostname = "/system/hostname"
	for _, k := range []kind{polled, dynamic} {
		t.Run(k.name, func(t *testing.T) {
			k.device.Timeout = time.Second
			r := start(t, k)
			// The intervals differ, or the first hang would be of one merged request.
			healthy, stuck := r.subscribe(Sample(tick, mtu)), r.subscribe(Sample(2*tick, hostname))
			healthy.Synced()
			stuck.Synced()
			var hangs atomic.Int32
			r.router.SetRequestFault(func(rpc lab.RPC) (fault lab.RequestFault) {
				fault.Hang = strings.Contains(rpc.XML, "hostname") && hangs.Add(1) <= 2
				return fault
			})
			r.router.DropSessions()
			Eventually(t, "a second hang", func() bool { return hangs.Load() >= 2 })
			r.set(mtu, "9000")
			healthy.Has(mtu, "uint 9000")
			healthy.State(pb.State_STATE_ACTIVE)
			before := len(healthy.Now().Infos)

			r.set(hostname, "back")
			stuck.Has(hostname, "string back")
			if later := healthy.Now().Infos[before:]; len(later) > 0 {
				t.Errorf("the second hang disturbed another path: %v", later)
			}
		})
	}
}

func TestMaxSessions(t *testing.T) {
	r := start(t, polled.with(func(_ *lab.Config, c *netconf.Config) { c.MaxSessions = 1 }))
	s := r.subscribe(OnChange(mtu))
	s.Synced()
	r.set(mtu, "9000")
	s.Has(mtu, "uint 9000")
	r.subscribe(OnChange("events:/NETCONF")).Ends(codes.ResourceExhausted, "max-sessions is 1")
	if opened := r.router.Stats().SessionsOpened; opened != 1 {
		t.Errorf("%d sessions were opened", opened)
	}
}
