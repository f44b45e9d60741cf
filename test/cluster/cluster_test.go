package cluster

import (
	"crypto/tls"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"

	"github.com/yangbridge/yangbridge/gateway"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/testca"
	. "github.com/yangbridge/yangbridge/internal/testproc"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
	"github.com/yangbridge/yangbridge/test/lab"
)

const (
	period   = 500 * time.Millisecond
	hostname = "/system/hostname"
	eth0     = "/interfaces/interface[name=eth0]"
)

func TestFailover(t *testing.T) {
	f := newFleet(t, 60)
	a, b, c := f.join(Plain), f.join(Plain), f.join(Plain)
	f.spread(a, b, c)
	var streams []*Stream
	for _, g := range []*Gateway{a, b, c} {
		streams = append(streams, Subscribe(t, Dial(t, g.GNMI), Sample(period, hostname).Target("*")))
		f.flows(streams[len(streams)-1], 1)
	}
	f.single()
	stream := streams[0]

	t.Log("an owner is killed, and two of its routers are upgraded meanwhile")
	victims, kept := owned(c), owned(a)
	var pinned []*Stream
	for _, name := range victims[:3] {
		pinned = append(pinned, Subscribe(t, Dial(t, a.GNMI), Sample(period, eth0).Target(name).Pin("lab-interfaces@1.0.0")))
		pinned[len(pinned)-1].Synced()
	}
	killed := time.Now()
	c.Kill()
	for _, name := range victims[:2] {
		Must(t, f.routers[name].Upgrade(lab.Release2))
	}
	// What was on its way has arrived once the client is told of the break.
	stream.Await("the break", func(got *Record) bool {
		return slices.ContainsFunc(got.Infos, func(i *pb.SchemaInfo) bool { return i.GetState() == pb.State_STATE_WAITING })
	})
	got := f.flows(stream, 1)
	took := time.Since(killed)
	t.Logf("data from all 60 routers flowed again after %s", took.Round(100*time.Millisecond))
	if took > 10*time.Second || got.Syncs != 1 {
		t.Errorf("the failover took %s, with %d syncs", took, got.Syncs)
	}
	for i, s := range pinned[:2] {
		ended := s.Ends(codes.FailedPrecondition, "version 2.0.0")
		if gateway.PinViolation(ended.Err).GetTarget() != victims[i] || ended.Counts[victims[i]+"@"+eth0+"/state/counters/in-bytes"] > 0 {
			t.Errorf("got %v and %v", ended.Err, ended.Counts)
		}
	}
	pinned[2].Repeats(victims[2]+"@"+eth0+"/mtu", 1)
	pinned[2].Cancel()
	f.spread(a, b)
	f.single()
	if now := owned(a); slices.ContainsFunc(kept, func(name string) bool { return !slices.Contains(now, name) }) {
		t.Errorf("a had %v, and has %v", kept, now)
	}

	t.Log("an owner is paused past its lease")
	b.Signal(syscall.SIGSTOP)
	f.spread(a)
	f.flows(stream, 2)
	b.Signal(syscall.SIGCONT)
	Eventually(t, "it to give way", func() bool { return b.Log.Count("owned=false") >= 30 })
	f.spread(a, b)
	f.flows(stream, 2)
	f.flows(streams[1], 2)
	f.single()

	t.Log("an instance leaves in order")
	if code := b.Stop(); code != 0 {
		t.Errorf("it exited with %d", code)
	}
	f.spread(a)
	f.flows(stream, 2)
	f.single()
}

func TestEtcdOutage(t *testing.T) {
	const outage = 15 * time.Second // three leases
	f := newFleet(t, 60)
	a, b, c := f.join(Plain), f.join(Plain), f.join(Plain)
	f.spread(a, b, c)
	stream := Subscribe(t, Dial(t, a.GNMI), Sample(period, hostname).Target("*"))
	before, had := f.flows(stream, 2), owned(a)

	f.etcd.Stop()
	stopped := time.Now()
	Eventually(t, "the leases to lapse", func() bool {
		return a.Metric("yangbridge_cluster_lease_valid")+b.Metric("yangbridge_cluster_lease_valid")+c.Metric("yangbridge_cluster_lease_valid") == 0
	})
	written := len(f.routers["r02"].RPCs())
	Subscribe(t, Dial(t, a.GNMI), Sample(period, eth0).Target("r02")).Ends(codes.Unavailable, "no valid etcd lease")
	if slices.ContainsFunc(f.routers["r02"].RPCs()[written:], func(rpc lab.RPC) bool { return rpc.Name == "edit-config" }) {
		t.Error("a device was configured without a lease")
	}
	Subscribe(t, Dial(t, a.GNMI), Once(eth0).Target("r01")).Ends(codes.OK)
	for time.Since(stopped) < outage {
		f.flows(stream, 1)
	}
	f.etcd.Start()
	Eventually(t, "the leases to hold again", func() bool {
		return a.Metric("yangbridge_cluster_lease_valid")+b.Metric("yangbridge_cluster_lease_valid")+c.Metric("yangbridge_cluster_lease_valid") == 3
	})
	after := f.flows(stream, 12)
	for _, info := range after.Infos[len(before.Infos):] {
		if info.GetState() != pb.State_STATE_ACTIVE {
			t.Errorf("the stream was interrupted: %v", info)
		}
	}
	if len(after.Deletes) > len(before.Deletes) || !slices.Equal(had, owned(a)) {
		t.Errorf("targets have moved: %v", after.Deletes)
	}
	f.single()
}

func TestPassiveTargetIsServedWhereItSends(t *testing.T) {
	f := newFleet(t, 0)
	router, dir := Router(t, lab.Config{}), t.TempDir()
	Must(t, lab.WriteModules(dir, lab.Release1))
	f.targets = fmt.Sprintf("  p: {mode: passive, source: 127.0.0.1, yang-dirs: [%q]}\n", dir)
	a, b := f.join(Plain), f.join(Plain)
	Eventually(t, "an owner", func() bool { return len(owned(a))+len(owned(b)) == 1 && a.Metric("yangbridge_cluster_instances") == 2 })
	if len(owned(b)) == 1 {
		a, b = b, a
	}
	// Only the first datagram proves the revision, and it comes before b is the owner.
	s := Subscribe(t, Dial(t, a.GNMI), TargetDefined(0, eth0).Pin("lab-interfaces@2025-01-01"))
	s.State(pb.State_STATE_UNVERIFIED)
	_, err := router.Configure(lab.Configured{Receiver: b.UDP, Period: period})
	Must(t, err)
	s.Repeats(eth0+"/mtu", 3)
	if _, page := a.Get("/"); len(owned(b)) != 1 || !strings.Contains(page, "<code>"+b.GNMI+"</code>") {
		t.Errorf("b owns %v, and a shows:\n%s", owned(b), page)
	}
}

func TestIdentityCrossesInstancesButCannotBeClaimed(t *testing.T) {
	f, ca := newFleet(t, 2), testca.New(t)
	own := ca.Issue(t, "gateway")
	head := fmt.Sprintf("listen: 127.0.0.1:0\nhttp: 127.0.0.1:0\ncache-dir: .\ntls: {cert: %q, key: %q, client-ca: %q}\nusers: {all: {}, one: {targets: [r00]}}\n", own.File, own.KeyFile, ca.File)
	a, b := f.join(head), f.join(head)
	f.spread(a, b)
	dial := func(g *Gateway, config *tls.Config) *grpc.ClientConn {
		return Dial(t, g.GNMI, grpc.WithTransportCredentials(credentials.NewTLS(config)))
	}
	for _, g := range []*Gateway{a, b} {
		all, one, claim := dial(g, ca.Client(ca.Issue(t, "all"))), dial(g, ca.Client(ca.Issue(t, "one"))), []string{"yangbridge-client-bin", "all"}
		Eventually(t, "both targets", func() bool { return len(Subscribe(t, all, Once(hostname).Target("*")).Synced().View) == 2 })
		if view := Subscribe(t, one, Once(hostname).Target("*"), claim...).Ends(codes.OK).View; len(view) != 1 || view["r00@"+hostname] == "" {
			t.Errorf("user one got %v", view)
		}
		Subscribe(t, one, Once(hostname).Target("r01"), claim...).Ends(codes.PermissionDenied)
		Subscribe(t, dial(g, ca.Client()), Once(hostname).Target("r01"), claim...).Ends(codes.Unauthenticated)

		posing := ca.Client(ca.Issue(t, "one"))
		posing.ServerName, posing.InsecureSkipVerify = "peer.yangbridge.invalid", true
		Subscribe(t, dial(g, posing), Once(hostname).Target("r01"), claim...).Ends(codes.Unavailable)
	}
}
