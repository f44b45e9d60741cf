package e2e

import (
	"fmt"
	"path/filepath"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/compat"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

func TestBaselinesFromLockAndFiles(t *testing.T) {
	t.Parallel()
	check := func(r *rig) {
		r.subscribe(Once(eth0 + "/enabled").Pin(compatiblePin)).Ends(codes.OK)
		r.subscribe(Once(mtu).Pin(compatiblePin)).Ends(codes.FailedPrecondition, "uint16 -> enumeration")
	}
	t.Run("yang-dirs", func(t *testing.T) {
		check(start(t, kind{router: lab.Config{Release: lab.Release2}, device: netconf.Config{YANGDirs: []string{modules(t, lab.Release1)}}}))
	})
	t.Run("lock", func(t *testing.T) {
		lock := start(t, dynamic).lock("/interfaces/interface/mtu", "/interfaces/interface/enabled")
		r := newRig(t, gateway.Options{}).add("r1", kind{router: lab.Config{Release: lab.Release2}})
		r.target.Lock = lock
		Must(t, r.SetTarget(t.Context(), r.target))
		check(r)
		r.subscribe(Once(eth0+"/state").Pin(compatiblePin)).Ends(codes.FailedPrecondition, "no baseline")
	})
}

// lock goes through a file, as an operator's would.
func (r *rig) lock(paths ...string) *compat.Lock {
	r.t.Helper()
	found, err := r.target.Source.Schema(r.t.Context(), "operational")
	Must(r.t, err)
	lock, file := new(compat.Lock), filepath.Join(r.t.TempDir(), "lock")
	Must(r.t, lock.Record(r.t.Context(), "r1", found.Set, paths...))
	Must(r.t, lock.Write(file))
	lock, err = compat.ReadLock(file)
	Must(r.t, err)
	return lock
}

func TestLockIsEnforced(t *testing.T) {
	r := start(t, dynamic)
	r.target.Lock = r.lock("/interfaces/interface/state")
	Must(t, r.SetTarget(t.Context(), r.target))
	locked, unlocked := r.subscribe(Sample(tick, eth0+"/state")), r.subscribe(Sample(tick, mtu))
	locked.Synced()
	Must(t, r.router.Upgrade(lab.Release1_1))
	locked.Repeats(eth0+"/state/counters/in-errors", 1)
	Must(t, r.router.Upgrade(lab.Release2))
	same(t, newSchemaLeaves(locked.Ends(codes.FailedPrecondition, "lock file", "in-octets")), nil)
	unlocked.Has(mtu, "string standard")
	r.subscribe(Once("/interfaces")).Ends(codes.FailedPrecondition, "lock file")
}

// The text of the old revision would compare equal to the lock.
func TestLockNeedsTheTextOfTheNewRevision(t *testing.T) {
	r := start(t, kind{router: lab.Config{NoGetSchema: true}, device: netconf.Config{YANGDirs: []string{modules(t, lab.Release1)}}})
	r.target.Lock = r.lock("/interfaces")
	Must(t, r.SetTarget(t.Context(), r.target))
	s := r.subscribe(Sample(tick, eth0))
	s.Synced()
	Must(t, r.router.Upgrade(lab.Release2))
	same(t, newSchemaLeaves(s.Ends(codes.FailedPrecondition, "lab-interfaces@2026-01-01", "yang-dirs")), nil)
	r.subscribe(Once(eth0)).Ends(codes.FailedPrecondition, "yang-dirs")
	found, err := r.target.Source.Schema(t.Context(), "operational")
	Must(t, err)
	_, err = r.target.Lock.Check(t.Context(), "r1", found.Set)
	contains(t, fmt.Sprint(err), "lab-interfaces@2026-01-01")
}
