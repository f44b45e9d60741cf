package judge

import (
	"context"
	"errors"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/pin"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// brokenBy refuses a ~ pin that has held until a breaking change, whatever its
// baseline says: a baseline is put together afterwards, and may miss the break.
func brokenBy(change *pb.SchemaChange, before, after *Binding) error {
	for _, p := range after.Pins() {
		if p.Kind == pin.Compatible && slices.Contains(before.Pins(), p) {
			m, _ := after.Schema.Evidence(p.Module)
			return p.Violated(revisionOf(m), change.GetSummary()+after.advice())
		}
	}
	return nil
}

// check prefers a refusal to a failure to check.
func (j Judge) check(ctx context.Context, b *Binding, found matches) error {
	if b.Schema.Doubt != nil {
		return b.checkInDoubt()
	}
	var failure error
	for _, p := range b.Pins() {
		err := j.checkPin(ctx, p, b, found)
		unverified, isUnverified := errors.AsType[*Unverified](err)
		switch {
		case isUnverified:
			b.Unverified = unverified
		case refuses(err):
			return err
		case failure == nil:
			failure = err
		}
	}
	if err := j.checkLock(ctx, b, found); failure == nil || refuses(err) {
		return err
	}
	return failure
}

func (b *Binding) listModules(ctx context.Context) error {
	for _, name := range b.Device().Modules {
		m, _ := b.Schema.Evidence(name)
		// The text of every module is too much to fetch for the versions alone.
		if !b.Device().Whole() {
			var err error
			m.Version, err = versionOf(ctx, b.Schema, m)
			if err != nil && b.Schema.Doubt == nil {
				return err
			}
		}
		b.Modules = append(b.Modules, &pb.Module{Name: Clean(name), Revision: Clean(m.Revision), Version: Clean(m.Version)})
	}
	return nil
}
